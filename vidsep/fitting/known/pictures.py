"""The user's plate, and the scene that one window leaves to the next."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import PixelFormat, Planes
from vidsep.core.texture import SAME, correlations, textures

_FAINTEST = 1.5  # levels of detail that count as texture
_LEAST_SHARED = 0.25  # of the textured blocks match in two pictures of one scene
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Known:
    """A picture of the scene from outside the window."""

    planes: Planes
    believed: np.ndarray | None = None  # by patch; None for everywhere, whatever the frames show
    noise: np.ndarray | None = None  # its `Noise.sizes`, in the input's units
    shakes: bool = False  # whether frames have had to be aligned to it


@dataclass(frozen=True)
class Memory:
    planes: Planes  # the background as the window ended
    last_seen: np.ndarray  # by patch: when the scene last showed there
    noise: np.ndarray
    from_plate: bool

    def carried(self, since: float, present: Planes, grid: Grid) -> Known:
        """Overwritten with the `present` wherever the scene has not shown `since` that time."""
        if self.from_plate:
            return Known(self.planes, None, self.noise)
        expired = cv2.dilate((self.last_seen <= since).view(np.uint8), _SQUARE) > 0
        return Known(overwritten(self.planes, present, expired, grid), ~expired, self.noise)


def given(plate: Planes, frame: Planes, format: PixelFormat) -> Known:
    """The user's plate at the clip's brightness, which may be on another scale altogether."""
    black = format.black
    own, seen = (np.abs(one[0] - np.float32(black[0])).mean() + 1e-6 for one in (plate, frame))
    gain = np.float32(1 if 0.5 < seen / own < 2 else seen / own)
    return Known(tuple(b + gain * (p - b) for p, b in zip(plate, black, strict=True)))


def overwritten(scene: Planes, frame: Planes, patches: np.ndarray, grid: Grid) -> Planes:
    """`scene`, with `frame` in the marked `patches`."""
    planes = []
    for old, new, step in zip(scene, frame, grid.format.plane_steps, strict=True):
        rows, columns = (
            np.arange(size) * by // grid.patch for size, by in zip(old.shape, step, strict=True)
        )
        planes.append(np.where(patches[rows][:, columns], new, old))
    return tuple(planes)


def shows_scene(picture: np.ndarray, lumas: list[np.ndarray], usable: np.ndarray) -> bool:
    """Whether `picture` is of the scene in some of `lumas`, whatever their light."""
    # Halved, which forgives some shake.
    some = [cv2.pyrDown(luma * usable) for luma in (picture, *lumas[:: len(lumas) // 6 + 1])]
    alike = correlations(textures(np.array(some), _FAINTEST))
    own, shared = alike[..., 0, 0], np.abs(alike[..., 0, 1:]).max(axis=-1)
    textured = (own > SAME) | (np.einsum("...kk->...k", alike)[..., 1:].min(axis=-1) > SAME)
    return bool(np.count_nonzero(shared[textured] > SAME) >= _LEAST_SHARED * textured.sum())
