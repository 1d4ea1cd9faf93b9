"""What the network sees. Training uses this code too, so a change here needs new weights."""

from collections.abc import Sequence

import cv2
import numpy as np

from vidsep.core.kernels import inlined, kernel

_f = np.float32
CHANNELS = 16
BLUE, RED = 6, 7  # the channels that hold the change of colour
TILE = 16  # cells: the network halves its maps four times
REACH = 6  # frames: the furthest neighbour
# Each neighbour's offset in time, then those that stand in for it where there is no such frame.
_NEIGHBOURS = ((-1, 2, 1), (1, -2, -1), (-REACH, 3, -3, -2, 1, -1), (REACH, -3, 3, 2, -1, 1))
_DETAIL = (5, 5)  # cells: texture is what differs from the mean over these
_SWING = np.ones((9, 9), np.uint8)  # cells: about how far a leaf or a wave moves


def neighbours(before: int, after: int) -> list[int]:
    """The offsets of the four frames shown beside one that has so many before and after it."""
    return [next((o for o in offsets if -before <= o <= after), 0) for offsets in _NEIGHBOURS]


def network_inputs(
    frame: np.ndarray, residual: np.ndarray, around: Sequence[np.ndarray], noise: np.ndarray,
    cell: int,
) -> np.ndarray:  # fmt: skip
    """(CHANNELS, rows, columns), padded to whole tiles, from maps by cell and in levels.

    `frame` and `residual` hold luma, Cb and Cr. `around` has the luma residuals of the
    `neighbours`, `noise` is `Noise.sizes`, and `cell` is a cell's width in pixels.
    """
    ground = frame[0] - residual[0]
    nearest = np.clip(frame[0], cv2.erode(ground, _SWING), cv2.dilate(ground, _SWING))
    means = cv2.blur(frame[0], _DETAIL), cv2.blur(ground, _DETAIL)
    parts, (rows, columns) = [*frame, *residual, *noise, nearest, *means, *around], ground.shape
    maps = np.empty((len(parts), rows + -rows % TILE, columns + -columns % TILE), np.float32)
    for part, padded in zip(parts, maps, strict=True):
        padded[:rows, :columns] = part
    maps[:, :rows, columns:] = maps[:, :rows, columns - 1 : columns]
    maps[:, rows:] = maps[:, rows - 1 : rows]
    inputs = np.empty((CHANNELS, *maps.shape[1:]), np.float32)
    _scale(maps.reshape(len(maps), -1), inputs.reshape(CHANNELS, -1))
    inputs[-1] = min(np.log2(cell), 2) - 1
    return inputs


@inlined
def compress(value: np.float32) -> np.float32:
    """Linear near 0 and a square root further out, so that faint and strong changes both show."""
    return value / np.sqrt(_f(1) + np.abs(value))


@inlined
def contrast(levels: np.float32) -> np.float32:
    """A residual as the network sees it, and as its rule for the pixels weighs it."""
    return compress(levels * _f(1 / 16))


@inlined
def _over_noise(levels: np.float32, quiet: np.float32) -> np.float32:
    return _f(0.6) * compress(levels / (_f(2) * quiet + _f(1)))


@inlined
def _texture(luma: np.float32, mean: np.float32) -> np.float32:
    """As a share of the brightness, so that it is the same in a shadow, and faint detail shows."""
    return _f(0.5) * compress(_f(40) * (luma - mean) / (abs(mean) + _f(20)))


@kernel
def _scale(maps: np.ndarray, inputs: np.ndarray) -> None:
    """Bring each map to about unit size. Short loops are the ones that get vectorised."""
    luma, residual, quiet, usual, colour = maps[0], maps[3], maps[6], maps[7], maps[8]
    nearest, frame_mean, ground_mean, around = maps[9], maps[10], maps[11], maps[12:]
    cells = len(luma)
    for i in range(cells):
        inputs[0, i] = _f(1.5) * compress(luma[i] * _f(1 / 128)) - _f(1)
    for i in range(cells):
        inputs[1, i] = _texture(luma[i] - residual[i], ground_mean[i])
    for i in range(cells):
        inputs[2, i] = contrast(residual[i])
    for i in range(cells):  # as a share, which a shadow keeps from cell to cell
        inputs[3, i] = _f(3) * residual[i] / (abs(luma[i]) + abs(luma[i] - residual[i]) + _f(16))
    for i in range(cells):
        inputs[4, i] = _f(2) * residual[i] / (abs(residual[i]) + _f(3) * usual[i] + _f(2))
    for i in range(cells):  # a brightness that the scene has nowhere nearby
        inputs[5, i] = contrast(luma[i] - nearest[i])
    for c in range(1, 3):  # what more or less light does not explain of the change in colour
        seen, change = maps[c], maps[3 + c]
        for i in range(cells):
            gain = min((abs(luma[i]) + _f(8)) / (abs(luma[i] - residual[i]) + _f(8)), _f(1.25))
            tint = seen[i] - gain * (seen[i] - change[i])
            inputs[BLUE + c - 1, i] = compress(tint / (_f(2) * colour[i] + _f(3)))
    for n in range(2):
        for i in range(cells):
            inputs[8 + n, i] = compress(maps[6 + n, i] * _f(0.5)) - _f(1)
    for n in range(3):  # this frame and the two nearest
        values = residual if n == 0 else around[n - 1]
        for i in range(cells):
            inputs[10 + n, i] = _over_noise(values[i], quiet[i])
    for i in range(cells):  # the two far ones, in whose mean leaves cancel and a slow thing stays
        inputs[13, i] = _over_noise(_f(0.5) * (around[2, i] + around[3, i]), quiet[i])
    for i in range(cells):
        inputs[14, i] = _texture(luma[i], frame_mean[i])
