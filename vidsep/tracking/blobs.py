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


def find_blobs(mask: np.ndarray) -> Blobs:
    pixels = np.ascontiguousarray(mask, dtype=bool).view(np.uint8)
    x, y, width, height = cv2.boundingRect(pixels)
    if not width:
        return Blobs(np.empty((0, 4), int), np.empty((0, 2)), np.empty(0, int))
    occupied = pixels[y : y + height, x : x + width]
    _, _, stats, centroids = cv2.connectedComponentsWithStats(occupied, connectivity=8)
    corner = np.array([x, y, 0, 0])
    return Blobs(stats[1:, :4] + corner, centroids[1:] + corner[:2], stats[1:, 4].astype(int))
