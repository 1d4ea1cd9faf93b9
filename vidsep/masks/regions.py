"""A cheap first look, so that the quiet parts of a frame cost nothing more."""

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.model.cues import COLOUR, ENERGY, LUMA, SMOOTH_LUMA

Box = tuple[slice, slice]

_f = np.float32
_TILE = 4  # cells across
# In deviations, and each a little under what the later stages ask for.
_CELL_SIGMAS, _MEAN_SIGMAS, _ENERGY_SIGMAS, _COLOUR_SIGMAS = _f(4.5), _f(2.3), _f(1.7), _f(2.3)
_MARGIN = np.ones((5, 5), np.uint8)  # tiles: room for the filters, and for a faint part
_BOX_COST = 6000  # cells that take as long as the calls for one more box


def changed_boxes(
    cells: np.ndarray, background: np.ndarray, sigma: np.ndarray, sensitivity: float
) -> list[Box]:
    """Boxes that do not touch, around all that may be an object."""
    rows, columns = cells.shape[1:]
    tiles = np.zeros((-(-rows // _TILE), -(-columns // _TILE)), np.uint8)
    _test_tiles(cells, background, sigma, _f(sensitivity), tiles)
    if not tiles.any():
        return []
    tiles, count = cv2.dilate(tiles, _MARGIN), 0
    while True:  # boxes that overlap merge
        boxes = cv2.connectedComponentsWithStats(tiles)[2][1:, :4].tolist()
        if len(boxes) in (1, count):
            break
        count = len(boxes)
        for x, y, width, height in boxes:
            tiles[y : y + height, x : x + width] = 1
    whole = cv2.boundingRect(tiles)
    apart = sum(width * height * _TILE**2 + _BOX_COST for *_, width, height in boxes)
    if apart >= whole[2] * whole[3] * _TILE**2 + _BOX_COST:
        boxes = [whole]
    return [
        np.s_[y * _TILE : min((y + h) * _TILE, rows), x * _TILE : min((x + w) * _TILE, columns)]
        for x, y, w, h in boxes
    ]


@kernel
def _test_tiles(
    cells: np.ndarray,
    background: np.ndarray,
    sigma: np.ndarray,
    sensitivity: np.float32,
    tiles: np.ndarray,
) -> None:
    _, rows, columns = cells.shape
    sums = np.zeros((5, tiles.shape[1] * _TILE), np.float32)  # three channels, energy, extreme
    for row in range(len(tiles)):
        for term in range(len(sums)):
            for x in range(columns):
                sums[term, x] = 0
        for y in range(row * _TILE, min((row + 1) * _TILE, rows)):
            for c in range(3):
                for x in range(columns):
                    sums[c, x] += cells[c, y, x] - background[c, y, x]
            for x in range(columns):
                sums[3, x] += abs(cells[0, y, x] - background[0, y, x])
            for x in range(columns):
                size = abs(cells[0, y, x] - background[0, y, x])
                sums[4, x] = max(sums[4, x], size / sigma[LUMA, y, x])
        y, each = min(row * _TILE + 1, rows - 1), sensitivity / _f(_TILE**2)
        for column in range(tiles.shape[1]):
            luma = blue = red = energy = extreme = _f(0)
            for x in range(column * _TILE, (column + 1) * _TILE):
                luma, blue, red = luma + sums[0, x], blue + sums[1, x], red + sums[2, x]
                energy, extreme = energy + sums[3, x], max(extreme, sums[4, x])
            x = min(column * _TILE + 1, columns - 1)
            tiles[row, column] = (
                (sensitivity * extreme > _CELL_SIGMAS)
                | (each * abs(luma) > _MEAN_SIGMAS * sigma[SMOOTH_LUMA, y, x])
                | (each * energy > _ENERGY_SIGMAS * sigma[ENERGY, y, x])
                | (each * (abs(blue) + abs(red)) > _COLOUR_SIGMAS * sigma[COLOUR, y, x])
            )
