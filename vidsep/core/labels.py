"""Connected parts of a picture."""

import cv2
import numpy as np


def label(marked: np.ndarray, connectivity: int = 8) -> tuple[int, np.ndarray]:
    """For a bool or 0/1 picture: how many labels there are, with 0 for the rest, and each one's."""
    return cv2.connectedComponents(marked.view(np.uint8), connectivity=connectivity)


def label_with_areas(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The labels, and the area of each."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(marked.view(np.uint8))
    return labels, stats[:, cv2.CC_STAT_AREA]


def longer_than(marked: np.ndarray, share: float) -> np.ndarray:
    """The blobs that span more than this share of the picture's length."""
    if not marked.any():
        return marked
    _, labels, stats, _ = cv2.connectedComponentsWithStats(marked.view(np.uint8))
    return marked & (stats[:, 2:4].max(axis=1) > share * max(marked.shape)).take(labels)


def boxes_round(tiles: np.ndarray, side: int) -> list[tuple[slice, slice]]:
    """Boxes that do not touch, round the set `tiles` of that side. These are uint8, and change."""
    while True:
        stats = cv2.connectedComponentsWithStats(tiles)[2][1:].tolist()
        if all(width * height == area for _, _, width, height, area in stats):
            return [
                np.s_[side * y : side * (y + height), side * x : side * (x + width)]
                for x, y, width, height, _ in stats
            ]
        for x, y, width, height, _ in stats:
            tiles[y : y + height, x : x + width] = 1
