"""The line network, which reads a form's fields, and the workbench that trains it.

`plan` holds a run's settings, `texts` and `examples` make its synthetic images, `batches` distorts
them, `architecture` is the network, and `training` puts these together. `language` builds the
model of Arabic spelling that its output is read with.
"""

from pathlib import Path

SHIPPED_LINES = Path(__file__).with_name("shipped.onnx")
