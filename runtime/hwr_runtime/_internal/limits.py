"""Upper limits on the size of inputs. Each is checked before the memory is allocated."""

MAX_FILE_BYTES = 512_000_000
"""Bytes in an image file. An uncompressed 16-bit colour page of MAX_PIXELS is smaller."""
MAX_PIXELS = 64_000_000
"""Pixels in one page. A4 at 600 dpi has 35 million."""
MAX_SIDE = 32_000
MAX_LINE_WIDTH = 14_400
"""Pixels of a field's writing, once it is scaled to a height of 48: about a thousand letters."""
MAX_PAGES = 1_000
MAX_LABEL = 256
"""Characters in a label, a spelling or a code."""
MAX_CLASSES = 100_000
MAX_BUNDLE_BYTES = 2_000_000_000
MAX_MANIFEST_BYTES = 100_000_000
"""Bytes in a manifest, and again in all its listings."""
MAX_PARTS = MAX_CLASSES + 8_000
MAX_TENSOR_AXES = 4
MAX_STACK_BYTES = 2_000_000_000
"""Bytes in all the classes' tensors, once they are padded to one shape."""
MAX_MEMBERS = 64
"""Members in an ensemble. The same limit applies to its sources."""
MAX_STEPS = 16
"""Preprocessing steps in one source."""
MAX_FEATURES = 100_000
"""Values in the feature vector of a source that joins others."""
MAX_VALUE = 1e15
"""The magnitude of a stored number or a distance. A sum of such squares still fits float32."""
LONGEST_REFERENCE = 500
"""The characters of a caller's own text for an image in a review queue."""
