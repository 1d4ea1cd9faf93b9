"""Weigh the cues into each cell's odds of being an object.

Thresholds have two parts. One is the cell's own noise. The other is a share of the strongest
contrast close by, since blur, ringing, shadows and reflections all scale with their object. That
keeps a bright object's outline tight and still finds a faint one on its own.
"""

import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.filters import Filter, greatest_over, plan, run_filters
from vidsep.core.kernels import helper, inlined, step
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import Lanes, bits, ramp, root, square, where
from vidsep.masks.contrast import COLOUR_WEIGHT, LUMA_SIGMAS
from vidsep.masks.maps import EXCESS, FOREIGN, NEAR, NEAR_COLOUR, ODDS, PEAK, SIGMA, SOLID, SPARE
from vidsep.model import cues
from vidsep.model.cues import COLOUR, ENERGY, GROUND, LUMA, NET, RESIDUAL, SMOOTH_LUMA, TEXTURE
from vidsep.model.noise import NoiseMaps

# How many deviations of its noise each cue must exceed.
_SMOOTH_SIGMAS, _COLOUR_SIGMAS = 4.0, 3.0
_TEXTURE_SIGMAS, _ENERGY_SIGMAS = 4.5, 1.5
# Shares of the contrast within two cells.
_BLUR_SHARE = 0.4  # a little under half the maximum
_SKIRT_SHARE = 0.2  # below this a cell is on the object's blurred skirt, whatever its texture
_BLEED_SHARE = 0.12  # which compression may smear into colour
_SMEAR_SHARE = 0.55  # of the colour alone: video stores it at half the size
# Shares of the whole object's contrast.
_DARK_HALO, _BRIGHT_HALO = 0.1, 0.05  # soft shadows are deeper than reflections
_RINGING, _ENERGY_HALO = 0.02, 0.03
_UNSEEN_CASTER = 0.35  # of the clip's contrast: what may cast a shadow from out of view...
_MID_GROUND = 150.0  # ...on ground of so many levels. Darker ground shows less of it
_SHADOW_TINT = 0.05  # of a change in brightness: skylight is bluer than the sun
_DARKEST_SHADOW, _SHADOW_FADE = 0.4, 0.15  # of the scene's brightness
_DARKEST_CLEAR = 0.2  # the same, where the scene's edges show through
_SHADOW_CONTRAST = 0.75  # of its caster's, at the most
_SHADOW_DISCOUNT, _SHADED_DISCOUNT = 0.8, 0.7  # off the odds for an object, and against
_PEDESTAL = 4.0  # levels, so that black ground has a ratio too
# Ramps, each from where a measure begins to count to where it counts in full.
_SEE_THROUGH = 0.25, 0.58  # the likeness of the frame's edges to the scene's
_SURELY_THROUGH = 0.6, 0.8  # the same, in a shadow beside which its rim may be darker
_CHANGED_SIDE = 0.1, 0.52  # the brightness cue, at which texture is believed
_MIXED = -1.1, -0.6  # the net residual over its size: -1 is an even darkening
_STRONG = 0.4, 0.6  # of the clip's contrast
_ENERGY_WEIGHT, _MOST_ENERGY = 1.6, 2.5
MOST_ODDS = 1.5  # so that no one cell outweighs its neighbours...
_CORE_ODDS = 5.0  # ...unless it is as strong as the clip's objects get
_RESTLESS_ODDS = 0.6  # leaves and waves move in clumps, so their cells count for less
_SKIRT_ODDS = -0.2  # slight, so that an outline can still bridge it
_FOREIGN_FLOOR, _FOREIGN_COLOUR = 1.5, 1.2  # levels; times the colour cue's threshold
_SOLID_SIGMAS, _SOLID_FLOOR = 5.0, 2.0
_NET_SHARE = 0.6  # of a solid thing's residual does not cancel over its neighbourhood
_SHADED = 0.3  # of the ground's brightness is gone
_BARE = 0.3  # the energy of edges, in levels squared, below which none are alike

# The likeness is near 1 where the background's edges show through, and near 0 where they do not.
_GROSS, _SHARED, _ALL, _LIKENESS, _IN_SHADE, _PENUMBRA = range(SPARE, SPARE + 6)
_EDGE_POOL = Filter((0.01, 0.07, 0.145, 0.18, 0.19, 0.18, 0.145, 0.07, 0.01))
_POOLED = plan(
    (LUMA, cues.NEIGHBOURHOOD, _GROSS),
    (cues.SHARED_EDGES, _EDGE_POOL, _SHARED),
    (cues.ALL_EDGES, _EDGE_POOL, _ALL),
)
_SPREAD = plan((_IN_SHADE, greatest_over(9), _PENUMBRA))


@inlined
def weigh(canvas: Canvas, noise: NoiseMaps, sensitivity: float) -> bool:
    """Fill in `ODDS`, `FOREIGN` and `SOLID`. Returns whether any odds are in favour."""
    run_filters(canvas, _POOLED)
    _measure_likeness(canvas.maps, canvas.words)
    run_filters(canvas, _SPREAD)
    return _weigh_cells(
        canvas.maps, canvas.words, noise.restless, noise.swing, noise.reach, noise.contrast,
        sensitivity,
    )  # fmt: skip


@step
def _measure_likeness(maps: np.ndarray, words: np.ndarray) -> None:
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        likeness = load(maps, _SHARED, y, x) / (load(maps, _ALL, y, x) + _BARE)
        is_dark = load(maps, RESIDUAL, y, x) < -_SHADED * load(maps, GROUND, y, x)
        store(likeness, maps, _LIKENESS, y, x)
        store(likeness * is_dark, maps, _IN_SHADE, y, x)


@helper
def _between(value: Lanes, ends: tuple[float, float]) -> Lanes:
    return ramp((value - ends[0]) * (1 / (ends[1] - ends[0])))


@step
def _weigh_cells(
    maps: np.ndarray,
    words: np.ndarray,
    restlessness: np.ndarray,
    swing: np.ndarray,
    reach: np.ndarray,
    contrast: float,
    sensitivity: float,
) -> bool:
    """Each cue is scaled so that 1 is its threshold; the odds are their sum of squares, less 1."""
    in_favour = 0
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        residual, ground = load(maps, RESIDUAL, y, x), load(maps, GROUND, y, x)
        near, peak, excess = (
            load(maps, NEAR, y, x),
            load(maps, PEAK, y, x),
            load(maps, EXCESS, y, x),
        )
        sigma, restless = load(maps, SIGMA + LUMA, y, x), load_within(restlessness, y, x)
        change, usual, is_darker = abs(residual), LUMA_SIGMAS * sigma, residual < 0
        ratio = (ground + residual + _PEDESTAL) / (abs(ground) + _PEDESTAL)
        unseen = _UNSEEN_CASTER * contrast * ramp(abs(ground) / _MID_GROUND)
        strongest, blur = max(peak, unseen), square(_BLUR_SHARE * near)
        halo = blur + square(where(is_darker, _DARK_HALO, _BRIGHT_HALO) * strongest)
        smooth = square(min(load(maps, SMOOTH_LUMA, y, x), MOST_ODDS * change))
        smooth /= square(_SMOOTH_SIGMAS * load(maps, SIGMA + SMOOTH_LUMA, y, x)) + halo
        brightness = sensitivity * root(max(square(change) / (square(usual) + halo), smooth))

        ringing, tinted = _RINGING * peak, load(maps, COLOUR, y, x)
        bleed = max(_BLEED_SHARE * near, _SMEAR_SHARE * load(maps, NEAR_COLOUR, y, x))
        tint = square(load(maps, SIGMA + COLOUR, y, x)) + square(_SHADOW_TINT * change)
        colour = square(sensitivity * tinted)
        colour /= _COLOUR_SIGMAS**2 * tint + square(bleed) + square(ringing)
        # An edge marks the cells on both its sides, so it counts only on the changed one.
        texture = load(maps, TEXTURE, y, x) * sensitivity * _between(brightness, _CHANGED_SIDE)
        texture /= _TEXTURE_SIGMAS * load(maps, SIGMA + TEXTURE, y, x) + ringing
        # A coat as bright as the ground still differs from it, now up and now down.
        size, net = load(maps, ENERGY, y, x), load(maps, NET, y, x)
        calm = _ENERGY_SIGMAS * (1 + restless) * load(maps, SIGMA + ENERGY, y, x)
        energy = square(sensitivity * size) / (
            square(calm) + blur + square(_ENERGY_HALO * strongest)
        )
        energy = _ENERGY_WEIGHT * min(energy, _MOST_ENERGY) * _between(net / (size + 0.1), _MIXED)

        # A shadow lets the scene's edges through, or is fainter than the thing that casts it.
        clear = _between(load(maps, _LIKENESS, y, x), _SEE_THROUGH)
        rim = _between(load(maps, _PENUMBRA, y, x), _SURELY_THROUGH)
        fainter = ramp((_SHADOW_CONTRAST * strongest - excess) / (_SHADOW_FADE * strongest + 1))
        fainter *= max(ramp((ratio - _DARKEST_SHADOW) / _SHADOW_FADE), rim) * is_darker
        shadow = max(clear * ramp((ratio - _DARKEST_CLEAR) / _SHADOW_FADE), fainter)

        texture *= 1 - rim * fainter  # a hard shadow's own outline
        odds = square(min(brightness, MOST_ODDS) * (1 - _SHADOW_DISCOUNT * shadow))
        odds = min(odds + colour + square(texture) + energy * (1 - max(clear, rim)) - 1, MOST_ODDS)
        # Changed, but perhaps only shaded: leave it to the outline.
        odds *= 1 - _SHADED_DISCOUNT * ramp(brightness) * (1 - clear) * (odds < 0)
        core = _between(excess / contrast, _STRONG) * _between(brightness, (1.0, MOST_ODDS))
        odds += _CORE_ODDS * core * (1 - shadow)
        on_skirt = change + COLOUR_WEIGHT * tinted < _SKIRT_SHARE * near
        odds = where(on_skirt, min(odds, _SKIRT_ODDS), odds)

        # A brightness or colour that the scene has nowhere nearby cannot be a leaf.
        beyond = change - where(is_darker, load_within(swing, 0, y, x), load_within(swing, 1, y, x))
        most = _RESTLESS_ODDS + ramp(colour - 1) + _CORE_ODDS * ramp(beyond / usual - 1)
        odds -= restless * max(odds - most, 0)
        store(odds, maps, ODDS, y, x)
        in_favour |= bits(odds > 0)

        beyond = change - where(is_darker, load_within(reach, 0, y, x), load_within(reach, 1, y, x))
        unlike = max(sensitivity * beyond / (usual + _FOREIGN_FLOOR), colour / _FOREIGN_COLOUR)
        store(ramp(unlike - 1), maps, FOREIGN, y, x)
        is_strong = sensitivity * change > _SOLID_SIGMAS * sigma + _SOLID_FLOOR
        store(is_strong & (abs(net) > _NET_SHARE * load(maps, _GROSS, y, x)), maps, SOLID, y, x)
    return in_favour > 0
