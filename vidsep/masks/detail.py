"""From cells to pixels: sharpen the outlines, and add the specks that are too small for cells.

Pixels are read only along outlines and where a speck could hide, so empty areas cost nothing.
"""

import cv2
import numpy as np

from vidsep.core.kernels import kernel, scalar
from vidsep.masks.evidence import Evidence
from vidsep.model.background import View

_f = np.float32
_SQUARE = np.ones((3, 3), np.uint8)
_OUTSIDE, _INSIDE, _OUTLINE = 0, 1, 2
_MOST_VOTE = 0.47  # a pixel may overrule the cells' verdict unless they are all agreed


def draw_pixels(
    view: View, objects: np.ndarray, evidence: Evidence, sensitivity: float, min_area: int
) -> np.ndarray:
    """(height, width) uint8, in the scene's coordinates."""
    grid, noise = view.model.grid, view.model.noise
    kinds = objects
    if grid.cell > 1:
        kinds = 2 * cv2.dilate(objects, _SQUARE) - cv2.erode(objects, _SQUARE)
    # The share of its contrast that the smallest object gives to the better of two cells.
    share = min(max(min_area / 2, 1) / grid.cell**2, 0.5)
    places = np.empty((objects.size, 2), np.int32)
    limits = np.empty((objects.size, 2), np.float32)
    mask = np.zeros((objects.shape[0] * grid.cell, objects.shape[1] * grid.cell), np.uint8)
    count = _list_doubtful(
        kinds, evidence.change, cv2.blur(evidence.change, (11, 11)), evidence.near, evidence.peak,
        noise.speck_limit, noise.pixel_sigma, _f(sensitivity), _f(share), places, limits, mask,
    )  # fmt: skip
    change = np.zeros((count, grid.cell, grid.cell), np.float32)
    listed = places[:count, 0], places[:count, 1]
    colourful = 2.5 * evidence.near_colour[listed] > evidence.near[listed]
    for plane, left, black, step in zip(
        view.planes, view.model.left, grid.black, grid.format.plane_steps, strict=True
    ):
        # Coarser colour planes add nothing where brightness has the greater contrast.
        wanted = np.arange(count) if step == (1, 1) else np.flatnonzero(colourful)
        _read_change(
            plane, left, view.right, _f(black), _f(grid.plane_gain), step[0] - 1, step[1] - 1,
            places, wanted, change,
        )  # fmt: skip
    _decide(change, places, limits, objects, mask)
    return np.ascontiguousarray(mask[: grid.format.height, : grid.format.width])


@kernel
def _list_doubtful(
    kinds: np.ndarray,
    change: np.ndarray,
    surroundings: np.ndarray,
    near: np.ndarray,
    peak: np.ndarray,
    speck_limit: np.ndarray,
    pixel_sigma: np.ndarray,
    sensitivity: np.float32,
    share: np.float32,
    places: np.ndarray,
    limits: np.ndarray,
    mask: np.ndarray,
) -> int:
    """Fill in the sure cells, and list the others with their limits for a speck and an outline."""
    count, cell = 0, len(mask) // len(kinds)
    for row in range(kinds.shape[0]):
        for column in range(kinds.shape[1]):
            kind, speck = kinds[row, column], speck_limit[row, column] / sensitivity
            if kind == _OUTSIDE and change[row, column] < share * speck:
                continue
            if kind == _INSIDE:
                for y in range(cell):
                    for x in range(cell):
                        mask[np.uint64(row * cell + y), np.uint64(column * cell + x)] = 1
                continue
            # A speck stands out from its surroundings, which a shadow's edge or a halo does not.
            speck = max(speck, _f(3.5) * surroundings[row, column] / sensitivity)
            speck = max(speck, max(_f(0.45) * near[row, column], _f(0.3) * peak[row, column]))
            outline = (_f(3) * pixel_sigma[row, column] + _f(5)) / sensitivity
            outline = max(outline, _f(0.4) * near[row, column])
            places[count, 0], places[count, 1] = row, column
            limits[count, 0], limits[count, 1] = speck, outline if kind == _OUTLINE else _f(0)
            count += kind == _OUTLINE or change[row, column] >= share * speck
    return count


@scalar
def _read_change(
    plane: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    black: np.float32,
    gain: np.float32,
    row_shift: int,
    column_shift: int,
    places: np.ndarray,
    wanted: np.ndarray,
    change: np.ndarray,
) -> None:
    """Raise each wanted cell's `change` to the size of its residual in this plane."""
    cell = change.shape[1]
    last_y, last_x = plane.shape[0] - 1, plane.shape[1] - 1
    for i in wanted:
        top, first = places[i, 0] * cell, places[i, 1] * cell
        for y in range(cell):
            sample_y = np.uint64(min((top + y) >> row_shift, last_y))
            for x in range(cell):
                sample_x = np.uint64(min((first + x) >> column_shift, last_x))
                residual = _f(plane[sample_y, sample_x]) - black
                for a in range(len(right)):
                    residual -= right[a] * left[a, sample_y, sample_x]
                at = np.uint64(i), np.uint64(y), np.uint64(x)
                change[at] = max(change[at], gain * abs(residual))


@kernel
def _decide(
    change: np.ndarray,
    places: np.ndarray,
    limits: np.ndarray,
    objects: np.ndarray,
    mask: np.ndarray,
) -> None:
    count, cell, _ = change.shape
    rows, columns = objects.shape
    for i in range(count):
        row, column, speck, outline = places[i, 0], places[i, 1], limits[i, 0], limits[i, 1]
        before, after = max(column - 1, 0), min(column + 1, columns - 1)
        for y in range(cell):
            # The cells' verdict, interpolated to the pixel.
            down = (y + 0.5) / cell - 0.5
            other, down = min(row + 1, rows - 1) if down > 0 else max(row - 1, 0), abs(down)
            left = (1 - down) * objects[row, before] + down * objects[other, before]
            middle = (1 - down) * objects[row, column] + down * objects[other, column]
            right = (1 - down) * objects[row, after] + down * objects[other, after]
            for x in range(cell):
                found = change[i, y, x] > speck
                if outline > 0:
                    across = (x + 0.5) / cell - 0.5
                    verdict = middle + abs(across) * ((right if across > 0 else left) - middle)
                    vote = min(max(change[i, y, x] / outline - 1, -_MOST_VOTE), _MOST_VOTE)
                    found |= verdict + vote > 0.5
                mask[np.uint64(row * cell + y), np.uint64(column * cell + x)] = found
