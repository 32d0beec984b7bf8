"""The convolutional network that turns an image into an embedding and letter probabilities.

Only training it needs torch. Reading it (`files`) and writing it as ONNX (`graph`) do not.
"""

from pathlib import Path

SHIPPED = Path(__file__).with_name("shipped.onnx")
