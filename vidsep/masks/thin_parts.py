"""Legs, tails and fins: ridges of the residual, however faint, that hang from an object.

A halo or a shadow falls away to one side only, so it is no ridge.
"""

import numpy as np

from vidsep.core.kernels import kernel

SET, THIN = 1, 2  # in a mask
MARGIN = 8  # pixels around the residuals: the furthest that a ridge's sides are looked for
_SMALLEST = 5  # pixels: fewer are the ringing at a corner
_GAP = 3  # pixels: at its root, the body is one of a limb's sides, and it is no ridge there
_SIDES = 0.5  # of a ridge's height, which both its sides must be under


@kernel
def is_ridge(change: np.ndarray, y: int, x: int, reach: int) -> bool:
    sign = 1 if change[y, x] > 0 else -1
    for way in range(4):
        down, across = reach * (way > 0), reach * (1 if way < 2 else way - 3)
        side = max(sign * change[y + down, x + across], sign * change[y - down, x - across])
        if side < _SIDES * sign * change[y, x]:
            return True
    return False


@kernel
def join_thin_parts(places: np.ndarray, cell: int, mask: np.ndarray, queue: np.ndarray) -> None:
    """In the listed cells, set the thin parts that hang from something set, and clear the rest."""
    height, width = mask.shape
    for i in range(len(places) * cell * cell):
        y = places[i // cell**2, 0] * cell + i // cell % cell
        x = places[i // cell**2, 1] * cell + i % cell
        if mask[y, x] != THIN:
            continue
        queue[0], mask[y, x] = y * width + x, 0
        done, count, gap, root, anchor = 0, 1, _GAP + 1, 0, 0
        while done < count:
            y, x = queue[done] // width, queue[done] % width
            done += 1
            for next_y in range(max(y - _GAP, 0), min(y + _GAP + 1, height)):
                for next_x in range(max(x - _GAP, 0), min(x + _GAP + 1, width)):
                    away = max(abs(next_y - y), abs(next_x - x))
                    if mask[next_y, next_x] == SET and away < gap:
                        gap, root, anchor = away, y * width + x, next_y * width + next_x
                    if mask[next_y, next_x] == THIN and away == 1:
                        queue[count], mask[next_y, next_x] = next_y * width + next_x, 0
                        count += 1
        if gap > _GAP or count < _SMALLEST * gap:
            continue
        for done in range(count):
            mask[queue[done] // width, queue[done] % width] = SET
        y, x = root // width, root % width
        for _ in range(gap):
            y, x = y + np.sign(anchor // width - y), x + np.sign(anchor % width - x)
            mask[y, x] = SET
