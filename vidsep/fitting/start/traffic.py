"""Mend the scene where small things are always passing: far lanes, or a field of particles.

No block there ever recurs, so the mosaic holds one frame's traffic. Single patches tell more.
"""

import cv2
import numpy as np

from vidsep.core.grid import lengths

_EXACT, _OTHER = 4, 15  # levels
_OFTEN = 0.2  # of the frames show that value, and fewer the mosaic's
_RETURNS = 3  # times, after something else was there
_CROWDED = 0.4  # of the patches around
_SPECK = 5  # patches: the median over so many leaves out a small thing


def mend_specks(frames: np.ndarray, scene: np.ndarray, weights: np.ndarray) -> None:
    """The same, onto the median in time, wherever `scene` has a speck which that lacks."""
    place = np.argpartition(frames[:, 0], len(frames) // 2, axis=0)[len(frames) // 2]
    middle = np.take_along_axis(frames, place[None, None], axis=0)[0]
    around, ground = (
        np.stack([cv2.medianBlur(one, _SPECK) for one in it]) for it in (scene, middle)
    )
    chosen = lengths(around - ground) < _EXACT
    chosen &= lengths(scene - ground) > lengths(middle - ground) + _EXACT / 2
    # Specks lie apart. A plain thing that rests on a texture lacks all of that.
    chosen &= cv2.blur(chosen.astype(np.float32), (2 * _SPECK + 1,) * 2) < _CROWDED
    values = frames[..., chosen]
    near = np.linalg.norm(values - middle[:, chosen], axis=1) < _EXACT
    scene[:, chosen] = (values * near[:, None]).sum(axis=0) / near.sum(axis=0)
    weights[:, chosen] = near


def mend_busy_lanes(frames: np.ndarray, scene: np.ndarray, weights: np.ndarray) -> None:
    """Move `scene` and the frames' `weights` in it onto a value that keeps returning exactly."""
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
