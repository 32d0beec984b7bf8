"""Names for the kinds of array that pass between stages."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Grey: TypeAlias = Array
"""A page as scanned: uint8 (height, width), 0 is black."""

Ink: TypeAlias = Array
"""Cleaned and cropped writing: float32 (height, width), 0 is background and 1 is full ink."""

Tensors: TypeAlias = dict[str, Array]
