"""The connected parts of a mask."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

Box = tuple[int, int, int, int]  # x, y, width, height


@dataclass(frozen=True)
class Blobs:
    """The 8-connected parts of one mask, a row each."""

    boxes: np.ndarray  # (n, 4) int: x, y, width, height
    centroids: np.ndarray  # (n, 2) float: x, y, where a pixel's centre is a whole number
    areas: np.ndarray  # (n,) int

    def __len__(self) -> int:
        return len(self.areas)


class Packed:
    """A mask without its empty rows and columns, but for one beside each run of the others.

    Its parts keep their shapes, and a few animals in a large frame become a small picture. Only
    packing reads the whole mask, so those who measure one mask in several ways should share this.

    Attributes:
        rows, columns: the mask's, for each of `pixels`.
    """

    def __init__(self, mask: np.ndarray) -> None:
        self.mask, self.area, self.box = mask, 0, (0, 0, 0, 0)
        # No `cached_property`, which before Python 3.12 has one lock for all threads.
        self._parts: tuple[np.ndarray, Blobs] | None = None
        self._pixels: np.ndarray | None = None
        pixels = np.ascontiguousarray(mask, dtype=bool)
        self.rows = self.columns = _with_margins(pixels.any(axis=1))
        if len(self.rows) == 1:
            self._pixels = np.zeros((1, 1), np.uint8)
            return
        self._in_rows = pixels = pixels.take(self.rows, axis=0, mode="clip")
        pixels[0] = pixels[-1] = False
        self.columns, self.area = _with_margins(pixels.any(axis=0)), int(np.count_nonzero(pixels))
        x, y = self.columns.item(1), self.rows.item(1)
        self.box = x, y, self.columns.item(-1) - x, self.rows.item(-1) - y

    @property
    def pixels(self) -> np.ndarray:
        """uint8, with an empty border. This is the slow part, which area and box do without."""
        if self._pixels is None:
            self._pixels = self._in_rows.take(self.columns, axis=1, mode="clip").view(np.uint8)
            self._pixels[:, 0] = self._pixels[:, -1] = 0
        return self._pixels

    def parts(self) -> tuple[np.ndarray, Blobs]:
        """The label of each of `pixels`, which is its blob's row plus one; and the blobs."""
        if self._parts is None:
            _, labels, found, centroids = cv2.connectedComponentsWithStats(self.pixels)
            stats, centroids = found[1:].astype(np.int64), centroids[1:]
            for axis, places in enumerate((self.columns, self.rows)):
                corners = places.take(stats[:, axis])
                centroids[:, axis] += corners - stats[:, axis]
                stats[:, axis] = corners
            self._parts = labels, Blobs(stats[:, :4], centroids, stats[:, 4])
        return self._parts

    def sums(self, values_at: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> list[float]:
        """Over each blob. `values_at` takes rows and columns of the mask."""
        labels, blobs = self.parts()
        rows, columns = np.nonzero(labels)
        values = values_at(self.rows.take(rows), self.columns.take(columns))
        return np.bincount(labels[rows, columns] - 1, values, len(blobs)).tolist()


def as_bytes(mask: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(mask, dtype=bool).view(np.uint8)


def pack(mask: np.ndarray | Packed) -> Packed:
    return mask if isinstance(mask, Packed) else Packed(mask)


def find_blobs(mask: np.ndarray | Packed) -> Blobs:
    return pack(mask).parts()[1]


def _with_margins(occupied: np.ndarray) -> np.ndarray:
    """-1, and the positions that are occupied or follow one that is."""
    kept = np.zeros(len(occupied) + 2, bool)
    kept[0], kept[1:-1] = True, occupied
    kept[2:] |= occupied
    return kept.nonzero()[0] - 1
