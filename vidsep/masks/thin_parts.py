"""Legs, tails and fins: ridges of the residual, however faint, that hang from an object.

A halo or a shadow falls away to one side only, so it is no ridge.
"""

import numpy as np

from vidsep.core.kernels import helper, step
from vidsep.core.lane_memory import load
from vidsep.core.lanes import WIDTH, Flags, Lanes, where

SET, THIN = 1, 2  # in a mask
MARGIN = 8  # pixels around the residuals: the furthest that a ridge's sides are looked for
_SMALLEST = 5  # pixels: fewer are the ringing at a corner
_GAP = 3  # pixels: at its root, the body is one of a limb's sides, and it is no ridge there
_SIDES = 0.5  # of a ridge's height, which both its sides must be under


@helper
def is_ridge(change: np.ndarray, own: Lanes, y: int, x: int, reach: int) -> Flags:
    sign, lowest = where(own > 0, 1, -1), abs(own)
    for way in range(4):
        down, across = reach * (way > 0), reach * (1 if way < 2 else way - 3)
        one, other = load(change, y + down, x + across), load(change, y - down, x - across)
        lowest = min(lowest, max(sign * one, sign * other))
    return lowest < _SIDES * abs(own)


@step
def join_thin_parts(words: np.ndarray, mask: np.ndarray, queue: np.ndarray) -> None:
    """In these words of pixels, set the thin parts that hang from something set. Clear the rest."""
    height, width = mask.shape
    for i in range(len(words) * WIDTH):
        y, x = words[i // WIDTH, 0], words[i // WIDTH, 1] + i % WIDTH
        if mask[y, x] != THIN:
            continue
        queue[0, 0], queue[0, 1], mask[y, x] = y, x, 0
        done, count = 0, 1
        while done < count:
            y, x = queue[done, 0], queue[done, 1]
            done += 1
            for next_y in range(max(y - 1, 0), min(y + 2, height)):
                for next_x in range(max(x - 1, 0), min(x + 2, width)):
                    if mask[next_y, next_x] == THIN:
                        queue[count, 0], queue[count, 1], mask[next_y, next_x] = next_y, next_x, 0
                        count += 1
        reach = min(count // _SMALLEST, _GAP)  # a longer part may bridge a wider gap
        gap, root, anchor_y, anchor_x = reach + 1, 0, 0, 0
        for done in range(count * (reach > 0)):
            y, x = queue[done, 0], queue[done, 1]
            for next_y in range(max(y - gap + 1, 0), min(y + gap, height)):
                for next_x in range(max(x - gap + 1, 0), min(x + gap, width)):
                    if mask[next_y, next_x] == SET:
                        away = max(abs(next_y - y), abs(next_x - x))
                        if away < gap:
                            gap, root, anchor_y, anchor_x = away, done, next_y, next_x
        if gap > reach:
            continue
        for done in range(count):
            mask[queue[done, 0], queue[done, 1]] = SET
        y, x = np.intp(queue[root, 0]), np.intp(queue[root, 1])
        for _ in range(gap):
            y, x = y + (anchor_y > y) - (anchor_y < y), x + (anchor_x > x) - (anchor_x < x)
            mask[y, x] = SET
