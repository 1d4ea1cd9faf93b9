"""From cells to pixels: sharpen the outlines, follow thin parts, and draw the specks.

Pixels are read only where their cell is in doubt, so empty areas cost nothing.
"""

import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.kernels import helper, inlined, kernel, step
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import WIDTH, Lanes, bits, lane_numbers, lanes, spread, where
from vidsep.masks import pixel_limits as limits
from vidsep.masks.maps import LIGHT, OBJECTS, SPECK_OUTLINE, SPECKS
from vidsep.masks.pixel_limits import COLOURFUL, DOUBTFUL, KIND, MOST_VOTE
from vidsep.masks.thin_parts import MARGIN, SET, THIN, is_ridge, join_thin_parts
from vidsep.model.background import View

_FINE = 8.0  # parts of a level in which residuals are stored
_MOST_STORED = 32000.0
_CLEAN_GAIN = 8.0  # how much more sharply a pixel votes in clean footage


def read_change(canvas: Canvas, words: np.ndarray, view: View) -> np.ndarray:
    """The residual's pixels where the cells of these words are in doubt, with a margin."""
    model, grid = view.model, view.model.grid
    height, width = grid.format.height, grid.format.width
    change = np.zeros((height + 2 * MARGIN, -(-width // WIDTH) * WIDTH + 2 * MARGIN), np.int16)
    for number, steps in enumerate(grid.format.plane_steps):
        _read_change(
            canvas.maps, words, np.ascontiguousarray(view.planes[number]), model.left[number],
            view.right, grid.black[number], *grid.limits[number], grid.plane_gain, *steps,
            grid.cell, width, DOUBTFUL if steps == (1, 1) else COLOURFUL,
            float(number == 0 or grid.format.kind == "rgb"), change,
        )  # fmt: skip
    return change


@inlined
def draw_pixels(
    canvas: Canvas, words: np.ndarray, change: np.ndarray, cell: int, width: int
) -> np.ndarray:
    """The mask as uint8, in the scene's coordinates, in whole words."""
    mask = np.zeros((change.shape[0] - 2 * MARGIN, change.shape[1] - 2 * MARGIN), np.uint8)
    thin, (rows, columns) = np.empty((len(words) * cell * cell, 2), np.int32), canvas.shape
    count = _decide(canvas.maps, words, rows, columns, cell, width, change, mask, thin)
    join_thin_parts(thin[:count], mask, np.empty((count * WIDTH, 2), np.int32))
    return mask


@kernel
def _read_change(
    maps: np.ndarray,
    words: np.ndarray,
    plane: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    black: float,
    least: float,
    most: float,
    gain: float,
    row_step: int,
    column_step: int,
    cell: int,
    width: int,
    least_kind: int,
    light_gain: float,
    change: np.ndarray,
) -> None:
    """Put this plane's residual into `change`, in cells of that kind, wherever it is the larger."""
    height, samples = len(change) - 2 * MARGIN, lane_numbers() * (1 / column_step)
    for n in range(len(words)):
        row, column = words[n, 0], words[n, 1]
        for part in range(cell):
            own = (lane_numbers() + (part * WIDTH + 0.5)) * (1 / cell)
            x = column * cell + part * WIDTH
            wanted = spread(load(maps, KIND, row, column), own) > least_kind - 0.5
            if x >= width or bits(wanted) == 0:
                continue
            light = light_gain * spread(load(maps, LIGHT, row, column), own)
            for y in range(row * cell, min((row + 1) * cell, height)):
                sample_y, sample_x, expected = y >> row_step - 1, x >> column_step - 1, lanes(black)
                for a in range(len(right)):
                    expected += right[a] * load_within(left, a, sample_y, sample_x)
                residual = load_within(plane, sample_y, sample_x) - min(max(expected, least), most)
                residual = _FINE * (gain * spread(residual, samples) - light)
                residual = min(max(residual, -_MOST_STORED), _MOST_STORED)
                sofar = load(change, y + MARGIN, x + MARGIN)
                larger = where(wanted & (abs(residual) > abs(sofar)), residual, sofar)
                store(larger, change, y + MARGIN, x + MARGIN)


@helper
def _along(
    maps: np.ndarray, number: int, row: int, column: int, columns: int, own: Lanes, across: Lanes
) -> Lanes:
    """A map between its cells, for pixels that lie in lanes `own`, `across` from their centres."""
    centre, at = load(maps, number, row, column), lane_numbers() + column
    left = where(at > 0, load(maps, number, row, column - 1), centre)
    right = where(at < columns - 1, load(maps, number, row, column + 1), centre)
    beside = where(across > 0, spread(right, own), spread(left, own))
    return (1 - abs(across)) * spread(centre, own) + abs(across) * beside


@helper
def _around(
    maps: np.ndarray,
    number: int,
    row: int,
    column: int,
    shape: tuple[int, int],
    own: Lanes,
    across: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """`_along` in this row, and its change towards the rows above and below."""
    above = middle = below = lanes(0)
    for by in range(-1, 2):
        other = min(max(row + by, 0), shape[0] - 1)
        above, middle, below = (
            middle,
            below,
            _along(maps, number, other, column, shape[1], own, across),
        )
    return middle, above - middle, below - middle


@step
def _decide(
    maps: np.ndarray,
    words: np.ndarray,
    rows: int,
    columns: int,
    cell: int,
    width: int,
    change: np.ndarray,
    mask: np.ndarray,
    thin: np.ndarray,
) -> int:
    """Set the words' pixels. List the words of pixels that may hold a thin part, and count them."""
    count, shape, reach = 0, (rows, columns), min(cell + 1, MARGIN)
    for n in range(len(words)):
        row, column = words[n, 0], words[n, 1]
        for part in range(cell):
            own = (lane_numbers() + (part * WIDTH + 0.5)) * (1 / cell)
            x, kind = column * cell + part * WIDTH, spread(load(maps, KIND, row, column), own)
            listed = (kind > 0) & (lane_numbers() < width - x)
            if bits(listed) == 0:
                continue
            across = own - spread(lane_numbers(), own) - 0.5
            bold = spread(load(maps, limits.BOLD, row, column), own)
            outline = spread(load(maps, limits.OUTLINE, row, column), own)
            limb = spread(load(maps, limits.LIMB, row, column), own)
            most = spread(load(maps, limits.VOTE, row, column), own)
            in_speck = spread(load(maps, SPECKS, row, column), own) > 0
            objects = specks = lanes(0), lanes(0), lanes(0)
            if bits(outline > 0):
                objects = _around(maps, OBJECTS, row, column, shape, own, across)
            if bits(in_speck):
                specks = _around(maps, SPECKS, row, column, shape, own, across)
            speck = spread(load(maps, limits.SPECK, row, column), own)
            for y in range(row * cell, min((row + 1) * cell, len(mask))):
                down = (y + 0.5) / cell - 0.5 - row
                up, down = max(-down, 0.0), max(down, 0.0)
                signed = load(change, y + MARGIN, x + MARGIN)
                size = abs(signed) / _FINE
                vote = (1 + _CLEAN_GAIN * (most - MOST_VOTE)) * (size / max(outline, 1e-6) - 1)
                vote = min(max(vote, 0 - most), MOST_VOTE)
                covered = objects[0] + up * objects[1] + down * objects[2]
                found = (size > bold) | ((outline > 0) & (covered + vote > 0.5))
                covered = specks[0] + up * specks[1] + down * specks[2]
                found |= in_speck & (size > speck) & (covered > SPECK_OUTLINE)
                ridge = listed & ~found & (size > limb)
                if bits(ridge):
                    ridge &= is_ridge(change, signed, y + MARGIN, x + MARGIN, reach)
                    thin[count, 0], thin[count, 1] = y, x
                    count += bits(ridge) > 0
                store(where(listed & found, SET, THIN * lanes(ridge)), mask, y, x)
    return count
