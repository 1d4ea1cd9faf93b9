"""The connected parts of a mask."""

from dataclasses import dataclass

import cv2
import numpy as np


@dataclass(frozen=True)
class Blobs:
    """The 8-connected parts of one mask, a row each."""

    boxes: np.ndarray  # (n, 4) int: x, y, width, height
    centroids: np.ndarray  # (n, 2) float: x, y, where a pixel's centre is a whole number
    areas: np.ndarray  # (n,) int

    def __len__(self) -> int:
        return len(self.areas)


@dataclass(frozen=True)
class Packed:
    """A mask without its empty rows and columns, but for one beside each run of the others.

    Its parts keep their shapes, and a few animals in a large frame become a small picture.
    """

    pixels: np.ndarray  # uint8, with an empty border
    rows: np.ndarray  # the mask's row for each of these
    columns: np.ndarray


def as_bytes(mask: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(mask, dtype=bool).view(np.uint8)


def pack(mask: np.ndarray) -> Packed | None:
    """None for an empty mask."""
    pixels = as_bytes(mask)
    rows = _with_margins(pixels.max(axis=1))
    if len(rows) == 1:
        return None
    pixels = pixels.take(rows, axis=0, mode="clip")
    columns = _with_margins(pixels.max(axis=0))
    pixels = pixels.take(columns, axis=1, mode="clip")
    pixels[0] = pixels[-1] = pixels[:, 0] = pixels[:, -1] = 0
    return Packed(pixels, rows, columns)


def _with_margins(occupied: np.ndarray) -> np.ndarray:
    """-1, and the positions that are occupied or follow one that is."""
    kept = np.zeros(len(occupied) + 2, np.uint8)
    kept[0], kept[1:-1] = 1, occupied
    kept[2:] |= occupied
    return kept.nonzero()[0] - 1


def find_blobs(mask: np.ndarray) -> Blobs:
    if (packed := pack(mask)) is None:
        return Blobs(np.empty((0, 4), int), np.empty((0, 2)), np.empty(0, int))
    _, _, stats, centroids = cv2.connectedComponentsWithStats(packed.pixels, connectivity=8)
    boxes = stats[1:, :4].astype(int)
    corners = np.column_stack([packed.columns[boxes[:, 0]], packed.rows[boxes[:, 1]]])
    centroids = centroids[1:] + (corners - boxes[:, :2])
    boxes[:, :2] = corners
    return Blobs(boxes, centroids, stats[1:, 4].astype(int))
