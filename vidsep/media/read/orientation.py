"""Turning a stored picture upright."""

from typing import NamedTuple

import cv2
import numpy as np

_FLIP_CODES = {(True, False): 0, (False, True): 1, (True, True): -1}


class Orientation(NamedTuple):
    """The steps, in order, that make a picture upright."""

    transpose: bool = False
    flip_rows: bool = False
    flip_columns: bool = False

    @classmethod
    def from_exif(cls, code: object) -> "Orientation":
        return cls(code in (5, 6, 7, 8), code in (3, 4, 7, 8), code in (2, 3, 6, 7))

    @classmethod
    def from_display_matrix(cls, matrix: bytes) -> "Orientation":
        """To the nearest quarter turn. The matrix shows (x, y) at (ax + cy, bx + dy)."""
        a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
        if abs(b) > abs(a):
            return cls(True, b < 0, c < 0)
        return cls(False, d < 0, a < 0)

    def pair(self, rows: int, columns: int) -> tuple[int, int]:
        """A stored (rows, columns) measure, as it is once upright."""
        return (columns, rows) if self.transpose else (rows, columns)

    def apply(self, image: np.ndarray) -> np.ndarray:
        """A new array, unless the image is upright already."""
        if self.transpose:
            image = cv2.transpose(image)
        if self.flip_rows or self.flip_columns:
            image = cv2.flip(image, _FLIP_CODES[self.flip_rows, self.flip_columns])
        return image
