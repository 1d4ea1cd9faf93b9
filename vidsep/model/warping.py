"""Move pictures between a shaking frame's coordinates and the scene's.

A motion is a 2×3 affine map from the scene's cells to a frame's.
"""

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes

STILL = np.eye(2, 3)


def reach(motion: np.ndarray, shape: tuple[int, ...]) -> float:
    """How far the motion carries the picture's corners, on average."""
    corners = np.array([[0, shape[1], 0, shape[1]], [0, 0, shape[0], shape[0]], [1, 1, 1, 1]])
    return float(np.linalg.norm((motion - STILL) @ corners, axis=0).mean())


def rescaled(motion: np.ndarray, by: tuple[float, float]) -> np.ndarray:
    """The same motion on a grid with `by` (rows, columns) samples to a cell."""
    to_grid = np.array([[by[1], 0, (by[1] - 1) / 2], [0, by[0], (by[0] - 1) / 2], [0, 0, 1]])
    return (to_grid @ np.vstack([motion, [0, 0, 1]]) @ np.linalg.inv(to_grid))[:2]


def warp(
    plane: np.ndarray, motion: np.ndarray, *, to_scene: bool, sharp: bool = False
) -> np.ndarray:
    flags = cv2.INTER_CUBIC if sharp else cv2.INTER_LINEAR
    flags |= cv2.WARP_INVERSE_MAP if to_scene else 0
    size = plane.shape[1], plane.shape[0]
    return cv2.warpAffine(plane, motion, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def warp_planes(planes: Planes, motion: np.ndarray, grid: Grid, *, to_scene: bool) -> Planes:
    return tuple(
        warp(plane, rescaled(motion, (grid.cell / rows, grid.cell / columns)),
             to_scene=to_scene, sharp=to_scene)
        for plane, (rows, columns) in zip(planes, grid.format.plane_steps, strict=True)
    )  # fmt: skip


def in_view(usable: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """The scene's cells that show in a frame's `usable` cells."""
    inner = cv2.erode(usable.view(np.uint8), np.ones((3, 3), np.uint8))  # warping blends cells
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(inner, motion, usable.shape[::-1], flags=flags) > 0
