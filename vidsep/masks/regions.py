"""A cheap first look, so that the quiet parts of a frame cost nothing more."""

import numpy as np

from vidsep.core.canvas import BLOCK, block_shape
from vidsep.core.kernels import inlined, kernel
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import WIDTH, bits, lane_numbers, lanes, sum_by_four
from vidsep.model.background import View
from vidsep.model.cues import COLOUR, ENERGY, LUMA, SMOOTH_LUMA

_TILE = BLOCK // 2  # cells across; a tile's width is left around each, for the filters
# In deviations, and each a little under what the later stages ask for.
_CELL_SIGMAS, _MEAN_SIGMAS, _ENERGY_SIGMAS, _COLOUR_SIGMAS = 4.5, 2.3, 1.7, 2.3
_LONE = 1.3  # times those, for a tile whose neighbours are all quiet


def changed_blocks(view: View, cells: np.ndarray, sensitivity: float) -> np.ndarray:
    """The blocks around all that may be an object, as uint8."""
    model, (rows, columns) = view.model, block_shape(cells.shape[1:])
    blocks = np.empty((rows, columns), np.uint8)
    _test_tiles(
        cells.reshape(3, -1), model.cell_left.reshape(len(view.right), 3, -1), view.right,
        model.noise.sigma, *model.grid.luma_limits, sensitivity, blocks,
    )  # fmt: skip
    return blocks


@kernel
def _test_tiles(
    seen: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    sigma: np.ndarray,
    least: float,
    most: float,
    sensitivity: float,
    blocks: np.ndarray,
) -> None:
    _, rows, columns = sigma.shape
    # 1 for a changed tile, and 2 for one that needs no neighbour; with a rim.
    tiles = np.zeros((2 * blocks.shape[0] + 2, 2 * blocks.shape[1] + 2), np.uint8)
    band = np.empty((3, _TILE * columns + 2 * WIDTH), np.float32)  # one row of tiles' background
    for top in range(0, rows, _TILE):
        middle, height = min(top + 1, rows - 1), min(_TILE, rows - top)
        for channel in range(3):
            # One component at a time, so that memory is read in order. Light changes colour
            # smoothly, so there one row will do, and the scene's own is added below.
            first, count = (
                (middle * columns, columns) if channel else (top * columns, height * columns)
            )
            for at in range(0, count + WIDTH, WIDTH):
                store(0, band, channel, at)
            for a in range(min(channel, 1), len(right)):
                weight = right[a]
                for at in range(0, count, WIDTH):
                    value = weight * load_within(left, a, channel, first + at)
                    store(load(band, channel, at) + value, band, channel, at)
        for x in range(0, columns, WIDTH):
            inside = lane_numbers() < columns - x
            luma = energy = extreme = colour = lanes(0)
            for at in range(x, height * columns, columns):
                expected = min(max(load(band, 0, at), least), most)
                residual = (load_within(seen, 0, top * columns + at) - expected) * inside
                luma, energy = luma + residual, energy + abs(residual)
                extreme = max(extreme, abs(residual))
            for channel in range(1, 3):
                tint = -height * load(band, channel, x)
                for at in range(top * columns + x, (top + height) * columns, columns):
                    tint += load_within(seen, channel, at) - right[0] * load_within(
                        left, 0, channel, at
                    )
                colour += abs(sum_by_four(tint * inside))
            means = max(
                abs(sum_by_four(luma))
                / (_MEAN_SIGMAS * load_within(sigma, SMOOTH_LUMA, middle, x)),
                sum_by_four(energy) / (_ENERGY_SIGMAS * load_within(sigma, ENERGY, middle, x)),
            )
            means = max(means, colour / (_COLOUR_SIGMAS * load_within(sigma, COLOUR, middle, x)))
            strength = sensitivity * max(
                sum_by_four(means) / _TILE**3,
                extreme / (_CELL_SIGMAS * load_within(sigma, LUMA, middle, x)),
            )
            changed, sure = bits(strength > 1), bits(strength > _LONE)
            row, column = top // _TILE + 1, x // _TILE + 1
            tiles[row, column] = (changed & 15 > 0) + (sure & 15 > 0)
            tiles[row, column + 1] = (changed > 15) + (sure > 15)
    _choose_blocks(tiles, blocks)


@inlined
def _choose_blocks(tiles: np.ndarray, blocks: np.ndarray) -> None:
    rows, columns = blocks.shape
    for y in range(rows):
        for x in range(columns):
            blocks[y, x] = 0
    for y in range(1, 2 * rows + 1):
        for x in range(1, 2 * columns + 1):
            if tiles[y, x] == 0:
                continue
            support = 0
            for i in range(9):
                support += tiles[y + i // 3 - 1, x + i % 3 - 1]
            if support > 1:
                above, left = max(y - 2, 0) // 2, max(x - 2, 0) // 2
                below, right = min(y // 2, rows - 1), min(x // 2, columns - 1)
                blocks[above, left] = blocks[above, right] = 1
                blocks[below, left] = blocks[below, right] = 1
