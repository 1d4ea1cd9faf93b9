"""Masks as runs of set pixels, which cost by the objects' size and not by the frame's.

A run is a row of (y, first x, end x, label), and they are listed in reading order.
"""

import cv2
import numpy as np

from vidsep.core.kernels import inlined, kernel
from vidsep.core.labels import label_with_areas


def draw_runs(runs: np.ndarray, kept: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """As uint8, with the labels that are `kept`."""
    mask = np.zeros(shape, np.uint8)
    _fill_runs(runs, kept, mask)
    return mask


def drop_small_objects(mask: np.ndarray, min_area: int) -> np.ndarray:
    """`mask` is uint8, 0 or 1, and is changed. Returns it as bool."""
    x, y, width, height = cv2.boundingRect(mask)
    if width:
        part = mask[y : y + height, x : x + width]
        labels, areas = label_with_areas(part)
        part &= (areas >= min_area).take(labels)
    return mask.view(bool)


@inlined
def _root(runs: np.ndarray, run: int) -> int:
    while runs[run, 3] != run:
        runs[run, 3] = runs[runs[run, 3], 3]
        run = int(runs[run, 3])
    return run


@kernel
def label_runs(runs: np.ndarray, min_area: int) -> tuple[int, int]:
    """Number the 8-connected objects of at least `min_area` from 0, and move their runs to the
    front. Returns how many runs and how many objects those are.
    """
    areas = np.empty(len(runs), np.int32)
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
