"""Take the clip's kind of cast shadow off its objects."""

import cv2
import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.kernels import kernel
from vidsep.masks.maps import OBJECTS
from vidsep.model.cues import RESIDUAL
from vidsep.model.shadows import Shadows, plain_runs, shade_of

_SLACK = 0.05  # of the ground's brightness: a shadow deepens towards its object
_FRINGE = np.ones((5, 5), np.uint8)  # cells: a penumbra is thinner
_REACH = np.ones((9, 9), np.uint8)
_RIM = 3  # cells around the objects, for the filters


def drop_cast_shadows(canvas: Canvas, cells: np.ndarray, shadows: Shadows) -> None:
    marked = canvas.picture(OBJECTS)
    objects = (marked > 0).view(np.uint8)
    x, y, width, height = cv2.boundingRect(objects)
    if width:
        box = np.s_[max(y - _RIM, 0) : y + height + _RIM, max(x - _RIM, 0) : x + width + _RIM]
        seen = np.ascontiguousarray(cells[:, *box])
        background = seen - canvas.picture(slice(RESIDUAL, RESIDUAL + 3))[:, *box]
        marked[box] *= _cast_shadows(objects[box].copy(), seen, background, shadows) == 0


def _cast_shadows(
    objects: np.ndarray, cells: np.ndarray, background: np.ndarray, shadows: Shadows
) -> np.ndarray:
    """The cells of `objects` that are shadow, as uint8."""
    shade = shade_of(cells, background)
    alone = (plain_runs(objects, shade) > shadows.darkest - _SLACK).view(np.uint8)
    found = np.zeros_like(objects)
    _follow_rows(
        objects, alone, (shade > shadows.darkest - _SLACK).view(np.uint8), shadows.side, found
    )
    rest = objects & ~found
    return found | (
        rest & (cv2.morphologyEx(rest, cv2.MORPH_OPEN, _FRINGE) == 0) & cv2.dilate(found, _REACH)
    )


@kernel
def _follow_rows(
    objects: np.ndarray, alone: np.ndarray, shaded: np.ndarray, side: int, found: np.ndarray
) -> None:
    """Mark each stretch of shade that holds a plain run, unless it is an object's lit side."""
    rows, columns = objects.shape
    for y in range(rows):
        first, has_run = 0, False
        for x in range(columns + 1):
            if x < columns and objects[y, x] and (alone[y, x] or shaded[y, x]):
                has_run |= alone[y, x] > 0
                continue
            if has_run:
                left, right = (
                    first > 0 and objects[y, first - 1] > 0,
                    x < columns and objects[y, x] > 0,
                )
                towards, away = (right, left) if side < 0 else (left, right)
                if towards or not away or x - first > 8:
                    for i in range(first, x):
                        found[y, i] = 1
            first, has_run = x + 1, False
