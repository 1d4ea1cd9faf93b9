"""Add to the background the soft light that the model has no component for."""

from functools import cache

import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.filters import Enlargement, enlarge_onto
from vidsep.core.kernels import kernel
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import lanes, sum_by_four, total
from vidsep.masks.contrast import LUMA_SIGMAS
from vidsep.masks.maps import LIGHT, SPARE
from vidsep.model.background import Model
from vidsep.model.cues import GROUND, LUMA, RESIDUAL
from vidsep.model.soft_light import PEDESTAL, STRIDE, find_light

_SMALLEST_LIGHT = 0.03  # of the picture: soft light changes more
_FAINTEST = 12.0  # levels: fainter light passes for a shadow or a reflection as it is
_UNEVEN = 0.15  # of the change, from one cell to the next
_DEEPEST = 0.5  # of the ground's brightness is gone, at the most, over much of a soft shadow
_EDGE_SIGMAS = 1.5  # of luma: less is no edge to the light


def add_soft_light(canvas: Canvas, cells: np.ndarray, model: Model, gust: float) -> None:
    grid, noise = model.grid, model.noise
    if _count_lit(canvas.maps, canvas.words, noise.sigma) < _SMALLEST_LIGHT * cells[0].size:
        return
    sigma = (
        noise.sigma[LUMA] if gust == 1 else noise.sigma[LUMA] * (1 + (gust - 1) * noise.restless)
    )
    step = grid.patch // grid.cell
    frame = grid.patches(cells)
    background = frame - grid.patches(canvas.picture(slice(RESIDUAL, RESIDUAL + 3)))
    light = find_light(frame, background, _EDGE_SIGMAS * sigma[::step, ::step], enclosed=False)
    if light is not None:
        enlarge_onto(canvas, light, _from_tiles(STRIDE * step), SPARE)
        _relight(canvas.maps, canvas.words, cells, *grid.luma_limits)


@cache
def _from_tiles(spacing: int) -> Enlargement:
    return Enlargement.linear(spacing, spacing - 0.5)


@kernel
def _count_lit(maps: np.ndarray, words: np.ndarray, sigmas: np.ndarray) -> float:
    """The cells that have changed clearly and evenly, and no more than light would change them."""
    count = lanes(0)
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        residual, sigma = load(maps, RESIDUAL, y, x), load_within(sigmas, LUMA, y, x)
        mean = sum_by_four(residual) / 4
        lit = abs(residual) > max(LUMA_SIGMAS * sigma, _FAINTEST)
        lit &= abs(residual - mean) < _UNEVEN * abs(mean) + sigma
        count += lit & (residual > -_DEEPEST * load(maps, GROUND, y, x))
    return total(count)


@kernel
def _relight(
    maps: np.ndarray, words: np.ndarray, cells: np.ndarray, least: float, most: float
) -> None:
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        gain, before = load(maps, SPARE, y, x), load(maps, GROUND, y, x)
        ground = min(max((before + PEDESTAL) * gain - PEDESTAL, least), most)
        residual = load_within(cells, 0, y, x) - ground
        store(ground, maps, GROUND, y, x)
        store(ground - before, maps, LIGHT, y, x)
        store(residual, maps, RESIDUAL, y, x)
        store(abs(residual), maps, LUMA, y, x)
        for channel in range(1, 3):
            seen = load_within(cells, channel, y, x)
            lit = gain * (seen - load(maps, RESIDUAL + channel, y, x))
            store(seen - lit - load(maps, SPARE + channel, y, x), maps, RESIDUAL + channel, y, x)
