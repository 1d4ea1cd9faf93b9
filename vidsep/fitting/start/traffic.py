"""Mend the scene where small things pass most of the time, as in a motorway's far lanes.

No block there ever recurs, so the mosaic holds one frame's traffic. But each patch keeps
returning to one exact value, which is the road's.
"""

import numpy as np

from vidsep.core.grid import lengths

_EXACT, _OTHER = 4, 15  # levels
_OFTEN = 0.2  # of the frames show that value, and fewer the mosaic's
_RETURNS = 3  # times, after something else was there


def mend_busy_lanes(frames: np.ndarray, scene: np.ndarray, weights: np.ndarray) -> None:
    """Move `scene` and the frames' `weights` in it onto the returning value."""
    span = int(_OFTEN * len(frames))
    if span <= _RETURNS:
        return
    rare = np.count_nonzero(lengths(frames - scene) < 2 * _EXACT, axis=0) <= span
    values = frames[..., rare]
    lumas = np.sort(values[:, 0], axis=0)
    densest = (lumas[span:] - lumas[:-span]).argmin(axis=0)
    usual = lumas[densest + span // 2, np.arange(len(densest))]
    distance = np.abs(values[:, 0] - usual)
    exact, returns, away = distance < _EXACT, np.zeros(len(usual), int), np.zeros(len(usual), bool)
    for is_exact, is_other in zip(exact, distance > _OTHER, strict=True):
        returns += is_exact & away
        away = is_other | (away & ~is_exact)
    chosen = (exact.sum(axis=0) > span) & (returns >= _RETURNS)
    road = (values * exact[:, None]).sum(axis=0) / exact.sum(axis=0, dtype=np.float32)
    chosen &= np.linalg.norm(scene[:, rare] - road, axis=0) > 2 * _EXACT
    rare[rare] = chosen
    scene[:, rare], weights[:, rare] = road[:, chosen], exact[:, chosen]
