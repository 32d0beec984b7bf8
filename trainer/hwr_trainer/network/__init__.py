"""The network that gives an embedding and letter probabilities.

Only training it needs torch. `alphabet`, `graph` and `shipped.onnx` do not.
"""

from pathlib import Path

SHIPPED = Path(__file__).with_name("shipped.onnx")
