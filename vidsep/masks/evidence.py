"""Weigh the cues into each cell's odds of being an object, and price outlines between cells.

Thresholds have two parts. One is the cell's own noise. The other is a share of the strongest
contrast close by, since blur, ringing, shadows and reflections all scale with their object. That
keeps a bright object's outline tight and still finds a faint one on its own.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import enlarge
from vidsep.core.kernels import kernel
from vidsep.model.cues import COLOUR, LUMA, SMOOTH_LUMA, TEXTURE, measure_cues
from vidsep.model.noise import Noise

_f = np.float32  # a float64 constant would halve the width of the kernels' vectors
_ZERO, _ONE = _f(0), _f(1)
# How many deviations of its noise each cue must exceed.
_LUMA_SIGMAS, _SMOOTH_SIGMAS, _COLOUR_SIGMAS, _TEXTURE_SIGMAS = _f(3), _f(4), _f(3), _f(4.5)
_BLUR_SHARE = _f(0.4)  # of the contrast within two cells: a little under half the maximum
_BLEED_SHARE = _f(0.12)  # of that contrast, which compression may smear into colour
_SMEAR_SHARE = _f(0.55)  # of the colour contrast there: video stores colour at half the size
_HALO_SHARE = _f(0.1)  # of the whole object's contrast
_SHADOW_TINT = _f(0.05)  # of a change in brightness: skylight is bluer than the sun
_DARKEST_SHADOW = _f(0.4)  # of the scene's brightness
_SHADOW_DISCOUNT = _f(0.8)
MOST_ODDS = _f(1.5)  # so that no one cell outweighs its neighbours...
_CORE_ODDS = _f(5)  # ...unless it is as strong as the clip's objects get
_RESTLESS_ODDS = _f(0.6)  # leaves and waves move in clumps, so their cells count for less
_BOUNDARY_COST, _LEAST_BOUNDARY_COST = _f(7), _f(0.3)
_NEAR = np.ones((5, 5), np.uint8)


@dataclass(frozen=True)
class Evidence:
    """All are (rows, columns) of cells."""

    odds: np.ndarray  # above 0 for an object
    boundary_costs: np.ndarray  # (2, ...): of an outline to the right of a cell, and below it
    change: np.ndarray  # the cell's contrast with its background
    near: np.ndarray  # the greatest change within two cells
    near_colour: np.ndarray  # the same, of colour alone
    peak: np.ndarray  # the greatest change beyond noise in the blobs around


def weigh(cells: np.ndarray, background: np.ndarray, noise: Noise, sensitivity: float) -> Evidence:
    cues = measure_cues(cells, background)
    sigma = noise.in_wind(cues.sizes[LUMA])
    change, excess, odds = (np.empty(cells.shape[1:], np.float32) for _ in range(3))
    _measure_change(cues.sizes, sigma, change, excess)
    near, peak = cv2.dilate(change, _NEAR), _peaks(excess)
    near_colour = cv2.dilate(cues.sizes[COLOUR], _NEAR)
    _weigh_cells(
        cues.sizes, cues.likeness(), sigma, noise.restless, noise.swing,
        cells[0], background[0], excess, near, near_colour, peak,
        _f(noise.contrast), _f(sensitivity), odds,
    )  # fmt: skip
    boundary_costs = np.empty((2, *odds.shape), np.float32)
    _price_boundaries(cells, background, sigma[LUMA], _f(1 / sensitivity), boundary_costs)
    return Evidence(odds, boundary_costs, change, near, near_colour, peak)


def _peaks(excess: np.ndarray) -> np.ndarray:
    """Spread each blob's strongest cell over and around it, so a long shadow has its car's."""
    pooled = cv2.dilate(excess, np.ones((4, 4), np.uint8), anchor=(0, 0))[::4, ::4].copy()
    count, labels = cv2.connectedComponents((pooled > 5).view(np.uint8))
    labels = labels.astype(np.intp)
    strongest = np.zeros(count, np.float32)
    np.maximum.at(strongest, labels.ravel(), pooled.ravel())
    pooled = cv2.blur(cv2.dilate(strongest.take(labels), np.ones((7, 7), np.uint8)), (5, 5))
    return np.ascontiguousarray(enlarge(pooled, (4, 4), excess.shape))


@kernel
def _ramp(value: np.float32) -> np.float32:
    return min(max(value, _ZERO), _ONE)


@kernel
def _measure_change(
    sizes: np.ndarray, sigma: np.ndarray, change: np.ndarray, excess: np.ndarray
) -> None:
    for y in range(change.shape[0]):
        for x in range(change.shape[1]):
            colour = sizes[COLOUR, y, x]
            change[y, x] = np.sqrt(sizes[LUMA, y, x] ** 2 + (_f(1.5) * colour) ** 2)
            beyond = sizes[SMOOTH_LUMA, y, x] + colour - _f(3) * sigma[SMOOTH_LUMA, y, x]
            excess[y, x] = max(beyond, _ZERO)


@kernel
def _weigh_cells(
    sizes: np.ndarray,
    likeness: np.ndarray,
    sigma: np.ndarray,
    restless: np.ndarray,
    swing: np.ndarray,
    luma: np.ndarray,
    background_luma: np.ndarray,
    excess: np.ndarray,
    near: np.ndarray,
    near_colour: np.ndarray,
    peak: np.ndarray,
    contrast: np.float32,
    sensitivity: np.float32,
    odds: np.ndarray,
) -> None:
    """Each cue is scaled so that 1 is its threshold; the odds are their sum of squares, less 1."""
    for y in range(odds.shape[0]):
        for x in range(odds.shape[1]):
            step, strongest = sizes[LUMA, y, x], max(peak[y, x], _f(0.35) * contrast)
            halo = (_BLUR_SHARE * near[y, x]) ** 2 + (_HALO_SHARE * strongest) ** 2
            sharp = step**2 / ((_LUMA_SIGMAS * sigma[LUMA, y, x]) ** 2 + halo)
            smooth = min(sizes[SMOOTH_LUMA, y, x], _f(1.5) * step) ** 2
            smooth /= (_SMOOTH_SIGMAS * sigma[SMOOTH_LUMA, y, x]) ** 2 + halo
            brightness = sensitivity * np.sqrt(max(sharp, smooth))

            bleed = max(_BLEED_SHARE * near[y, x], _SMEAR_SHARE * near_colour[y, x])
            tint = _COLOUR_SIGMAS**2 * (sigma[COLOUR, y, x] ** 2 + (_SHADOW_TINT * step) ** 2)
            colour = sizes[COLOUR, y, x] ** 2 / (tint + bleed**2)
            # An edge marks the cells on both its sides, so it counts only on the changed one.
            texture = sizes[TEXTURE, y, x] / (_TEXTURE_SIGMAS * sigma[TEXTURE, y, x])
            texture *= _ramp(_f(2.4) * brightness - _f(0.25))

            # A shadow lets the scene's edges through, or is fainter than the thing that casts it.
            ratio = (luma[y, x] + _f(4)) / (abs(background_luma[y, x]) + _f(4))
            clear = _ramp(_f(3) * likeness[y, x] - _f(0.75))
            fainter = _ramp((_f(0.75) * strongest - excess[y, x]) / (_f(0.15) * strongest + _ONE))
            shadow = max(clear, fainter if ratio < _ONE else _ZERO)
            shadow *= _ramp((ratio - _DARKEST_SHADOW) / _f(0.15))

            total = (min(brightness, MOST_ODDS) * (_ONE - _SHADOW_DISCOUNT * shadow)) ** 2
            total = min(total + sensitivity**2 * (colour + texture**2) - _ONE, MOST_ODDS)
            if total < 0:  # changed, but perhaps only shaded: leave it to the outline
                total *= _ONE - _f(0.7) * _ramp(brightness) * (_ONE - clear)
            core = _ramp(_f(5) * excess[y, x] / contrast - _f(2)) * _ramp(
                _f(2) * (brightness - _ONE)
            )
            total += _CORE_ODDS * core * (_ONE - shadow)

            # A brightness or colour that the scene has nowhere nearby cannot be a leaf.
            darker, brighter = swing[0, y, x], swing[1, y, x]
            beyond = step - (darker if ratio < _ONE else brighter)
            foreign = _ramp(beyond / (_f(3) * sigma[LUMA, y, x]) - _ONE)
            most = _RESTLESS_ODDS + _ramp(colour - _ONE) + _CORE_ODDS * foreign
            odds[y, x] = total - restless[y, x] * max(total - most, _ZERO)


@kernel
def _price_boundaries(
    cells: np.ndarray,
    background: np.ndarray,
    sigma: np.ndarray,
    price: np.float32,
    costs: np.ndarray,
) -> None:
    """An outline is cheap where the frame has an edge that the background does not account for."""
    _, rows, columns = cells.shape
    edges = np.zeros((2, columns), np.float32)
    for down in range(2):
        across = 1 - down
        for y in range(rows):
            for x in range(columns):
                edges[0, x] = edges[1, x] = 0
            for c in range(3):
                beside = min(y + down, rows - 1)
                here, there = cells[c, y], cells[c, beside, across:]
                was_here, was_there = background[c, y], background[c, beside, across:]
                for x in range(columns - across):
                    step = there[x] - here[x]
                    edges[0, x] += step**2
                    edges[1, x] += (step - was_there[x] + was_here[x]) ** 2
            for x in range(columns):
                usual = (_LUMA_SIGMAS * sigma[y, x]) ** 2
                flatness = usual / (usual + min(edges[0, x], edges[1, x]))
                costs[down, y, x] = price * (_LEAST_BOUNDARY_COST + _BOUNDARY_COST * flatness)
