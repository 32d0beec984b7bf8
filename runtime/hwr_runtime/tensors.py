"""Named arrays as bytes, in the safetensors layout, which other languages can read too.

The layout is a 64-bit little-endian length, a JSON header of that length, and the raw data.
"""

import json

import numpy as np

from hwr_runtime.arrays import Tensors
from hwr_runtime.schema import SchemaError

_DTYPES: dict[str, np.dtype] = {
    "F32": np.dtype("<f4"),
    "I32": np.dtype("<i4"),
    "U8": np.dtype("u1"),
}
_DTYPE_NAMES = {dtype: name for name, dtype in _DTYPES.items()}


def pack_tensors(tensors: Tensors) -> bytes:
    """Equal tensors give equal bytes."""
    header, blocks, offset = {}, [], 0
    for name in sorted(tensors, key=lambda name: (-tensors[name].itemsize, name)):  # stay aligned
        array = tensors[name]
        header[name] = {
            "dtype": _DTYPE_NAMES[array.dtype],
            "shape": array.shape,
            "data_offsets": (offset, offset + array.nbytes),
        }
        blocks.append(array.tobytes())
        offset += array.nbytes
    text = json.dumps(header, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 8)
    return b"".join([len(text).to_bytes(8, "little"), text, *blocks])


def unpack_tensors(data: bytes) -> Tensors:
    """Read-only views of the data. Raises SchemaError."""
    start = 8 + int.from_bytes(data[:8], "little")
    body = memoryview(data)[start:]
    try:
        return {
            name: np.frombuffer(
                body[slice(*entry["data_offsets"])], _DTYPES[entry["dtype"]]
            ).reshape(entry["shape"])
            for name, entry in json.loads(data[8:start]).items()
        }
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise SchemaError("not a valid tensor file") from error
