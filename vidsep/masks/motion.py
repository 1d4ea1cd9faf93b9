"""What the network for moving cameras sees, besides the maps of `inputs.py`."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.camera.flow import Nearby
from vidsep.masks.inputs import network_inputs

MOTION_CHANNELS = 9
_LEAST_ERROR = (0.1, 0.1, 0.04, 0.04)  # cells a frame, of each neighbour's flow
_COARSE = 4  # cells across a sample of the flow's islands
_SLOWEST_PAN = 0.5  # cells a frame: against a slower one, no motion counts as following


class Motion(NamedTuple):
    lumas: np.ndarray  # of the neighbours, in this frame's view
    maps: np.ndarray


def motion_of(nearby: Nearby, inland: np.ndarray | None = None) -> Motion:
    """In half precision, since a fit holds it for many keyframes.

    In a part of a frame, `inland` marks the cells on its border that are not on the frame's.
    """
    maps = []
    for velocity, least in zip(nearby.velocities, _LEAST_ERROR, strict=True):
        speed = cv2.magnitude(*cv2.split(velocity))
        usual = 3 * np.quantile(speed[::4, ::4], 0.3) + least  # of the scene's own cells
        maps.append(0.5 * _compressed(speed / np.float32(usual)) - 0.3)
    mean = cv2.addWeighted(nearby.velocities[0], 0.5, nearby.velocities[1], 0.5, 0)
    x, y = cv2.split(mean)
    maps.append(0.7 * _compressed(2 * cv2.magnitude(x, y)) - 0.3)
    # -1 on a subject that the camera follows, and above 0 on what is nearer than the scene.
    across, down = cv2.split(nearby.pan)
    along = (x * across + y * down) / (across * across + down * down + _SLOWEST_PAN**2)
    maps.append(_compressed(2 * along).clip(-2, 2))
    maps.append(_compressed(3 * _islands(mean, inland)).clip(0, 3))
    return Motion(np.array(nearby.lumas, np.float16), np.array(maps, np.float16))


def moving_inputs(
    frame: np.ndarray, residual: np.ndarray, motion: Motion, noise: np.ndarray, cell: int
) -> np.ndarray:
    """Like `network_inputs`. The frame's colours are among them, since flow has vague outlines."""
    around = list(motion.lumas - (frame[0] - residual[0]))
    still = network_inputs(frame, residual, around, noise, cell)
    more = np.concatenate([_compressed(frame[1:] / 16), motion.maps], dtype=np.float32)
    padding = [(0, 0), *((0, a - b) for a, b in zip(still.shape[1:], more.shape[1:], strict=True))]
    return np.concatenate([still, np.pad(more, padding, mode="edge")])


def _islands(velocity: np.ndarray, inland: np.ndarray | None) -> np.ndarray:
    """How far the flow stands out from that along any way to the picture's border.

    The ground, walls and railings run out of the picture, however fast they move. Most subjects
    do not. This is a morphological reconstruction from the border, of each part with each sign.
    """
    rows, columns = velocity.shape[:2]
    size = -(-columns // _COARSE), -(-rows // _COARSE)
    coarse = cv2.resize(velocity, size, interpolation=cv2.INTER_AREA)
    heights = np.dstack([coarse, -coarse])
    flooded = heights.copy()
    flooded[2:-2, 2:-2] = heights.min()  # the outermost flow is the least sure
    if inland is not None:
        flooded[cv2.resize(inland.astype(np.float32), size) > 0] = heights.min()
    for _ in range(min(size)):
        flooded = cv2.min(cv2.dilate(flooded, None), heights)  # type: ignore[call-overload]
    return cv2.resize(np.linalg.norm(heights - flooded, axis=2), (columns, rows))


def _compressed(values: np.ndarray) -> np.ndarray:
    return values / np.sqrt(1 + np.abs(values))
