"""A stream's noise: guessed from one frame until there is a fit, and followed between fits."""

import cv2
import numpy as np

from vidsep.core.canvas import block_shape, take_canvas
from vidsep.core.grid import Grid, enlarge
from vidsep.model.background import Model, View
from vidsep.model.cues import CUE_MAPS, CUES, LUMA, SMOOTH_LUMA, measure_cues, subtract
from vidsep.model.noise import Noise
from vidsep.model.noise_maps import Measured, measured_in, noise_maps, scene_edges

_PLACES = 4000  # cells on which the noise is guessed
_STEEPEST = 0.25  # of them count as edges
_QUIVERING = 0.7  # a quantile of the edges: those that run along a shake show none of it
_CAUTION = 2.0  # times the median size of a cue; for a normal variable 1.5 gives the deviation
_SPECK_SIGMAS = 6.0  # deviations that noise does not reach anywhere in a picture
_LEAST_SIGMA = 1.0  # levels: about what rounding gives
_CONTRAST = 60.0  # levels: a middling object's
_WINSOR = 8  # variances: a larger square counts as this, so a missed object adds little
_POOLING = 3.0  # cells over which neighbours share what one frame shows


def guess_noise(view: View) -> Noise:
    """From this frame alone: what most flat cells do, and what most edges do.

    Grain, wind and shake are all over a picture, and objects are not.
    """
    model = view.model
    places = np.flatnonzero(model.usable)
    places = places[:: len(places) // _PLACES + 1]
    if not len(places):
        return model.noise
    edges = scene_edges(model.cell_left, model.usable)
    sizes, slopes = _cue_sizes(view).reshape(CUES, -1)[:, places], edges.take(places)
    steep = slopes >= np.quantile(slopes, 1 - _STEEPEST)
    grain = np.median(sizes, axis=1)
    quiver = np.quantile(sizes[:, steep] / (slopes[steep] + _LEAST_SIGMA), _QUIVERING, axis=1)
    sigma = _CAUTION * np.maximum(grain[:, None, None], np.multiply.outer(quiver, edges))
    return _maps(measured_from(np.square(sigma, dtype=np.float32), model.grid), model)


def measured_from(variance: np.ndarray, grid: Grid) -> Measured:
    """With cautious values for all that the cues' variances do not tell."""
    luma, smooth = np.sqrt(variance[[LUMA, SMOOTH_LUMA]] + np.float32(_LEAST_SIGMA**2))
    pixel_sigma = luma * np.float32(np.sqrt(grid.cell))  # a cell's mean is steadier
    return Measured(variance, pixel_sigma, _SPECK_SIGMAS * np.stack([smooth] * 2), False, _CONTRAST)


class NoiseFollower:
    """A running mean of each cue's square, from the noise of `model` on: wind rises and falls."""

    def __init__(self, model: Model) -> None:
        self._measured = measured_in(model)

    def follow(self, view: View, shares: np.ndarray) -> Noise:
        """`shares` are what this frame counts for in each cell, from 0 to 1."""
        old, model = self._measured, view.model
        squares = np.minimum(np.square(_cue_sizes(view)), _WINSOR * np.square(model.noise.sigma))
        variance = old.variance + _pooled(shares * (squares - old.variance), model.grid)
        np.maximum(variance, old.variance * (1 - shares.max()), out=variance)
        floor = np.float32(_LEAST_SIGMA**2)
        growth = np.sqrt((variance[LUMA] + floor) / (old.variance[LUMA] + floor))
        self._measured = old._replace(
            variance=variance,
            pixel_sigma=old.pixel_sigma * growth,
            faint_limits=old.faint_limits * growth,
        )
        return _maps(self._measured, model)


def _pooled(maps: np.ndarray, grid: Grid) -> np.ndarray:
    by = grid.patch / grid.cell
    blurred = (cv2.GaussianBlur(one, (0, 0), _POOLING / by) for one in grid.patches(maps))
    return np.stack([enlarge(one, (by, by), maps.shape[1:]) for one in blurred])


def _maps(measured: Measured, model: Model) -> Noise:
    return noise_maps(measured, model.grid, model.left, model.cell_left, model.usable)


def _cue_sizes(view: View) -> np.ndarray:
    model, shape = view.model, view.model.usable.shape
    cells = view.cells
    if view.usable is not None:
        cells = np.where(view.usable, cells, view.background_cells())
    canvas = take_canvas(CUE_MAPS, shape, np.ones(block_shape(shape), np.uint8), range(0))
    subtract(canvas, cells, model.cell_left, view.right, model.grid.luma_limits)
    measure_cues(canvas, cells)
    return canvas.picture(slice(CUES))
