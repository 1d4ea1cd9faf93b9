"""Bands of flicker that a rolling shutter draws down the picture, as a gain for each row.

Soft bands take two components. Hard-edged ones would take dozens, so they are divided out.
"""

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes, white_of

_COLUMNS = 48  # of a picture are enough for a row's gain
_PEDESTAL = np.float32(8)  # levels: keeps the ratio of two dark cells near 1
_SHARP = 0.05  # the bend in the log gain from row to row that marks a band's edge
_ACROSS = 0.75  # of the width, at the least, shows that edge


def has_hard_bands(lumas: list[np.ndarray], usable: np.ndarray) -> bool:
    """Whether most pictures differ from the next by edges that run right across."""
    lumas = [_logs(luma, usable) for luma in lumas]
    if len(lumas) < 4 or min(lumas[0].shape) < _COLUMNS // 2:
        return False
    changes = np.diff(lumas, axis=0)
    steps = np.nan_to_num(changes[:, 2:] - changes[:, :-2])
    low, high = np.quantile(steps, [1 - _ACROSS, _ACROSS], axis=2)
    shared = np.maximum(low, 0) + np.minimum(high, 0)
    bends = np.abs(shared[:, 2:] - shared[:, :-2]).max(axis=1)
    return bool(np.median(bends) > _SHARP)


def row_gains(luma: np.ndarray, scene: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """By row of cells, with a geometric mean of 1: the exposure is left to the components."""
    ratios = np.sort(_logs(luma, usable) - _logs(scene, usable), axis=1)
    # The middle of the densest third, which an object seldom holds.
    span = ratios.shape[1] // 3
    first = np.nan_to_num(ratios[:, span:] - ratios[:, :-span], nan=np.inf).argmin(axis=1)
    logs = np.take_along_axis(ratios, first[:, None] + np.arange(span + 1), axis=1).mean(axis=1)
    known = np.isfinite(logs)
    return np.exp(np.where(known, logs - logs[known].sum() / max(known.sum(), 1), 0))


def with_gains(planes: Planes, gains: np.ndarray, grid: Grid) -> Planes:
    scaled = []
    for plane, black, (rows, _) in zip(planes, grid.black, grid.format.plane_steps, strict=True):
        places = ((np.arange(len(plane)) + 0.5) * rows) / grid.cell - 0.5
        by_row = np.interp(places, np.arange(len(gains)), gains).astype(np.float32)[:, None]
        values = (plane - np.float32(black)) * by_row + np.float32(black)
        if plane.dtype.kind == "u":
            values = np.clip(values + 0.5, 0, white_of(plane.dtype))
        scaled.append(values.astype(plane.dtype))
    return tuple(scaled)


def _logs(luma: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """In a few columns, and NaN where ignored."""
    luma = np.where(usable, luma, np.float32(np.nan))
    some = cv2.resize(luma, (min(_COLUMNS, luma.shape[1]), len(luma)), interpolation=cv2.INTER_AREA)
    return np.log(np.maximum(some, 0) + _PEDESTAL)
