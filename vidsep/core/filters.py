"""Filter a canvas's maps within its blocks, and enlarge coarse fields onto it."""

from typing import NamedTuple

import numpy as np

from vidsep.core.canvas import BLOCK, Canvas
from vidsep.core.kernels import helper, inlined, kernel, step
from vidsep.core.lane_memory import load, store
from vidsep.core.lanes import WIDTH, Lanes, lanes

_REACH = 4  # cells: the widest filter's


class Filter(NamedTuple):
    """Along the rows and then the columns. Past the picture's edge, that edge repeats."""

    weights: tuple[float, ...]  # symmetric, and an odd number: 9 at the most
    greatest: bool = False  # the largest of the weighted values, none negative, and not their sum


def mean_over(side: int) -> Filter:
    return Filter((1 / side,) * side)


def greatest_over(side: int) -> Filter:
    return Filter((1.0,) * side, greatest=True)


def plan(*steps: tuple[int, Filter, int]) -> np.ndarray:
    """What `run_filters` takes, from each step's source map, filter and target map."""
    table = np.zeros((len(steps), 5 + _REACH), np.float32)
    for row, (source, (weights, greatest), target) in zip(table, steps, strict=True):
        reach = len(weights) // 2
        row[:4] = source, target, reach, greatest
        row[4 : 5 + reach] = weights[reach:]
    return table


@inlined
def run_filters(canvas: Canvas, steps: np.ndarray) -> None:
    _filter_blocks(canvas.maps, canvas.blocks, canvas.shape[0], canvas.shape[1], steps)


class Enlargement(NamedTuple):
    """How the cells of a block, along either side, are mixed from a coarse field's samples."""

    to_a_block: int  # samples
    first: int  # of those mixed, counted from the block's own first
    weights: np.ndarray  # (samples mixed, BLOCK)

    @classmethod
    def linear(cls, spacing: int, centre: float, blur: int = 1) -> "Enlargement":
        """Sample i lies at cell `centre + i · spacing`. First, `blur` samples are averaged."""
        samples = np.arange(-BLOCK, BLOCK + 1)
        away = np.abs((np.arange(BLOCK) - centre) / spacing - samples[:, None])
        weights = (np.abs(samples - samples[:, None]) <= blur // 2) @ np.maximum(1 - away, 0) / blur
        used = weights.any(axis=1)
        mixed = weights[used].astype(np.float32)
        mixed.flags.writeable = False  # as a kernel's constants are, so that one signature serves
        return cls(BLOCK // spacing, int(samples[used][0]), mixed)


@kernel
def enlarge_onto(canvas: Canvas, fields: np.ndarray, how: Enlargement, target: int) -> None:
    """`fields` is (n, rows, columns), and goes to n maps from `target` on."""
    maps, blocks = canvas.maps, canvas.blocks
    to_a_block, first, weights = how
    count, rows, columns = fields.shape
    along = np.empty((len(weights), WIDTH), np.float32)
    for number in range(count):
        for n in range(len(blocks)):
            top, x = blocks[n, 0], blocks[n, 1]
            for i in range(len(weights)):
                row = min(max(top // BLOCK * to_a_block + first + i, 0), rows - 1)
                value = lanes(0)
                for j in range(len(weights)):
                    column = min(max(x // BLOCK * to_a_block + first + j, 0), columns - 1)
                    value += fields[number, row, np.uintp(column)] * load(weights, j, 0)
                store(value, along, i, 0)
            for line in range(BLOCK):
                value = lanes(0)
                for i in range(len(weights)):
                    value += weights[i, line] * load(along, i, 0)
                store(value, maps, target + number, top + line, x)


@helper
def _take_in(sofar: Lanes, value: Lanes, greatest: bool) -> Lanes:
    return max(sofar, value) if greatest else sofar + value


@helper
def _filter_one(
    maps: np.ndarray,
    blocks: np.ndarray,
    rows: int,
    columns: int,
    row: np.ndarray,
    along: np.ndarray,
    reach: int,
    greatest: bool,
) -> None:
    source, target = int(row[0]), int(row[1])
    weights = row[4], row[5], row[6], row[7], row[8]  # a tuple stays in registers
    for n in range(len(blocks)):
        top, x = blocks[n, 0], blocks[n, 1]
        if x == 0 or x + WIDTH + reach > columns:
            for y in range(max(top - reach, 0), min(top + BLOCK + reach, rows)):
                store(maps[source, y, 0], maps, source, y, -WIDTH)
                store(maps[source, y, columns - 1], maps, source, y, columns)
        for line in range(BLOCK + 2 * reach):
            y, value = min(max(top + line - reach, 0), rows - 1), lanes(0)
            for by in range(-reach, reach + 1):
                value = _take_in(value, weights[abs(by)] * load(maps, source, y, x + by), greatest)
            store(value, along, line, 0)
        for line in range(BLOCK):
            value = lanes(0)
            for by in range(-reach, reach + 1):
                taken = weights[abs(by)] * load(along, line + reach + by, 0)
                value = _take_in(value, taken, greatest)
            store(value, maps, target, top + line, x)


@step
def _filter_blocks(
    maps: np.ndarray, blocks: np.ndarray, rows: int, columns: int, steps: np.ndarray
) -> None:
    along = np.empty((BLOCK + 2 * _REACH, WIDTH), np.float32)
    for n in range(len(steps)):
        row, greatest = steps[n], steps[n, 3] > 0
        # With its reach a constant, each call's inner loops are unrolled.
        if row[2] <= 1:
            _filter_one(maps, blocks, rows, columns, row, along, 1, greatest)
        elif row[2] <= 2:
            _filter_one(maps, blocks, rows, columns, row, along, 2, greatest)
        else:
            _filter_one(maps, blocks, rows, columns, row, along, _REACH, greatest)
