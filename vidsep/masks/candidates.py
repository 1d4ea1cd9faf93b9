"""One frame's possible objects, before the frames around have confirmed them."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.kernels import kernel
from vidsep.masks.regions import Box
from vidsep.masks.runs import draw_runs

# The columns of a table of blobs. Lengths and areas are in cells.
X, Y, AREA, EXTENT = range(4)
ODDS = 4  # the mean log odds of its being an object
NOISE = 5  # `Noise.surroundings` at its centre
_UNSEEN = -20  # the log odds of anything where nothing has changed


@dataclass(frozen=True)
class Candidates:
    runs: np.ndarray  # of pixels, in the scene's coordinates, each labelled with its blob's row
    blobs: np.ndarray
    maps: list[tuple[Box, np.ndarray]]  # the network's, wherever it was run

    def draw(self, kept: np.ndarray, grid: Grid) -> np.ndarray:
        """(height, width) uint8, with only these blobs."""
        return draw_runs(self.runs, kept, (grid.format.height, grid.format.width))

    def odds(self, which: int, grid: Grid) -> np.ndarray:
        """By cell: the log odds of OBJECT, SHADOW or GHOST."""
        odds = np.full(grid.shape(grid.cell), _UNSEEN, np.float32)
        for box, maps in self.maps:
            rows, columns = odds[box].shape
            odds[box] = maps[which, :rows, :columns]
        return odds


NOTHING = Candidates(np.zeros((0, 4), np.int32), np.zeros((0, NOISE + 1), np.float32), [])


def measure_blobs(
    runs: np.ndarray, count: int, odds: np.ndarray, box: Box, cell: int, noise: np.ndarray
) -> np.ndarray:
    """The table of the `count` blobs of `runs`. `odds` cover the box, and `noise` all cells."""
    sums = np.zeros((count, 7))
    _sum_runs(runs, odds, box[0].start, box[1].start, cell, sums)
    x, y, xx, yy, xy, mean_odds = (sums[:, 1:] / sums[:, :1]).T
    across, down = xx - x * x, yy - y * y
    longest = (across + down) / 2 + np.hypot((across - down) / 2, xy - x * y)
    extent = np.sqrt(12 * np.maximum(longest, 0) + 1)  # of a bar with that spread
    x, y = x / cell, y / cell
    columns = (
        x,
        y,
        sums[:, 0] / cell**2,
        extent / cell,
        mean_odds,
        noise[y.astype(int), x.astype(int)],
    )
    return np.array(columns, np.float32).T


@kernel
def _sum_runs(
    runs: np.ndarray, odds: np.ndarray, top: int, left: int, cell: int, sums: np.ndarray
) -> None:
    """Over each blob's pixels: 1, x, y, x², y², xy and the odds."""
    for run in range(len(runs)):
        y, first, end, own = float(runs[run, 0]), runs[run, 1], runs[run, 2], sums[runs[run, 3]]
        length, x = float(end - first), (first + end - 1) / 2
        for column, value in enumerate(
            (1.0, x, y, x * x + (length * length - 1) / 12, y * y, x * y)
        ):
            own[column] += length * value
        for column in range(first // cell, (end - 1) // cell + 1):
            inside = min(end, (column + 1) * cell) - max(first, column * cell)
            own[6] += inside * odds[runs[run, 0] // cell - top, column - left]
