"""A view: the same writing at another slant and width, on which a network errs differently."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array


@dataclass(frozen=True)
class View:
    slant: float = 0.0
    """How far each row moves to the right of the one above it, in pixels."""
    width: float = 1.0
    """The factor on the width."""

    def __call__(self, image: Array, paper: float = 0) -> Array:
        """Return the view of an image. Its new corners get the value `paper`."""
        if self == View():
            return image
        lean = self.slant * len(image)
        matrix = np.array([[self.width, self.slant, max(-lean, 0)], [0, 1, 0]])
        size = int(self.width * image.shape[1] + abs(lean)) + 1, len(image)
        return cv2.warpAffine(image, matrix, size, borderValue=(paper,))
