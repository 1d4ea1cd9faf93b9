"""A frame without its objects, their shadows and their reflections.

The hole is filled with the background, brought to the brightness of its rim. Its grain is the
residual of an empty place in the same frame. That place lies at a fixed offset, so the grain
also changes from frame to frame as the shot's own does.
"""

import cv2
import numpy as np

from vidsep.compose.evidence import Evidence
from vidsep.core.grid import enlarge, lengths
from vidsep.core.pixels import Planes, rescale, shrink
from vidsep.core.spreading import spread

_SMOOTHING = 1.5  # cells, over which a faint shadow stands out from the grain
_OF_NOISE = 1.3  # a smoothed change of so many deviations of a cell's noise is an object's trace
_REACH = 2  # widths of the objects: how far from them a reflection may lie
_GHOST = 3  # log odds: a faint reflection looks somewhat like one
_FEATHER = 7  # cells across the hole's soft rim
_GRAIN_LIMIT = 3  # deviations: more is a leaf or a speck, which must not be copied
_MOST_GAIN = 1.5  # of grain that comes from a calmer place
_BLOCK = 16  # pixels: grain is moved by whole blocks, to keep to a codec's grid
# Where grain is sought, as shares of the height and the width. The same row is most alike.
_DONORS = [(down / 4, across / 8) for down in (0, 1, -1, 2) for across in (1, -1, 2, -2, 4, 0)]


def remove_objects(frame: Evidence) -> Planes:
    """The frame's planes, which are its own wherever nothing is taken out."""
    grid = frame.grid
    if not (frame.mask.any() or (frame.shadow_odds > 0).any()):
        return frame.planes
    residual = grid.cells(frame.planes) - grid.cells(frame.background)
    traces = _traces(frame, residual).view(np.uint8)
    square = np.ones((_FEATHER, _FEATHER), np.uint8)
    hole = cv2.blur(cv2.dilate(traces, square).astype(np.float32), square.shape)
    if not hole.any():
        return frame.planes
    is_empty = hole < 1e-3
    donors = _donors(frame, is_empty)
    return tuple(_filled(frame, n, hole, is_empty, donors) for n in range(len(frame.planes)))


def _traces(frame: Evidence, residual: np.ndarray) -> np.ndarray:
    """By cell: the objects, the shadows, and whatever change is joined to either."""
    cell = frame.grid.cell
    objects = shrink(frame.mask.view(np.uint8) * np.uint8(255), (cell, cell)) > 0
    smooth = np.stack([cv2.GaussianBlur(one, (0, 0), _SMOOTHING) for one in residual])
    changed = lengths(smooth) > _OF_NOISE * frame.cell_sigma
    seeds = objects | (changed & (frame.shadow_odds > 0))
    distance = cv2.distanceTransform((~seeds).view(np.uint8), cv2.DIST_L2, 3)
    changed &= distance < _REACH * np.sqrt(np.count_nonzero(seeds))
    changed &= frame.ghost_odds < _GHOST  # or the frame is right, and the background is not
    count, labels = cv2.connectedComponents((changed | seeds).view(np.uint8))
    is_joined = np.zeros(count, bool)
    is_joined[labels[seeds]] = True
    return np.asarray(is_joined.take(labels))


def _donors(frame: Evidence, is_empty: np.ndarray) -> list[tuple[tuple[int, int], np.ndarray]]:
    """Offsets in pixels, each with the gain by cell with which it gives grain."""
    grid, donors, wanting = frame.grid, [], ~is_empty
    step, sigma = np.lcm(_BLOCK, grid.cell), frame.pixel_sigma + np.float32(1e-3)
    for down, across in _DONORS:
        shares = np.array([down * grid.format.height, across * grid.format.width])
        offset = (np.round(shares / step) * step).astype(int)
        cells = (offset // grid.cell).tolist()
        served = wanting & np.roll(is_empty, cells, (0, 1))
        if served.any():
            gain = np.minimum(sigma / np.roll(sigma, cells, (0, 1)), _MOST_GAIN)
            donors.append((tuple(offset.tolist()), gain * served))
            wanting = wanting & ~served
    return donors


def _filled(
    frame: Evidence, number: int, hole: np.ndarray, is_empty: np.ndarray,
    donors: list[tuple[tuple[int, int], np.ndarray]],
) -> np.ndarray:  # fmt: skip
    """One plane."""
    grid, plane = frame.grid, frame.planes[number]
    step = grid.format.plane_steps[number]
    by = grid.cell / step[0], grid.cell / step[1]
    residual = np.subtract(plane, frame.background[number], dtype=np.float32)
    limit = frame.pixel_sigma * np.float32(_GRAIN_LIMIT / grid.plane_gain)
    cells = np.empty_like(hole)
    grid.reduce(residual, step, cells)
    rim = spread(np.clip(cells, -limit, limit)[..., None], is_empty.astype(np.float32))[..., 0]
    rim = enlarge(cv2.blur(rim, (_FEATHER, _FEATHER)), by, plane.shape)

    share = enlarge(hole, by, plane.shape)
    if frame.allowed is not None:
        share = share * shrink(frame.allowed.astype(np.float32), step)
    ys, xs = np.nonzero(share > 1e-3)
    share, own, light = share[ys, xs], residual[ys, xs], rim[ys, xs]
    rows, columns = ys * step[0] // grid.cell, xs * step[1] // grid.cell
    grain = np.zeros_like(own)
    for (down, across), gains in donors:
        served = np.flatnonzero(gain := gains[rows, columns])
        y, x = (ys[served] - down // step[0]), (xs[served] - across // step[1])
        y, x = y % plane.shape[0], x % plane.shape[1]
        grain[served] = gain[served] * (residual[y, x] - rim[y, x])
    grain = np.clip(grain, -limit[rows, columns], limit[rows, columns])
    # Two grains that fade into each other keep their strength if their squares sum to one.
    change = share * (light - own) + np.sqrt(np.maximum(share * (2 - share), 0)) * grain
    filled = plane.copy()
    if len(change):
        filled[ys, xs] = rescale((plane[ys, xs] + change)[None], 1, 0, plane.dtype)[0]
    return filled
