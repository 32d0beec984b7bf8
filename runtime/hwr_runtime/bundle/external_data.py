"""Finds whether an ONNX file takes a tensor from another file, without the `onnx` library.

onnxruntime would read that from the working directory, even for a graph that is given as bytes.
"""

from collections.abc import Iterator

# For each message of onnx.proto that can lead to a tensor: the message in each field, by number.
_MESSAGES = {
    "model": {7: "graph", 20: "training", 25: "function"},
    "training": {1: "graph", 2: "graph"},
    "function": {7: "node", 11: "attribute"},
    "graph": {1: "node", 5: "tensor", 15: "sparse"},
    "node": {5: "attribute"},
    "attribute": {5: "tensor", 6: "graph", 10: "tensor", 11: "graph", 22: "sparse", 23: "sparse"},
    "sparse": {1: "tensor", 2: "tensor"},
    "tensor": {13: "external"},
}
_NUMBER, _BYTES, _FIXED_SIZES = 0, 2, {1: 8, 5: 4}  # protobuf's wire types


def has_external_data(model: bytes) -> bool:
    """Raises ValueError if the file is not protobuf."""
    if b"location" not in model:  # the key that names the other file
        return False
    waiting = [("model", memoryview(model))]
    while waiting:
        kind, message = waiting.pop()
        if kind == "external":
            return True
        inner = _MESSAGES[kind]
        waiting += [(inner[number], body) for number, body in _fields(message) if number in inner]
    return False


def _fields(message: memoryview) -> Iterator[tuple[int, memoryview]]:
    """Yield the number and the contents of each field that holds bytes or a message."""
    place = 0
    while place < len(message):
        key, place = _varint(message, place)
        number, wire_type = divmod(key % 2**32, 8)
        if wire_type in _FIXED_SIZES:
            place += _FIXED_SIZES[wire_type]
        elif wire_type == _NUMBER:
            place = _varint(message, place)[1]
        elif wire_type == _BYTES:
            length, place = _varint(message, place)
            yield number, message[place : place + length]
            place += length
        else:
            raise ValueError("not an ONNX file")


def _varint(message: memoryview, place: int) -> tuple[int, int]:
    """Return the number that starts at a place, and the place after it."""
    value = 0
    for index, byte in enumerate(message[place : place + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, place + index + 1
    raise ValueError("not an ONNX file")
