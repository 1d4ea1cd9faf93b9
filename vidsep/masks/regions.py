"""A cheap first look, so that the network skips the quiet parts of a frame."""

import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.labels import boxes_round
from vidsep.masks.inputs import TILE

Box = tuple[slice, slice]  # of cells
_f = np.float32
_OF_NOISE, _FLOOR = _f(2.6), _f(6)  # a change exceeds so many times the noise, and so many levels
_HALF = TILE // 2  # cells: the least margin that the network gets around a change


def changed_boxes(residual: np.ndarray, noise: np.ndarray, sensitivity: float) -> list[Box]:
    """Boxes of whole tiles that do not touch, around all that may be an object."""
    rows, columns = (-(-size // TILE) for size in residual.shape[1:])
    tiles = np.zeros((rows, columns), np.uint8)
    _mark_changes(residual, noise[0], _f(sensitivity), tiles)
    return boxes_round(tiles, TILE)


@kernel
def _mark_changes(
    residual: np.ndarray, quiet: np.ndarray, sensitivity: np.float32, tiles: np.ndarray
) -> None:
    """A square of four cells has changed if their mean has, or one by nearly twice as much."""
    rows, columns = quiet.shape
    excess = np.zeros(columns, np.float32)
    for top in range(0, rows, _HALF):
        excess[:] = -1
        for y in range(top, min(top + _HALF, rows), 2):
            below = min(y + 1, rows - 1)
            _compare_rows(residual, y, below, quiet[y], sensitivity, excess)
        for left in range(0, columns, _HALF):
            if excess[left : left + _HALF].max() > 0:
                above, beside = max(top - _HALF, 0) // TILE, max(left - _HALF, 0) // TILE
                tiles[above : (top + _HALF) // TILE + 1, beside : (left + _HALF) // TILE + 1] = 1


@kernel
def _compare_rows(
    residual: np.ndarray, y: int, below: int, quiet: np.ndarray, sensitivity: np.float32,
    excess: np.ndarray,
) -> None:  # fmt: skip
    a, b = residual[0, y], residual[0, below]
    blue_a, blue_b, red_a, red_b = (
        residual[1, y],
        residual[1, below],
        residual[2, y],
        residual[2, below],
    )
    for x in range(len(quiet) - 1):
        luma = abs(a[x] + a[x + 1] + b[x] + b[x + 1])
        blue = abs(blue_a[x] + blue_a[x + 1] + blue_b[x] + blue_b[x + 1])
        red = abs(red_a[x] + red_a[x + 1] + red_b[x] + red_b[x + 1])
        lone = max(max(abs(a[x]), abs(b[x])), max(abs(a[x + 1]), abs(b[x + 1])))
        change = max(_f(0.25) * max(luma, max(blue, red)), _f(0.55) * lone)
        excess[x] = max(excess[x], sensitivity * change - max(_OF_NOISE * quiet[x], _FLOOR))
