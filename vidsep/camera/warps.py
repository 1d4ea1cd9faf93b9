"""Bring one view of the scene into the coordinates of another.

A homography here is a 3×3 matrix that takes the cells of one picture to those of another.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import cv2
import numpy as np

from vidsep.core.lazy import lazy

Shape = tuple[int, ...]
SAME_VIEW = np.eye(3)
_PROBES = np.linspace(0.05, 0.95, 10)  # of a picture's side


def normalised(homography: np.ndarray) -> np.ndarray:
    """With a determinant of 1. A point behind the camera then gets a negative third term."""
    return homography / np.cbrt(np.linalg.det(homography))


def mapped(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`points` are (..., 2), as x and y. Those that fall behind the camera land far outside."""
    moved = points @ homography[:, :2].T + homography[:, 2]
    return np.asarray(moved[..., :2] / np.maximum(moved[..., 2:], 1e-9))


def corners_of(shape: Shape) -> np.ndarray:
    return np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (np.array(shape[::-1]) - 1.0)


def is_inside(points: np.ndarray, shape: Shape, margin: float = 0) -> np.ndarray:
    return np.asarray(
        ((points >= margin) & (points <= np.array(shape[::-1]) - 1 - margin)).all(axis=-1)
    )


def overlap(homography: np.ndarray, shape: Shape) -> float:
    """The share of either picture that the other shows, whichever is less."""
    points = np.stack(np.meshgrid(_PROBES * shape[1], _PROBES * shape[0]), axis=-1)
    ways = homography, np.linalg.inv(homography)
    return min(float(is_inside(mapped(way, points), shape).mean()) for way in ways)


def reach(homography: np.ndarray, shape: Shape) -> float:
    """How far it carries the picture's corners on average, as a share of the picture's length."""
    corners = corners_of(shape)
    return float(np.linalg.norm(mapped(homography, corners) - corners, axis=1).mean() / max(shape))


def rescaled(homography: np.ndarray, by: tuple[float, float]) -> np.ndarray:
    """The same on a grid with `by` (rows, columns) samples to a cell."""
    to_grid = np.array([[by[1], 0, (by[1] - 1) / 2], [0, by[0], (by[0] - 1) / 2], [0, 0, 1]])
    return to_grid @ homography @ np.linalg.inv(to_grid)


@lru_cache(4)
def places(shape: Shape) -> np.ndarray:
    """(rows, columns, 2) float32: each sample's x and y. It must not be written to."""
    return np.dstack(list(np.indices(shape, np.float32)[::-1]))


def as_bytes(luma: np.ndarray) -> np.ndarray:
    """From levels, for OpenCV's trackers."""
    return cv2.add(luma, 0, dtype=cv2.CV_8U)


@dataclass(frozen=True)
class Warp:
    """For each cell of a target picture, where a source picture shows the same place."""

    homography: np.ndarray  # from the target to the source
    shape: Shape  # of both, in cells
    parallax: np.ndarray | None = None  # a coarse (rows, columns, 2) map of cells, added before it
    _maps: dict[Shape, np.ndarray] = field(default_factory=dict, init=False)

    @lazy
    def seen(self) -> np.ndarray:
        """By cell, as float32: 1 where the source has it in view, and else 0."""
        return (self.plane(np.ones(self.shape, np.float32), outside=0) > 0.99).astype(np.float32)

    def plane(self, plane: np.ndarray, outside: float | None = None) -> np.ndarray:
        """By cell. Beyond its edge lies `outside`, or else that edge."""
        return self._warped(plane, (1, 1), cv2.INTER_LINEAR, outside)

    def cells(self, maps: np.ndarray) -> np.ndarray:
        return np.stack([self.plane(one) for one in maps])

    def full_size(self, plane: np.ndarray, by: tuple[float, float]) -> np.ndarray:
        """As float32, from `by` samples to a cell. Cubic, since a scene is warped twice."""
        return self._warped(plane.astype(np.float32), by, cv2.INTER_CUBIC, None)

    def _warped(
        self, plane: np.ndarray, by: tuple[float, float], flags: int, outside: float | None
    ) -> np.ndarray:
        if self.homography is SAME_VIEW and self.parallax is None:
            return plane
        homography, size = rescaled(self.homography, by), (plane.shape[1], plane.shape[0])
        border = cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT
        if self.parallax is None:
            flags |= cv2.WARP_INVERSE_MAP
            return cv2.warpPerspective(plane, homography, size, None, flags, border, [outside or 0])
        if size not in self._maps:
            shifts = cv2.resize(self.parallax * np.array(by[::-1], np.float32), size)
            self._maps.clear()  # one size is used several times, and then never again
            self._maps[size] = cv2.perspectiveTransform(places(plane.shape) + shifts, homography)
        return cv2.remap(plane, self._maps[size], None, flags, None, border, [outside or 0])
