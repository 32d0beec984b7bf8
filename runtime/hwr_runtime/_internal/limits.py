"""The largest inputs that are taken. Each is checked before the memory for it is."""

MAX_FILE_BYTES = 512_000_000
"""Of an image file. An uncompressed colour page of MAX_PIXELS at 16 bits is smaller."""
MAX_PIXELS = 64_000_000
"""Of one page. A4 at 600 dpi has 35 million."""
MAX_SIDE = 32_000
MAX_PAGES = 1_000
MAX_LABEL = 256
"""Characters of a label, a spelling or a code."""
MAX_CLASSES = 100_000
MAX_BUNDLE_BYTES = 2_000_000_000
MAX_MANIFEST_BYTES = 100_000_000
MAX_PARTS = MAX_CLASSES + 1_000
MAX_TENSOR_AXES = 4
MAX_STACK_BYTES = 2_000_000_000
"""Of all the classes' tensors, once they are padded to one shape."""
MAX_MEMBERS = 64
"""And as many sources."""
MAX_STEPS = 16
MAX_FEATURES = 100_000
"""Values of sources that are joined."""
MAX_VALUE = 1e15
"""Of a stored number or a distance. Its square, summed, still fits float32."""
