"""Small, faint things, which only their neighbours in time can confirm."""

import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.filters import greatest_over, plan, run_filters
from vidsep.core.kernels import inlined, step
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import bits, lanes, where
from vidsep.masks.maps import CHANGED, PEAK, SPARE, SPECK_OUTLINE, SPECKS
from vidsep.model.cues import NET, SOFTENED
from vidsep.model.noise import NoiseMaps

_CLEARANCE = greatest_over(9)  # cells: an edge rings this far in the filter
_SIDE_LOBE = 1 / 3  # of a strong speck, at the most, is the ring of the other sign around it
_OWN_SHARE = 0.3  # of the contrast of the blobs around: anything weaker is their shadow or echo
_EDGE = 0.6  # of a speck's peak
_SEEDS, _SIZE, _BY_OBJECT, _LARGEST, _DARK, _BRIGHT, _DARKEST, _BRIGHTEST = range(SPARE, SPARE + 8)
_SURROUNDINGS = plan((CHANGED, _CLEARANCE, _BY_OBJECT), (_SIZE, _CLEARANCE, _LARGEST))
_PEAKS = plan((_DARK, greatest_over(5), _DARKEST), (_BRIGHT, greatest_over(5), _BRIGHTEST))


@inlined
def find_specks(canvas: Canvas, noise: NoiseMaps, sensitivity: float) -> None:
    """Fill in `SPECKS`."""
    maps, words, own_share = canvas.maps, canvas.words, _OWN_SHARE * (not noise.has_particles)
    if _sow(maps, words, noise.faint_limits, sensitivity, own_share):
        run_filters(canvas, _SURROUNDINGS)
        if _weed(maps, words):
            run_filters(canvas, _PEAKS)
            _outline(maps, words)


@step
def _sow(
    maps: np.ndarray, words: np.ndarray, limits: np.ndarray, sensitivity: float, own_share: float
) -> bool:
    sown = 0
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        response = load(maps, SOFTENED, y, x) - load(maps, NET, y, x)
        limit = where(response < 0, load_within(limits, 0, y, x), load_within(limits, 1, y, x))
        size = abs(response)
        seeds = size > max(limit / sensitivity, own_share * load(maps, PEAK, y, x))
        seeds &= load(maps, CHANGED, y, x) < 1
        store(size, maps, _SIZE, y, x)
        store(response * seeds, maps, _SEEDS, y, x)
        sown |= bits(seeds)
    return sown > 0


@step
def _weed(maps: np.ndarray, words: np.ndarray) -> bool:
    left = 0
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        seed = load(maps, _SEEDS, y, x)
        kept = abs(seed) > _SIDE_LOBE * load(maps, _LARGEST, y, x)
        kept &= load(maps, _BY_OBJECT, y, x) < 1
        store(max(0 - seed, 0) * kept, maps, _DARK, y, x)
        store(max(seed, 0) * kept, maps, _BRIGHT, y, x)
        left |= bits(kept)
    return left > 0


@step
def _outline(maps: np.ndarray, words: np.ndarray) -> None:
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        response, field = load(maps, SOFTENED, y, x) - load(maps, NET, y, x), lanes(0)
        for is_bright in range(2):
            peak = load(maps, _DARKEST + is_bright, y, x)
            share = (2 * is_bright - 1) * response / max(peak, 1e-6)
            field = max(field, where(peak > 0, SPECK_OUTLINE + share - _EDGE, 0))
        store(field, maps, SPECKS, y, x)
