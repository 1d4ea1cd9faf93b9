"""Masks as runs of set pixels, which cost by the objects' size and not by the frame's.

A run is a row of (y, first x, end x, label), and they are listed in reading order.
"""

import numpy as np

from vidsep.core.kernels import helper, inlined, kernel
from vidsep.core.lane_memory import load_bytes
from vidsep.core.lanes import WIDTH

_ALL_SET = 0x0101010101010101
_USUAL_RUNS = 4096


@kernel
def find_runs(mask: np.ndarray, min_area: int) -> tuple[np.ndarray, int]:
    """The runs of the 8-connected objects of at least `min_area`, and how many objects those are.

    `mask` is uint8, 0 or 1, and a multiple of 8 wide. Labels count from 0.
    """
    room, count = 0, _USUAL_RUNS
    while count > room:
        room, runs = count, np.empty((count, 4), np.int32)
        count = _list_runs(mask, runs)
    count, objects = _label_runs(runs[:count], min_area)
    return runs[:count], objects


def draw_runs(runs: np.ndarray, kept: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """As uint8, with the labels that are `kept`."""
    mask = np.zeros(shape, np.uint8)
    _fill_runs(runs, kept, mask)
    return mask


def drop_small_objects(mask: np.ndarray, min_area: int) -> np.ndarray:
    """`mask` is uint8, 0 or 1. Returns bool."""
    runs, objects = find_runs(np.pad(mask, ((0, 0), (0, -mask.shape[1] % WIDTH))), min_area)
    return draw_runs(runs, np.ones(objects, bool), mask.shape).view(bool)


@inlined
def _list_runs(mask: np.ndarray, runs: np.ndarray) -> int:
    """Returns how many there are, which may be more than fit."""
    count, last = 0, len(runs) - 1
    for y in range(mask.shape[0]):
        anything = 0
        for word in range(mask.shape[1] // WIDTH):
            anything |= load_bytes(mask, y, word * WIDTH)
        if anything == 0:
            continue
        inside = 0
        for first in range(0, mask.shape[1], WIDTH):
            if load_bytes(mask, y, first) == _ALL_SET * inside:
                continue
            for x in range(first, first + WIDTH):
                if mask[y, np.uintp(x)] != inside:
                    runs[min(count, last), 0], runs[min(count, last), 1 + inside] = y, x
                    count, inside = count + inside, 1 - inside
        if inside:
            runs[min(count, last), 2] = mask.shape[1]
            count += 1
    return count


@helper
def _root(runs: np.ndarray, run: int) -> int:
    while runs[run, 3] != run:
        runs[run, 3] = runs[runs[run, 3], 3]
        run = int(runs[run, 3])
    return run


@inlined
def _label_runs(runs: np.ndarray, min_area: int) -> tuple[int, int]:
    """Move the runs of large enough objects to the front. Returns how many of each there are."""
    areas = np.empty((1, len(runs)), np.int32)[0]
    first = 0  # of the runs that may touch this one from above
    for run in range(len(runs)):
        runs[run, 3], areas[run], above = run, 0, runs[run, 0] - 1
        while runs[first, 0] < above or (runs[first, 0] == above and runs[first, 2] < runs[run, 1]):
            first += 1
        other = first
        while runs[other, 0] == above and runs[other, 1] <= runs[run, 2]:
            one, two = _root(runs, run), _root(runs, other)
            runs[max(one, two), 3] = min(one, two)
            other += 1
    for run in range(len(runs)):  # every parent comes before its children
        runs[run, 3] = runs[runs[run, 3], 3]
        areas[runs[run, 3]] += runs[run, 2] - runs[run, 1]
    count = objects = 0
    for run in range(len(runs)):
        root = runs[run, 3]
        if root == run:  # from here on, its area stands for its label
            is_large = areas[root] >= min_area
            areas[root] = objects if is_large else -1
            objects += is_large
        if areas[root] >= 0:
            for column in range(3):
                runs[count, column] = runs[run, column]
            runs[count, 3] = areas[root]
            count += 1
    return count, objects


@kernel
def _fill_runs(runs: np.ndarray, kept: np.ndarray, mask: np.ndarray) -> None:
    for run in range(len(runs)):
        if kept[runs[run, 3]]:
            for x in range(np.uintp(runs[run, 1]), np.uintp(runs[run, 2])):
                mask[runs[run, 0], x] = 1
