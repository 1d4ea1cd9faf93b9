"""Measure camera shake, by robust Gauss-Newton on the scene's edges, from coarse to fine.

Edges serve where corners would not: a road's markings all run one way.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from vidsep.core.filters import soften
from vidsep.model.warping import STILL, rescaled

_LANDMARKS = 900
_FEWEST_LANDMARKS = 16  # twice the unknowns
_SURROUNDINGS = (15, 15)  # samples
_MID_GREY, _PEDESTAL = np.float32(150), np.float32(30)  # levels: contrast as if on a mid grey
_EDGE = 4.0  # levels of that contrast; in the search, no edge counts for more
_LOST = 3.0  # levels of misfit at the median landmark
_LEAST_WON = 0.05  # of the landmarks fit only once the motion is applied
_GAINED = 0.75  # of the misfit may be left; resampling alone smooths away some noise
_SPREAD = 0.65  # of the picture's width and height, over which those landmarks lie
_MOST_STRETCH = 0.2
_CONVERGED = 0.04  # samples
_STIFF, _SUPPLE = 300.0, 0.3  # the pull against turning and stretching: at small sizes, and large
SMALLEST_SIDE = 24


@dataclass(frozen=True)
class _Level:
    """The reference's landmarks at one size."""

    places: np.ndarray  # (3, n): x, y and 1
    values: np.ndarray
    design: np.ndarray  # (8, n): how the values change with the affine terms, gain and offset
    to_unit: np.ndarray  # (3, 3): takes places to the range -1 to 1, where the terms are alike

    @classmethod
    def of(cls, luma: np.ndarray, usable: np.ndarray) -> "_Level":
        across, down = cv2.Sobel(luma, -1, 1, 0) / 8, cv2.Sobel(luma, -1, 0, 1) / 8
        strength = cv2.magnitude(across, down) * usable
        # The strongest edge of each tile, so that no one object can hold them all.
        size = max(1, round(np.sqrt(luma.size / _LANDMARKS)))
        rows, columns = luma.shape[0] // size, luma.shape[1] // size
        tiles = strength[: rows * size, : columns * size].reshape(rows, size, columns, size)
        best = tiles.swapaxes(1, 2).reshape(rows, columns, -1).argmax(axis=2)
        y = (np.arange(rows)[:, None] * size + best // size).ravel()
        x = (np.arange(columns) * size + best % size).ravel()
        y, x = y[usable[y, x]], x[usable[y, x]]
        half = max(luma.shape) / 2
        to_unit = np.array([[1, 0, -luma.shape[1] / 2], [0, 1, -luma.shape[0] / 2], [0, 0, half]])
        places = np.stack([x, y, np.ones_like(x)])
        unit = to_unit @ places / half
        design = np.vstack([across[y, x] * unit, down[y, x] * unit, luma[y, x] / 10, unit[2]])
        return cls(places.astype(np.float32), luma[y, x], design.astype(np.float32), to_unit / half)

    @cached_property
    def strong(self) -> np.ndarray:
        """The landmarks on real edges, not on the noise of a bare surface."""
        strength = np.hypot(self.design[2], self.design[5])
        return strength >= max(np.median(strength), 2) if len(strength) else strength > 0

    def residual(self, luma: np.ndarray, motion: np.ndarray) -> np.ndarray:
        """NaN where a landmark is out of view."""
        x, y = (motion.astype(np.float32) @ self.places)[:, None]
        return cv2.remap(luma, x, y, cv2.INTER_LINEAR, borderValue=np.nan)[0] - self.values

    def refine(self, luma: np.ndarray, motion: np.ndarray, stiffness: float) -> np.ndarray:
        light = np.zeros(2)
        pull = np.diag([stiffness, stiffness, 0.01] * 2 + [1e-3, 1e-3])
        for _ in range(10):
            residual = self.residual(luma, motion) - light @ self.design[6:]
            seen = np.isfinite(residual)
            if seen.sum() < _FEWEST_LANDMARKS:
                break
            residual = np.where(seen, residual, 0)
            scale = 3 * np.sort(np.abs(residual[seen]))[seen.sum() // 2] + 0.5
            weighted = self.design * (seen / (scale**2 + residual**2))
            step = np.linalg.solve(weighted @ self.design.T + pull, weighted @ residual)
            motion = motion - step[:6].reshape(2, 3) @ self.to_unit
            light += step[6:]
            if np.abs(step[:6]).max() < _CONVERGED:
                break
        return motion


class Aligner:
    def __init__(self, reference: np.ndarray, usable: np.ndarray) -> None:
        self._usable = usable
        self._levels = []
        pyramid = self._pyramid(reference)
        self._search_depth = min(2, len(pyramid) - 1)
        self._template = np.clip(pyramid[self._search_depth], -_EDGE, _EDGE)
        for luma in pyramid:
            away = cv2.resize(
                usable.astype(np.float32), luma.shape[::-1], interpolation=cv2.INTER_AREA
            )
            away = cv2.erode(away, np.ones((7, 7), np.uint8), borderValue=0)
            self._levels.append(_Level.of(luma, away > 0.99))

    def find(self, luma: np.ndarray) -> np.ndarray:
        """The frame's motion, or none if no motion fits it better."""
        return self.measure(luma)[0]

    def measure(self, luma: np.ndarray) -> tuple[np.ndarray, bool]:
        """The motion, and whether it is beyond doubt."""
        pyramid, level = self._pyramid(luma), self._levels[0]
        if level.strong.sum() < _FEWEST_LANDMARKS:
            return STILL, False
        motion = self._descend(pyramid, len(pyramid) - 1, STILL)
        if np.median(self._misfits(pyramid[0], motion)) > _LOST:
            other = self._descend(pyramid, self._search_depth, self._search(pyramid))
            motion = min(motion, other, key=lambda one: np.median(self._misfits(pyramid[0], one)))
        # Following a large object would fit some landmarks, and lose those that were right.
        before, after = (self._misfits(pyramid[0], candidate) for candidate in (STILL, motion))
        close = 1 + np.sort(np.minimum(before, after))[len(before) // 2]
        won = (after < close) & (before > 1.5 * close)
        lost = np.mean((before < close) & (after > 1.5 * close))
        sane = np.abs(motion[:, :2] - np.eye(2)).max() < _MOST_STRETCH
        if lost > won.mean() or not sane:
            return STILL, False
        if won.mean() < _LEAST_WON + 2 * lost or np.median(after) > _GAINED * np.median(before):
            return motion, False
        # On a bare floor nothing is lost by following the animal, but it is not everywhere.
        first, last = np.quantile(level.places[:2, level.strong][:, won], [0.05, 0.95], axis=1)
        return motion, bool(np.all(last - first > _SPREAD * np.array(luma.shape[::-1])))

    def _descend(self, pyramid: list[np.ndarray], top: int, motion: np.ndarray) -> np.ndarray:
        for depth in range(top, -1, -1):
            if len(self._levels[depth].values) >= _FEWEST_LANDMARKS:
                stiffness = _STIFF if depth > 1 else _SUPPLE
                motion = self._levels[depth].refine(pyramid[depth], motion, stiffness)
            motion = rescaled(motion, (2, 2)) if depth else motion
        return motion

    def _search(self, pyramid: list[np.ndarray]) -> np.ndarray:
        """The best of all shifts, for when a large object has led the descent astray."""
        margin = min(self._template.shape) // 6
        signs = np.clip(pyramid[self._search_depth], -_EDGE, _EDGE)
        signs = np.pad(signs, margin)
        x, y = cv2.minMaxLoc(cv2.matchTemplate(signs, self._template, cv2.TM_CCORR))[3]
        return np.array([[1.0, 0, x - margin], [0, 1, y - margin]])

    def _misfits(self, luma: np.ndarray, motion: np.ndarray) -> np.ndarray:
        """The size of the residual on the stronger edges."""
        level = self._levels[0]
        return np.nan_to_num(np.abs(level.residual(luma, motion)), nan=1e9)[level.strong]

    def _pyramid(self, luma: np.ndarray) -> list[np.ndarray]:
        """Contrast with the surroundings, which light hardly changes, at ever smaller sizes."""
        # Softened, or resampling would seem to help just by smoothing the noise.
        pyramid = [soften(luma * self._usable)]
        while min(pyramid[-1].shape) >= 2 * SMALLEST_SIDE:
            rows, columns = (size // 2 for size in pyramid[-1].shape)
            even = pyramid[-1][: 2 * rows, : 2 * columns]
            pyramid.append(soften(cv2.resize(even, (columns, rows), interpolation=cv2.INTER_AREA)))
        around = [cv2.blur(level, _SURROUNDINGS) for level in pyramid]
        pairs = zip(pyramid, around, strict=True)
        return [_MID_GREY * (level - mean) / (np.abs(mean) + _PEDESTAL) for level, mean in pairs]
