"""Cast shadows: plain, colourless darkenings that lie to one side of whatever casts them.

Nothing stands upright on a shadow's far part, so there it fills its object's columns alone. Dark
trousers never do.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.kernels import kernel

_f = np.float32
_PEDESTAL = _f(4)  # levels, so that black ground has a ratio too
_GRAIN = _f(2)  # levels a cell of slope that a shadow may have beyond the ground's
_GRAIN_OF_DEPTH = _f(0.025)  # and as a share of its depth
_TINT = _f(3)  # levels
_TINT_OF_DEPTH = _f(0.06)  # skylight is bluer than the sun
_PENUMBRA = 2  # cells at either end of a run
_PLAIN_SHARE = 0.75


class Shadows(NamedTuple):
    side: int  # of their objects: -1 for the left, 1 for the right
    darkest: float  # the least share of the ground's brightness that they leave


def shade_of(cells: np.ndarray, background: np.ndarray) -> np.ndarray:
    """The share of its brightness that the ground keeps, where it is plainly darkened; else 0."""
    shade = np.zeros(cells.shape[1:], np.float32)
    _measure_shade(
        cv2.blur(cells[0], (3, 3)), cv2.blur(background[0], (3, 3)), cells, background, shade
    )
    return shade


def plain_runs(objects: np.ndarray, shade: np.ndarray) -> np.ndarray:
    """For each upright run of `objects` that is all shade: its darkest shade. Elsewhere 0."""
    across = cv2.transpose(shade)
    runs = np.zeros_like(across)
    _mark_runs(cv2.transpose(objects), across, runs)
    return cv2.transpose(runs)


@kernel
def _measure_shade(
    luma: np.ndarray,
    ground: np.ndarray,
    cells: np.ndarray,
    background: np.ndarray,
    shade: np.ndarray,
) -> None:
    rows, columns = shade.shape
    for y in range(rows):
        above, below = max(y - 1, 0), min(y + 1, rows - 1)
        for x in range(columns):
            depth = ground[y, x] - luma[y, x]
            if depth <= _GRAIN:
                continue
            left, right = max(x - 1, 0), min(x + 1, columns - 1)
            ratio = max(luma[y, x] + _PEDESTAL, _f(0.1)) / (abs(ground[y, x]) + _PEDESTAL)
            own = abs(luma[y, right] - luma[y, left]) + abs(luma[below, x] - luma[above, x])
            was = abs(ground[y, right] - ground[y, left]) + abs(ground[below, x] - ground[above, x])
            tint = abs(cells[1, y, x] - ratio * background[1, y, x])
            tint = max(tint, abs(cells[2, y, x] - ratio * background[2, y, x]))
            if tint < _TINT + _TINT_OF_DEPTH * depth:
                is_flat = own - ratio * was < _f(2) * (_GRAIN + _GRAIN_OF_DEPTH * depth)
                shade[y, x] = ratio if is_flat else -ratio


@kernel
def _mark_runs(objects: np.ndarray, shade: np.ndarray, runs: np.ndarray) -> None:
    """Runs lie along the rows here. A negative shade is on a slope, as a penumbra is."""
    for line in range(len(objects)):
        first = 0
        for at in range(objects.shape[1] + 1):
            if at < objects.shape[1] and objects[line, at]:
                continue
            plain, darkest = 0, _f(1)
            for i in range(first, at):
                value = shade[line, i]
                if value > 0 or (value < 0 and min(i - first, at - 1 - i) <= _PENUMBRA):
                    plain += 1
                    darkest = min(darkest, abs(value))
            if plain > _PLAIN_SHARE * (at - first):
                for i in range(first, at):
                    runs[line, i] = darkest
            first = at + 1
