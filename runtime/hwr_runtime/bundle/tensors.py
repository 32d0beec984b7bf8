"""Stores named arrays in the safetensors layout, which other languages can read too.

The layout is a 64-bit little-endian length, a JSON header of that length, and the raw data.
"""

import json
from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Tensors
from hwr_runtime._internal.schema import SchemaError

_DTYPES: dict[str, np.dtype] = {
    "F32": np.dtype("<f4"),
    "F16": np.dtype("<f2"),
    "I8": np.dtype("i1"),
    "I32": np.dtype("<i4"),
    "U16": np.dtype("<u2"),
    "U8": np.dtype("u1"),
}
_DTYPE_NAMES = {dtype: name for name, dtype in _DTYPES.items()}


def pack_tensors(tensors: Tensors) -> bytes:
    """Serialise named arrays. Equal tensors give equal bytes."""
    header, blocks, offset = {}, [], 0
    # The widest types go first, so that every array stays aligned.
    for name in sorted(tensors, key=lambda name: (-tensors[name].itemsize, name)):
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
    """Return the named arrays, as read-only views of the data. Raises SchemaError."""
    return {name: array[0, ...] for name, array in unpack_alike([data]).items()}


def header_of(data: bytes) -> bytes:
    """Return a tensor file's JSON header, with the length before it."""
    return data[: 8 + int.from_bytes(data[:8], "little")]


def unpack_alike(files: Sequence[bytes]) -> Tensors:
    """Unpack files that have the same header and length, all at once. Raises SchemaError.

    Each tensor gains a first axis, with one entry for each file.
    """
    header = header_of(files[0])
    bodies = np.frombuffer(b"".join(files), np.uint8).reshape(len(files), len(files[0]))
    bodies = bodies[:, len(header) :]
    try:
        return {
            name: bodies[:, slice(*entry["data_offsets"])]
            .view(_DTYPES[entry["dtype"]])
            .reshape(len(files), *entry["shape"])
            for name, entry in json.loads(header[8:]).items()
        }
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise SchemaError("not a valid tensor file") from error
