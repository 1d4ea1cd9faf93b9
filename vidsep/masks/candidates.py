"""One frame's possible objects, before its neighbours in time have had their say."""

import math
from dataclasses import dataclass

import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.grid import Grid
from vidsep.core.kernels import inlined, step
from vidsep.core.lanes import WIDTH
from vidsep.masks import maps as numbers
from vidsep.masks.runs import draw_runs, find_runs
from vidsep.model.cues import RESIDUAL
from vidsep.model.noise import NoiseMaps

# The columns of a table of blobs. Lengths and areas are in cells.
X, Y, AREA, EXTENT = range(4)
STIRRING, SOLID, FOREIGN = range(4, 7)  # the shares of the blob that are so
PARTICLE = 7  # 1 for a faint speck in a clip that is full of them
_XX, _YY, _XY, _IN_FRAME, _IN_SCENE = range(8, 13)  # sums that the table does without
_LARGEST_GHOST = 0.01  # of the picture: an object larger than this may hide any edges
_GHOST = 2.0  # times as strong an outline in the background as in the frame: the fit is at fault


@dataclass(frozen=True)
class Candidates:
    runs: np.ndarray  # of pixels, in the scene's coordinates, each labelled with its blob's row
    blobs: np.ndarray

    def draw(self, kept: np.ndarray, grid: Grid) -> np.ndarray:
        """(height, width) uint8, with only these blobs."""
        return draw_runs(self.runs, kept, (grid.format.height, grid.format.width))


NOTHING = Candidates(np.zeros((0, 4), np.int32), np.zeros((0, PARTICLE + 1), np.float32))


@inlined
def measure_blobs(
    mask: np.ndarray, canvas: Canvas, cells: np.ndarray, noise: NoiseMaps, cell: int, min_area: int
) -> tuple[np.ndarray, np.ndarray]:
    """The fields of `Candidates`. Objects that share a cell, or touch by cells, are one blob."""
    runs, count = find_runs(mask, min_area)
    shape = canvas.shape[0], -(-canvas.shape[1] // WIDTH) * WIDTH
    touched, owners = np.zeros(shape, np.uint8), np.empty(shape, np.int32)
    _measure_cover(runs, cell, canvas.maps, touched)
    cell_runs = runs
    if cell > 1:
        cell_runs, count = find_runs(touched, 1)
    sums = np.zeros((count, _IN_SCENE + 1), np.float64)
    _sum_blobs(cell_runs, canvas.maps, cells, noise.stirring, touched, owners, sums)
    blobs, rows = np.empty((count, PARTICLE + 1), np.float32), np.empty((1, count), np.int32)[0]
    count = _tabulate(sums, _LARGEST_GHOST * noise.stirring.size, noise.has_particles, blobs, rows)
    return runs[: _relabel(runs, cell, owners, rows)], blobs[:count]


@step
def _measure_cover(runs: np.ndarray, cell: int, maps: np.ndarray, touched: np.ndarray) -> None:
    """Leaves each touched cell's share of set pixels in `COVER`."""
    each = np.float32(1 / cell**2)
    for run in range(len(runs)):
        row, first, end = runs[run, 0] // cell, runs[run, 1], runs[run, 2]
        for column in range(first // cell, (end - 1) // cell + 1):
            inside = min(end, (column + 1) * cell) - max(first, column * cell)
            maps[numbers.COVER, np.uintp(row), np.uintp(column)] += each * np.float32(inside)
            touched[np.uintp(row), np.uintp(column)] = 1


@step
def _sum_blobs(
    runs: np.ndarray,
    maps: np.ndarray,
    cells: np.ndarray,
    stirring: np.ndarray,
    touched: np.ndarray,
    owners: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Each blob's moments and shares, and the step across its outline in frame and background."""
    rows, columns = stirring.shape
    for run in range(len(runs)):
        y, first, end, blob = int(runs[run, 0]), runs[run, 1], runs[run, 2], runs[run, 3]
        area = across = squares = stirs = solid = foreign = objects = 0.0
        for x in range(first, end):
            at = np.uintp(y), np.uintp(x)
            share, owners[at] = maps[numbers.COVER, at[0], at[1]], blob
            maps[numbers.COVER, at[0], at[1]] = 0  # a limb's root may lie outside the blocks
            area, across, squares = area + share, across + share * x, squares + share * x * x
            stirs += share * stirring[at]
            solid += share * maps[numbers.SOLID, at[0], at[1]]
            foreign += share * maps[numbers.FOREIGN, at[0], at[1]]
            objects += maps[numbers.OBJECTS, at[0], at[1]]
            above, below = (
                touched[np.uintp(max(y - 1, 0)), at[1]],
                touched[min(y + 1, rows - 1), at[1]],
            )
            if above and below and first < x < end - 1:
                continue
            for side in range(4):
                sign = 1 - 2 * (side % 2)
                down, right = (sign, 0) if side < 2 else (0, sign)
                out_y, out_x = min(max(y + down, 0), rows - 1), min(max(x + right, 0), columns - 1)
                if touched[out_y, out_x]:
                    continue
                in_y, in_x = min(max(y - down, 0), rows - 1), min(max(x - right, 0), columns - 1)
                if not touched[in_y, in_x]:  # one cell further in, where there is one
                    in_y, in_x = y, x
                for c in range(3):
                    edge = cells[c, in_y, in_x] - cells[c, out_y, out_x]
                    new = maps[RESIDUAL + c, in_y, in_x] - maps[RESIDUAL + c, out_y, out_x]
                    sums[blob, _IN_FRAME] += abs(edge)
                    sums[blob, _IN_SCENE] += abs(edge - new)
        sums[blob, AREA] += area
        sums[blob, X] += across
        sums[blob, Y] += area * y
        sums[blob, _XX] += squares
        sums[blob, _YY] += area * y * y
        sums[blob, _XY] += across * y
        sums[blob, STIRRING] += stirs
        sums[blob, SOLID] += solid
        sums[blob, FOREIGN] += foreign
        sums[blob, PARTICLE] += objects


@step
def _tabulate(
    sums: np.ndarray, largest_ghost: float, has_particles: bool, blobs: np.ndarray, rows: np.ndarray
) -> int:
    """List the blobs that are no ghosts, and count them. `rows` gets each one's, or -1."""
    count = 0
    for blob in range(len(sums)):
        area, rows[blob] = sums[blob, AREA], -1
        if area <= largest_ghost and sums[blob, _IN_SCENE] > _GHOST * sums[blob, _IN_FRAME]:
            continue
        for column in range(PARTICLE):
            blobs[count, column] = sums[blob, column] / area
        x, y = sums[blob, X] / area, sums[blob, Y] / area
        across, down = sums[blob, _XX] / area - x * x, sums[blob, _YY] / area - y * y
        skew = sums[blob, _XY] / area - x * y
        longest = (across + down) / 2 + math.hypot((across - down) / 2, skew)
        blobs[count, AREA] = area
        blobs[count, EXTENT] = math.sqrt(12 * max(longest, 0.0) + 1)  # of a bar with that spread
        blobs[count, PARTICLE] = has_particles and sums[blob, PARTICLE] == 0
        rows[blob] = count
        count += 1
    return count


@step
def _relabel(runs: np.ndarray, cell: int, owners: np.ndarray, rows: np.ndarray) -> int:
    count = 0
    for run in range(len(runs)):
        row = rows[owners[runs[run, 0] // cell, runs[run, 1] // cell]]
        for column in range(3):
            runs[count, column] = runs[run, column]
        runs[count, 3] = row
        count += row >= 0
    return count
