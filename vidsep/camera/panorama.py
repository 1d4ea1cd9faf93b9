"""Join the views of a scene into one picture."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from vidsep.camera.warps import Shape, corners_of, normalised

_MOST_PIXELS, _LONGEST_SIDE = 12_000_000, 16_000
_MOST_TILT = 1.6  # a view's nearest corner over its furthest, beyond which a plane stretches it
_CENTRAL = 4  # the power by which a view's middle is preferred, so that parallax blurs little
_STEEPEST = 3  # focal lengths above or below the horizon


@dataclass(frozen=True)
class _Surface:
    """The plane of the first picture or, given a focal length, a cylinder round the camera."""

    centre: np.ndarray
    focal: float | None

    def points(self, rays: np.ndarray) -> np.ndarray:
        x, y = (rays[..., :2] - rays[..., 2:] * self.centre).T
        z = rays[..., 2].T
        if self.focal is None:
            return np.array([x / z, y / z]).T
        height = np.clip(y / np.hypot(x, self.focal * z), -_STEEPEST, _STEEPEST)
        return self.focal * np.array([np.arctan2(x, self.focal * z), height]).T

    def rays(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        z = np.ones_like(x)
        if self.focal is not None:
            x, z = self.focal * np.sin(x / self.focal), np.cos(x / self.focal)
        return np.dstack([x + z * self.centre[0], y + z * self.centre[1], z])


def stitch(
    views: Iterable[tuple[np.ndarray, np.ndarray]], poses: list[np.ndarray], shape: Shape
) -> tuple[np.ndarray, np.ndarray]:
    """The panorama as float32, and where it was seen.

    Each view is an image of that `shape`, and a bool map of its pixels that were seen. `poses`
    take the pixels of some one view to those of each.
    """
    corners = corners_of(shape)
    shares = np.linspace(0, 1, 8, endpoint=False)[:, None, None]
    rim = (corners + shares * (np.roll(corners, -1, axis=0) - corners)).reshape(-1, 2)
    rays = np.array([np.c_[rim, np.ones(len(rim))] @ np.linalg.inv(pose).T for pose in poses])
    is_flat = np.all(rays[..., 2].max(axis=1) < _MOST_TILT * rays[..., 2].min(axis=1))
    surface = _Surface(corners[2] / 2, None if is_flat else _focal_length(poses, shape))
    outlines = surface.points(rays)
    origin, extent = outlines.min(axis=(0, 1)), np.ptp(outlines, axis=(0, 1))
    scale = min(1, np.sqrt(_MOST_PIXELS / extent.prod()), _LONGEST_SIDE / extent.max())
    width, height = np.round(extent * scale).astype(int) + 1
    middles = np.minimum.outer(*(1 - np.linspace(-0.99, 0.99, size) ** 2 for size in shape))
    middles = middles.astype(np.float32) ** _CENTRAL
    total, weights = None, np.zeros((height, width, 1), np.float32)
    for (image, seen), pose, outline in zip(views, poses, (outlines - origin) * scale, strict=True):
        (left, top), (right, bottom) = outline.min(0).astype(int), outline.max(0).astype(int) + 2
        box = np.s_[top : min(bottom, height), left : min(right, width)]
        y, x = np.mgrid[box].astype(np.float32) / np.float32(scale)
        at = surface.rays(x + origin[0], y + origin[1]) @ pose.T
        at = (at[..., :2] / np.maximum(at[..., 2:], 1e-9)).clip(-9, 32_000).astype(np.float32)
        # A view that is zoomed in covers less, and is sharper.
        detail = min(np.prod(shape) * scale**2 / x.size, 4) ** 2
        weight = np.atleast_3d(
            _resampled(middles * seen * np.float32(detail), at, cv2.INTER_NEAREST)
        )
        colours = np.atleast_3d(_resampled(image.astype(np.float32), at, cv2.INTER_LINEAR))
        total = np.zeros((height, width, colours.shape[2]), np.float32) if total is None else total
        total[box] += weight * colours
        weights[box] += weight
    assert total is not None
    np.divide(total, weights, out=total, where=weights > 0)
    return total if total.shape[2] > 1 else total[..., 0], weights[..., 0] > 0


def _resampled(picture: np.ndarray, at: np.ndarray, how: int) -> np.ndarray:
    border = cv2.BORDER_CONSTANT if how == cv2.INTER_NEAREST else cv2.BORDER_REPLICATE
    return cv2.remap(picture, at, None, how, borderMode=border)


def _focal_length(poses: list[np.ndarray], shape: Shape) -> float:
    """In pixels: the one with which the steps between the poses are most like rotations."""
    steps = np.array([normalised(b @ np.linalg.inv(a)) for a, b in pairwise(poses)])

    def misfit(focal: float) -> float:
        lens = np.array([[focal, 0, shape[1] / 2], [0, focal, shape[0] / 2], [0, 0, 1]])
        turns = np.linalg.inv(lens) @ steps @ lens
        return float(np.abs(turns @ turns.swapaxes(1, 2) - np.eye(3)).sum())

    return float(min(max(shape) * np.geomspace(0.4, 4, 60), key=misfit))
