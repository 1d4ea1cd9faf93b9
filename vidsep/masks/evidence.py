"""Weigh the cues into each cell's odds of being an object.

Thresholds have two parts. One is the cell's own noise. The other is a share of the strongest
contrast close by, since blur, ringing, shadows and reflections all scale with their object. That
keeps a bright object's outline tight and still finds a faint one on its own.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import enlarge
from vidsep.core.kernels import kernel
from vidsep.model.cues import COLOUR, ENERGY, LUMA, SMOOTH_LUMA, TEXTURE, measure_cues
from vidsep.model.noise import Noise

_f = np.float32  # a float64 constant would halve the width of the kernels' vectors
_ZERO, _ONE = _f(0), _f(1)
# How many deviations of its noise each cue must exceed.
LUMA_SIGMAS, _SMOOTH_SIGMAS, _COLOUR_SIGMAS = _f(3), _f(4), _f(3)
_TEXTURE_SIGMAS, _ENERGY_SIGMAS = _f(4.5), _f(1.5)
_COLOUR_WEIGHT = _f(1.5)  # levels of luma that one of chroma is worth
# Shares of the contrast within two cells.
_BLUR_SHARE = _f(0.4)  # a little under half the maximum
_SKIRT_SHARE = _f(0.2)  # below this a cell is on the object's blurred skirt, whatever its texture
_BLEED_SHARE = _f(0.12)  # which compression may smear into colour
_SMEAR_SHARE = _f(0.55)  # of the colour alone: video stores it at half the size
# Shares of the whole object's contrast.
_DARK_HALO, _BRIGHT_HALO = _f(0.1), _f(0.05)  # soft shadows are deeper than reflections
_RINGING, _ENERGY_HALO = _f(0.02), _f(0.03)
_UNSEEN_CASTER = _f(0.35)  # of the clip's contrast: what may cast a shadow from out of view...
_MID_GROUND = _f(150)  # ...on ground of so many levels. Darker ground shows less of it
_SHADOW_TINT = _f(0.05)  # of a change in brightness: skylight is bluer than the sun
_DARKEST_SHADOW, _SHADOW_FADE = _f(0.4), _f(0.15)  # of the scene's brightness
_DARKEST_CLEAR = _f(0.2)  # the same, where the scene's edges show through
_SHADOW_CONTRAST = _f(0.75)  # of its caster's, at the most
_SHADOW_DISCOUNT, _SHADED_DISCOUNT = _f(0.8), _f(0.7)  # off the odds for an object, and against
_PEDESTAL = _f(4)  # levels, so that black ground has a ratio too
# Ramps, each from where a measure begins to count to where it counts in full.
_SEE_THROUGH = _f(0.25), _f(0.58)  # the likeness of the frame's edges to the scene's
_SURELY_THROUGH = _f(0.6), _f(0.8)  # the same, in a shadow beside which its rim may be darker
_CHANGED_SIDE = _f(0.1), _f(0.52)  # the brightness cue, at which texture is believed
_MIXED = _f(-1.1), _f(-0.6)  # the net residual over its size: -1 is an even darkening
_STRONG = _f(0.4), _f(0.6)  # of the clip's contrast
_ENERGY_WEIGHT, _MOST_ENERGY = _f(1.6), _f(2.5)
MOST_ODDS = _f(1.5)  # so that no one cell outweighs its neighbours...
_CORE_ODDS = _f(5)  # ...unless it is as strong as the clip's objects get
_RESTLESS_ODDS = _f(0.6)  # leaves and waves move in clumps, so their cells count for less
_SKIRT_ODDS = _f(-0.2)  # slight, so that an outline can still bridge it
_FOREIGN_FLOOR, _FOREIGN_COLOUR = _f(1.5), _f(1.2)  # levels; times the colour cue's threshold
_SOLID_SIGMAS, _SOLID_FLOOR = _f(5), _f(2)
_NET_SHARE = _f(0.6)  # of a solid thing's residual does not cancel over its neighbourhood
_BLOB_CONTRAST = 5  # levels beyond the noise
_SHADED = _f(0.3)  # of the ground's brightness is gone
_PENUMBRA = np.ones((9, 9), np.uint8)
_NEAR = np.ones((5, 5), np.uint8)


@dataclass(frozen=True)
class Evidence:
    """All are (rows, columns) of cells."""

    odds: np.ndarray  # above 0 for an object
    foreign: np.ndarray  # 0 to 1: how surely the scene has no such brightness or colour nearby
    solid: np.ndarray  # 0 or 1: strong, and of one sign, where leaves would only trade places
    residual: np.ndarray  # of luma
    change: np.ndarray  # the cell's contrast with its background
    near: np.ndarray  # the greatest change within two cells
    near_colour: np.ndarray  # the same, of colour alone
    peak: np.ndarray  # the greatest change beyond noise in the blobs around


def weigh(cells: np.ndarray, background: np.ndarray, noise: Noise, sensitivity: float) -> Evidence:
    cues = measure_cues(cells, background)
    change, excess, odds, foreign, solid = np.empty((5, *cells.shape[1:]), np.float32)
    _measure_change(cues.sizes, noise.sigma, change, excess)
    near, peak = cv2.dilate(change, _NEAR), _peaks(excess)
    near_colour = cv2.dilate(cues.sizes[COLOUR], _NEAR)
    net, gross = cues.around()
    likeness = cues.likeness()
    shaded = cv2.dilate(likeness * (cues.residual < -_SHADED * background[0]), _PENUMBRA)
    _weigh_cells(
        cues.sizes, likeness, shaded, net, gross, noise.sigma, noise.restless, noise.swing,
        noise.reach, cells[0], background[0], excess, near, near_colour, peak,
        _f(noise.contrast), _f(sensitivity), odds, foreign, solid,
    )  # fmt: skip
    return Evidence(odds, foreign, solid, cues.residual, change, near, near_colour, peak)


def _peaks(excess: np.ndarray) -> np.ndarray:
    """Spread each blob's strongest cell over and around it, so a long shadow has its car's."""
    pooled = cv2.dilate(excess, np.ones((4, 4), np.uint8), anchor=(0, 0))[::4, ::4].copy()
    count, labels = cv2.connectedComponents((pooled > _BLOB_CONTRAST).view(np.uint8))
    labels = labels.astype(np.intp)
    strongest = np.zeros(count, np.float32)
    np.maximum.at(strongest, labels.ravel(), pooled.ravel())
    pooled = cv2.blur(cv2.dilate(strongest.take(labels), np.ones((7, 7), np.uint8)), (5, 5))
    return np.ascontiguousarray(enlarge(pooled, (4, 4), excess.shape))


@kernel
def _ramp(value: np.float32) -> np.float32:
    return min(max(value, _ZERO), _ONE)


@kernel
def _between(value: np.float32, ends: tuple[np.float32, np.float32]) -> np.float32:
    return _ramp((value - ends[0]) / (ends[1] - ends[0]))


@kernel
def _measure_change(
    sizes: np.ndarray, sigma: np.ndarray, change: np.ndarray, excess: np.ndarray
) -> None:
    for y in range(change.shape[0]):
        for x in range(change.shape[1]):
            colour = sizes[COLOUR, y, x]
            change[y, x] = np.sqrt(sizes[LUMA, y, x] ** 2 + (_COLOUR_WEIGHT * colour) ** 2)
            beyond = sizes[SMOOTH_LUMA, y, x] + colour - LUMA_SIGMAS * sigma[SMOOTH_LUMA, y, x]
            excess[y, x] = max(beyond, _ZERO)


@kernel
def _weigh_cells(
    sizes: np.ndarray,
    likeness: np.ndarray,
    shaded: np.ndarray,
    net: np.ndarray,
    gross: np.ndarray,
    sigma: np.ndarray,
    restless: np.ndarray,
    swing: np.ndarray,
    reach: np.ndarray,
    luma: np.ndarray,
    ground: np.ndarray,
    excess: np.ndarray,
    near: np.ndarray,
    near_colour: np.ndarray,
    peak: np.ndarray,
    contrast: np.float32,
    sensitivity: np.float32,
    odds: np.ndarray,
    foreign: np.ndarray,
    solid: np.ndarray,
) -> None:
    """Each cue is scaled so that 1 is its threshold; the odds are their sum of squares, less 1."""
    for y in range(odds.shape[0]):
        for x in range(odds.shape[1]):
            step, usual = sizes[LUMA, y, x], LUMA_SIGMAS * sigma[LUMA, y, x]
            ratio = (luma[y, x] + _PEDESTAL) / (abs(ground[y, x]) + _PEDESTAL)
            is_darker = luma[y, x] < ground[y, x]
            unseen = _UNSEEN_CASTER * contrast * _ramp(abs(ground[y, x]) / _MID_GROUND)
            strongest, blur = max(peak[y, x], unseen), (_BLUR_SHARE * near[y, x]) ** 2
            halo = blur + ((_DARK_HALO if is_darker else _BRIGHT_HALO) * strongest) ** 2
            smooth = min(sizes[SMOOTH_LUMA, y, x], MOST_ODDS * step) ** 2
            smooth /= (_SMOOTH_SIGMAS * sigma[SMOOTH_LUMA, y, x]) ** 2 + halo
            brightness = sensitivity * np.sqrt(max(step**2 / (usual**2 + halo), smooth))

            ringing = _RINGING * peak[y, x]
            bleed = max(_BLEED_SHARE * near[y, x], _SMEAR_SHARE * near_colour[y, x])
            tint = _COLOUR_SIGMAS**2 * (sigma[COLOUR, y, x] ** 2 + (_SHADOW_TINT * step) ** 2)
            colour = (sensitivity * sizes[COLOUR, y, x]) ** 2 / (tint + bleed**2 + ringing**2)
            # An edge marks the cells on both its sides, so it counts only on the changed one.
            texture = sizes[TEXTURE, y, x] / (_TEXTURE_SIGMAS * sigma[TEXTURE, y, x] + ringing)
            texture *= sensitivity * _between(brightness, _CHANGED_SIDE)
            # A coat as bright as the ground still differs from it, now up and now down.
            calm = _ENERGY_SIGMAS * (_ONE + restless[y, x]) * sigma[ENERGY, y, x]
            energy = sizes[ENERGY, y, x] ** 2 / (calm**2 + blur + (_ENERGY_HALO * strongest) ** 2)
            energy = _ENERGY_WEIGHT * min(sensitivity**2 * energy, _MOST_ENERGY)
            energy *= _between(net[y, x] / (sizes[ENERGY, y, x] + _f(0.1)), _MIXED)

            # A shadow lets the scene's edges through, or is fainter than the thing that casts it.
            clear = _between(likeness[y, x], _SEE_THROUGH)
            fainter = _SHADOW_CONTRAST * strongest - excess[y, x]
            fainter = _ramp(fainter / (_SHADOW_FADE * strongest + _ONE))
            rim = _between(shaded[y, x], _SURELY_THROUGH)
            fainter *= max(_ramp((ratio - _DARKEST_SHADOW) / _SHADOW_FADE), rim) * _f(is_darker)
            shadow = max(clear * _ramp((ratio - _DARKEST_CLEAR) / _SHADOW_FADE), fainter)

            texture *= _ONE - rim * fainter  # a hard shadow's own outline
            total = (min(brightness, MOST_ODDS) * (_ONE - _SHADOW_DISCOUNT * shadow)) ** 2
            total = min(
                total + colour + texture**2 + energy * (_ONE - max(clear, rim)) - _ONE, MOST_ODDS
            )
            if total < 0:  # changed, but perhaps only shaded: leave it to the outline
                total *= _ONE - _SHADED_DISCOUNT * _ramp(brightness) * (_ONE - clear)
            core = _between(excess[y, x] / contrast, _STRONG)
            total += _CORE_ODDS * core * _between(brightness, (_ONE, MOST_ODDS)) * (_ONE - shadow)
            if step + _COLOUR_WEIGHT * sizes[COLOUR, y, x] < _SKIRT_SHARE * near[y, x]:
                total = min(total, _SKIRT_ODDS)

            # A brightness or colour that the scene has nowhere nearby cannot be a leaf.
            darker, brighter = swing[0, y, x], swing[1, y, x]
            unlike = _ramp((step - (darker if is_darker else brighter)) / usual - _ONE)
            most = _RESTLESS_ODDS + _ramp(colour - _ONE) + _CORE_ODDS * unlike
            odds[y, x] = total - restless[y, x] * max(total - most, _ZERO)

            darker, brighter = reach[0, y, x], reach[1, y, x]
            beyond = sensitivity * (step - (darker if is_darker else brighter))
            unlike = max(beyond / (usual + _FOREIGN_FLOOR), colour / _FOREIGN_COLOUR)
            foreign[y, x] = _ramp(unlike - _ONE)
            is_strong = sensitivity * step > _SOLID_SIGMAS * sigma[LUMA, y, x] + _SOLID_FLOOR
            solid[y, x] = is_strong & (abs(net[y, x]) > _NET_SHARE * gross[y, x])
