"""Draw the objects at the frame's own size, by the rule that the network gives for each cell.

    log odds of a pixel = base + brighter · max(c, 0) + darker · max(−c, 0)

c is the `contrast` of the pixel's own residual, and the three terms are interpolated between
cells. `base` includes the cell's change of colour. So the network chooses each outline's
threshold, and the pixels say where it runs.
"""

import cv2
import numpy as np

from vidsep.core.kernels import inlined, kernel
from vidsep.core.pixels import Planes
from vidsep.masks.inputs import contrast
from vidsep.masks.network import BASE, BRIGHTER, DARKER, OBJECT
from vidsep.masks.regions import Box
from vidsep.model.background import View

_f = np.float32
_AROUND = np.ones((3, 3), np.uint8)


def trace_objects(view: View, box: Box, odds: np.ndarray, shift: float) -> np.ndarray:
    """The runs of the objects' pixels, unlabelled. `shift` is added to all log odds."""
    model, grid = view.model, view.model.grid
    near: np.ndarray = cv2.dilate((odds[OBJECT] > -shift).view(np.uint8), _AROUND)
    # The network is strictest beside a strong object, which would cut off a faint leg at its root.
    closed = cv2.morphologyEx(odds[BASE], cv2.MORPH_CLOSE, _AROUND)
    np.copyto(odds[BASE], closed, where=odds[OBJECT] > -shift)
    # Well inside an object, a darker pixel is no less a part of it for looking like a shadow.
    inside = cv2.erode((odds[OBJECT] > -shift).view(np.uint8), _AROUND) > 0
    np.maximum(odds[DARKER], 1, out=odds[DARKER], where=inside)
    if view.usable is not None:
        usable = view.usable[box]
        near[: len(usable), : usable.shape[1]] &= usable
    count = np.count_nonzero(grid.to_levels[0])  # the planes that hold luma
    terms = np.array(
        [(grid.to_levels[0, n], grid.black[n], *grid.limits[n]) for n in range(count)], _f
    )
    planes = tuple(np.require(plane, requirements=["C", "W"]) for plane in view.planes[:count])
    # At most every other pixel starts a run. Memory that is not written to costs nothing.
    runs = np.empty((np.count_nonzero(near) * grid.cell * (grid.cell // 2 + 1), 4), np.int32)
    if not len(runs):
        return runs
    top, left = box[0].start, box[1].start
    found = _trace(
        planes,
        model.left[:count],
        view.right,
        terms,
        odds,
        near,
        top,
        left,
        grid.cell,
        _f(shift),
        runs,
    )
    return runs[:found].copy()


@inlined
def _between(odds: np.ndarray, term: int, y: np.float32, x: np.float32) -> np.float32:
    above, left = int(y), int(x)
    below, right = min(above + 1, odds.shape[1] - 1), min(left + 1, odds.shape[2] - 1)
    across, down = x - _f(left), y - _f(above)
    upper = odds[term, above, left] + across * (odds[term, above, right] - odds[term, above, left])
    lower = odds[term, below, left] + across * (odds[term, below, right] - odds[term, below, left])
    return upper + down * (lower - upper)


@inlined
def _residual(
    planes: Planes, lefts: Planes, right: np.ndarray, terms: np.ndarray, y: int, x: int
) -> np.float32:
    """Of one pixel's luma, in levels. `terms` has each plane's gain, black and limits."""
    levels = _f(0)
    for n in range(len(planes)):
        expected = terms[n, 1]
        for a in range(len(right)):
            expected += right[a] * lefts[n][a, y, x]
        levels += terms[n, 0] * (_f(planes[n][y, x]) - min(max(expected, terms[n, 2]), terms[n, 3]))
    return levels


@kernel
def _trace(
    planes: Planes, lefts: Planes, right: np.ndarray, terms: np.ndarray, odds: np.ndarray,
    near: np.ndarray, top: int, left: int, cell: int, shift: np.float32, runs: np.ndarray,
) -> int:  # fmt: skip
    """`odds` and `near` are by cell, from the cell (top, left). Returns the number of runs."""
    height, width = planes[0].shape
    count, each, half = 0, _f(1 / cell), _f(0.5)
    for y in range(top * cell, min((top + len(near)) * cell, height)):
        row, down = y // cell - top, max((_f(y) + half) * each - half - _f(top), _f(0))
        for column in range(near.shape[1]):
            if not near[row, column]:
                continue
            for x in range((left + column) * cell, min((left + column + 1) * cell, width)):
                across = max((_f(x) + half) * each - half - _f(left), _f(0))
                change = contrast(_residual(planes, lefts, right, terms, y, x))
                weight = _between(odds, BRIGHTER if change > 0 else DARKER, down, across)
                if _between(odds, BASE, down, across) + weight * abs(change) + shift <= 0:
                    continue
                if count == 0 or runs[count - 1, 0] != y or runs[count - 1, 2] != x:
                    runs[count, 0], runs[count, 1] = y, x
                    count += 1
                runs[count - 1, 2] = x + 1
    return count
