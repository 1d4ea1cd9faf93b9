"""From cells to pixels: sharpen the outlines, follow thin parts, and draw the specks.

Pixels are read only where their cell has changed, so empty areas cost nothing.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.kernels import kernel, scalar
from vidsep.masks.evidence import Evidence
from vidsep.masks.regions import Box
from vidsep.masks.specks import NO_SPECK
from vidsep.masks.thin_parts import MARGIN, SET, THIN, is_ridge, join_thin_parts
from vidsep.model.background import View
from vidsep.model.noise import Noise

_f = np.float32
_SQUARE = np.ones((3, 3), np.uint8)
_OUTSIDE, _INSIDE, _OUTLINE = 0, 1, 2
_FINE = _f(8)  # parts of a level in which residuals are stored
_COLOURFUL = 0.4  # of the contrast nearby: with less in colour, the colour planes add nothing
# What a pixel must exceed: deviations of its noise, levels on top of those, and shares of the
# contrast within three cells, of the whole object's, and of the scene's own.
_OUTLINE_SIGMAS, _OUTLINE_FLOOR, _OUTLINE_OF_NEAR = _f(3), _f(5), _f(0.3)
_LIMB_SIGMAS, _LIMB_FLOOR, _LIMB_OF_PEAK, _LIMB_OF_RELIEF = _f(4), _f(3), _f(0.06), _f(0.3)
_LIMB_OF_COLOUR = _f(0.6)  # video smears colour past an outline
_SPECK_OF_NEAR = _f(0.2)  # keeps a sharp speck from being drawn as wide as its filter
_BOLD_OF_NEAR, _BOLD_OF_PEAK = _f(0.45), _f(0.3)
_BOLD_OF_SURROUNDINGS = _f(3.5)  # a lone pixel stands out, which a shadow's edge does not
_MOST_VOTE = 0.47  # a pixel may overrule the cells' verdict unless they are all agreed...
_CLEAN = _f(25)  # ...or, at so many deviations of contrast, even then
_VERY_CLEAN = _f(45)
_CLEAN_GAIN = 8.0  # how much more sharply it then votes


class Sketch(NamedTuple):
    """What was found in the cells of one box."""

    box: Box
    objects: np.ndarray
    specks: np.ndarray
    light: np.ndarray  # the soft light's luma, which the model lacks
    evidence: Evidence
    noise: Noise


def draw_pixels(view: View, sketch: Sketch, sensitivity: float, min_area: int) -> np.ndarray:
    """The box's pixels as uint8, in the scene's coordinates."""
    grid, (box, objects, specks, light, evidence, noise) = view.model.grid, sketch
    kinds = objects
    near = cv2.dilate(evidence.near, _SQUARE)
    if grid.cell > 1:
        inner = cv2.erode(objects, _SQUARE)
        # In very clean footage a blurred skirt is evidence too, and the cells take in all of it.
        wider = cv2.dilate(near, _SQUARE)
        clean = wider > _VERY_CLEAN * (noise.pixel_sigma + 1)
        inner = np.where(clean, cv2.erode(inner, _SQUARE), inner)
        kinds, near = 2 * cv2.dilate(objects, _SQUARE) - inner, np.where(clean, wider, near)
    # The share of its contrast that the smallest object gives to the better of two cells.
    share = min(max(min_area / 2, 1) / grid.cell**2, 0.5)
    places = np.empty((objects.size, 2), np.int32)
    limits = np.empty((objects.size, 5), np.float32)
    height, width = objects.shape[0] * grid.cell, objects.shape[1] * grid.cell
    mask = np.zeros((height, width), np.uint8)
    count = _list_doubtful(
        kinds, specks, evidence.change, cv2.blur(evidence.change, (11, 11)),
        near, evidence.peak, noise.bold_limit, noise.pixel_sigma,
        np.maximum(_LIMB_OF_RELIEF * noise.relief, _LIMB_OF_COLOUR * evidence.near_colour),
        _f(sensitivity), _f(share), places, limits, mask,
    )  # fmt: skip
    places, (top, left) = places[:count], (side.start * grid.cell for side in box)
    change = np.zeros((height + 2 * MARGIN, width + 2 * MARGIN), np.int16)
    listed = places[:, 0], places[:, 1]
    colourful = places[evidence.near_colour[listed] > _COLOURFUL * evidence.near[listed]]
    for number, step in enumerate(grid.format.plane_steps):
        least, most = grid.limits[number]
        is_lit = number == 0 or grid.format.kind == "rgb"
        _read_change(
            view.planes[number], view.model.left[number], view.right, _f(grid.black[number]),
            _f(least), _f(most), _f(grid.plane_gain), step[0] - 1, step[1] - 1, top, left,
            grid.cell, places if step == (1, 1) else colourful, light, _f(is_lit), change,
        )  # fmt: skip
    if thin := _decide(change, places, limits, objects, specks, mask):
        join_thin_parts(places, grid.cell, mask, np.empty(thin, np.int64))
    return np.ascontiguousarray(mask[: grid.format.height - top, : grid.format.width - left])


@kernel
def _list_doubtful(
    kinds: np.ndarray,
    specks: np.ndarray,
    change: np.ndarray,
    surroundings: np.ndarray,
    near: np.ndarray,
    peak: np.ndarray,
    bold_limit: np.ndarray,
    pixel_sigma: np.ndarray,
    least_limb: np.ndarray,
    sensitivity: np.float32,
    share: np.float32,
    places: np.ndarray,
    limits: np.ndarray,
    mask: np.ndarray,
) -> int:
    """Fill in the sure cells. List the others, with the limits that `_decide` reads."""
    count, cell = 0, len(mask) // len(kinds)
    for row in range(kinds.shape[0]):
        for column in range(kinds.shape[1]):
            kind, bold = kinds[row, column], bold_limit[row, column] / sensitivity
            faintest = max(
                _LIMB_SIGMAS * pixel_sigma[row, column], _LIMB_OF_PEAK * peak[row, column]
            )
            # A limb one pixel wide gives its cell a share of its contrast. Half that is its side.
            may_be_limb = peak[row, column] > 0 and 2 * cell * change[row, column] > faintest
            is_faint = specks[row, column] > NO_SPECK
            if (
                kind == _OUTSIDE
                and change[row, column] < share * bold
                and not (may_be_limb or is_faint)
            ):
                continue
            if kind == _INSIDE:
                for y in range(cell):
                    for x in range(cell):
                        mask[np.uint64(row * cell + y), np.uint64(column * cell + x)] = SET
            if kind == _INSIDE and cell > 1:
                continue
            sigma, nearby, strongest = (
                pixel_sigma[row, column],
                near[row, column],
                peak[row, column],
            )
            bold = max(bold, _BOLD_OF_SURROUNDINGS * surroundings[row, column] / sensitivity)
            outline = (_OUTLINE_SIGMAS * sigma + _OUTLINE_FLOOR) / sensitivity
            limb = max(
                (_LIMB_SIGMAS * sigma + _LIMB_FLOOR) / sensitivity, _LIMB_OF_PEAK * strongest
            )
            places[count, 0], places[count, 1] = row, column
            limits[count, 0] = max(bold, max(_BOLD_OF_NEAR * nearby, _BOLD_OF_PEAK * strongest))
            limits[count, 1] = max(outline, _OUTLINE_OF_NEAR * nearby) * (kind == _OUTLINE)
            limits[count, 2] = max(limb, least_limb[row, column]) * (kind != _INSIDE)
            limits[count, 3] = min(max(nearby / (_CLEAN * (sigma + 1)), _MOST_VOTE), 1.1)
            limits[count, 4] = _SPECK_OF_NEAR * nearby
            count += 1
    return count


@scalar
def _read_change(
    plane: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    black: np.float32,
    least: np.float32,
    most: np.float32,
    gain: np.float32,
    row_shift: int,
    column_shift: int,
    box_top: int,
    box_left: int,
    cell: int,
    places: np.ndarray,
    light: np.ndarray,
    light_gain: np.float32,
    change: np.ndarray,
) -> None:
    """Put this plane's residual into `change`, in the listed cells, wherever it is the larger."""
    last_y, last_x = plane.shape[0] - 1, plane.shape[1] - 1
    for i in range(len(places)):
        top, first = places[i, 0] * cell, places[i, 1] * cell
        for y in range(top, top + cell):
            sample_y = np.uint64(min((box_top + y) >> row_shift, last_y))
            for x in range(first, first + cell):
                sample_x = np.uint64(min((box_left + x) >> column_shift, last_x))
                expected = black
                for a in range(len(right)):
                    expected += right[a] * left[a, sample_y, sample_x]
                residual = gain * (_f(plane[sample_y, sample_x]) - min(max(expected, least), most))
                residual -= light_gain * light[places[i, 0], places[i, 1]]
                at = np.uint64(y + MARGIN), np.uint64(x + MARGIN)
                residual *= _FINE
                if abs(residual) > abs(change[at]):
                    change[at] = min(max(residual, _f(-32000)), _f(32000))


@kernel
def _between(field: np.ndarray, row: int, column: int, down: float, across: float) -> float:
    """A field over the cells, at an offset of under half a cell from one's centre."""
    rows, columns = field.shape
    other = min(row + 1, rows - 1) if down > 0 else max(row - 1, 0)
    beside = min(column + 1, columns - 1) if across > 0 else max(column - 1, 0)
    down, across = abs(down), abs(across)
    own = (1 - across) * field[row, column] + across * field[row, beside]
    return (1 - down) * own + down * (
        (1 - across) * field[other, column] + across * field[other, beside]
    )


@kernel
def _decide(
    change: np.ndarray,
    places: np.ndarray,
    limits: np.ndarray,
    objects: np.ndarray,
    specks: np.ndarray,
    mask: np.ndarray,
) -> int:
    """Set the listed cells' pixels. Returns how many are marked as perhaps a thin part."""
    cell, thin = len(mask) // len(objects), 0
    for i in range(len(places)):
        row, column = places[i, 0], places[i, 1]
        bold, outline, limb, most = limits[i, 0], limits[i, 1], limits[i, 2], limits[i, 3]
        if limb == 0:
            continue
        for y in range(row * cell, (row + 1) * cell):
            down = (y + 0.5) / cell - 0.5 - row
            for x in range(column * cell, (column + 1) * cell):
                across = (x + 0.5) / cell - 0.5 - column
                size = abs(_f(change[y + MARGIN, x + MARGIN])) / _FINE
                found = size > bold
                if outline > 0:
                    vote = (1 + _CLEAN_GAIN * (most - _MOST_VOTE)) * (size / outline - 1)
                    vote = min(max(vote, -most), _MOST_VOTE)
                    found |= _between(objects, row, column, down, across) + vote > 0.5
                if specks[row, column] > NO_SPECK and size > limits[i, 4]:
                    found |= _between(specks, row, column, down, across) > 0
                mask[y, x] = found
                if found or size < limb:
                    continue
                if is_ridge(change, y + MARGIN, x + MARGIN, min(cell + 1, MARGIN)):
                    mask[y, x] = THIN
                    thin += 1
    return thin
