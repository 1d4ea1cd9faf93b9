"""What a few samples of each frame say of a window: its levels, blank frames and usual light."""

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import Levels, measure_levels
from vidsep.core.pixels import Planes
from vidsep.fitting.sampled.completion import Factors
from vidsep.fitting.sampled.draws import plane_places
from vidsep.fitting.sampled.entries import Entries

_FEWEST = 16  # samples of a frame, to judge it by
_LEVEL_SPELLS, _LEVEL_SAMPLES = 48, 4000  # runs of samples that stand for whole frames
_PILED = 0.0005  # of the samples, at one extreme value: the sensor clipped there
_FLAT = 0.04  # of the scene's contrast: a frame with less is blank
_CAPTIONS = 0.06  # of a blank frame, at either end of its values, may be a clock or "no signal"
_SAME_LIGHT = 12.0  # levels, root mean square
_LIGHTS = 300  # frames among which the usual light is sought
_FAR, _FAR_OF_USUAL = 12.0, 4.0  # levels, and times the window's median misfit on top of them


def levels_of(entries: Entries, everything: np.ndarray) -> Levels:
    """From values as stored. `everything` is (samples, planes), and gives the extremes."""
    total = len(entries.places)
    if total == 0:
        return measure_levels(entries.format, np.zeros((1, 0)))
    spells = int(np.clip(total // _LEVEL_SAMPLES, 1, _LEVEL_SPELLS))
    at = np.linspace(0, total - 1, min(total, spells * _LEVEL_SAMPLES)).astype(int)
    lumas = entries.values[at, 0].reshape(spells, -1)
    free = measure_levels(entries.format, lumas)
    bounded = measure_levels(entries.format, lumas, [tuple(everything.T)])
    # A sample's extremes are the sensor's only if values pile up there.
    values = everything[:, 0] if entries.format.kind == "yuv" else everything
    least, most = (
        bounded if np.count_nonzero(values == extreme) > _PILED * values.size else free
        for extreme in (values.min(), values.max())
    )
    return free._replace(least=least.least, most=most.most)


def blank_frames(entries: Entries) -> np.ndarray:
    """Which frames show nothing: black, white or grey."""
    judged = entries.counts >= _FEWEST
    if not judged.any():
        return judged
    lumas = entries.values[:, 0][entries.probes].astype(np.float32)
    darkest, middle, brightest = np.quantile(lumas, [_CAPTIONS, 0.5, 1 - _CAPTIONS], axis=1)
    contrasts = brightest - darkest
    vivid = judged & (contrasts >= np.quantile(contrasts[judged], 0.9) / 2)
    limit = _FLAT * np.median(contrasts[vivid])
    blank = judged & (contrasts < limit)
    # A bare scene is as flat, but is most of what the other frames show too.
    others = lumas[vivid][:: np.count_nonzero(vivid) // _FEWEST + 1]
    for frame in np.flatnonzero(blank):
        blank[frame] = np.median(np.abs(others - middle[frame])) > 2 * limit
    return blank


def commonest_light(left: Planes, right: np.ndarray, grid: Grid) -> np.ndarray:
    """The mean time factor of the frames whose light most others share."""
    some = right[:: len(right) // _LIGHTS + 1]
    rows = left[0].reshape(len(left[0]), -1)
    lit = some @ rows[:, :: rows.shape[1] // _LIGHTS + 1].astype(np.float64) * grid.plane_gain
    gram = lit @ lit.T / lit.shape[1]
    apart = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    alike = np.exp(-apart.clip(0) / _SAME_LIGHT**2)
    return np.average(some, axis=0, weights=alike[alike.sum(axis=1).argmax()]).astype(np.float32)


def unexplained(entries: Entries, factors: Factors, grid: Grid) -> np.ndarray:
    """For each frame, the share of its sample that is far from its background."""
    judged = entries.counts >= _FEWEST
    if not judged.any():
        return np.zeros(entries.frames)
    places = plane_places(grid.format)[0][entries.places[entries.probes]]
    expected = sum(
        plane.take(places) * factor[:, None]
        for plane, factor in zip(factors.left[0], factors.right.T, strict=True)
    )
    misfits = np.abs(entries.values[:, 0][entries.probes] - expected)
    limit = _FAR + _FAR_OF_USUAL * np.median(misfits[judged, ::8])
    return np.where(judged, np.mean(misfits > limit, axis=1), 0)
