"""What a cell is judged against: this frame's noise, and the contrast of the things around."""

import numpy as np

from vidsep.core.canvas import BLOCK, Canvas
from vidsep.core.filters import Enlargement, enlarge_onto, greatest_over, plan, run_filters
from vidsep.core.kernels import inlined, step
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import lane_numbers, root, square, where
from vidsep.masks.maps import CHANGE, EXCESS, NEAR, NEAR_COLOUR, PEAK, SIGMA
from vidsep.model.cues import COLOUR, CUES, GROUND, LUMA, SMOOTH_LUMA
from vidsep.model.noise import NoiseMaps

LUMA_SIGMAS = 3.0  # deviations of its noise that a change of brightness must exceed
COLOUR_WEIGHT = 1.5  # levels of luma that one of chroma is worth
_LONE_LIGHT = 40  # the squared length of a time factor that one keyframe has to itself
_RARE = 0.4  # of that: from here on, a light was learnt from few frames...
_RARE_ERROR = (0.08, 0.08, 0.025, 0.025, 0.04)  # ...and each cue errs by so much of it
_BLOB_CONTRAST = 5  # levels beyond the noise
_TILE = BLOCK // 2  # cells across, in which blobs are found
_HALO = 3  # tiles around a blob
_FROM_TILES = Enlargement.linear(_TILE, (_TILE - 1) / 2, blur=5)
_NEARBY = plan((CHANGE, greatest_over(5), NEAR), (COLOUR, greatest_over(5), NEAR_COLOUR))


def rarity_of(right: np.ndarray) -> float:
    """From 0 to 1: on how few frames the light of this time factor was learnt."""
    rarity = min(float(right @ right - 1) / _LONE_LIGHT, 1.0)
    return rarity * (rarity > _RARE)


@inlined
def measure_contrast(
    canvas: Canvas, noise: NoiseMaps, cell_left: np.ndarray, gust: float, rarity: float
) -> None:
    """Fill in `SIGMA`, `CHANGE`, `EXCESS`, `NEAR`, `NEAR_COLOUR` and `PEAK`."""
    rows, columns = -(-canvas.shape[0] // BLOCK) * 2, -(-canvas.shape[1] // BLOCK) * 2
    tiles = np.zeros((1, rows, columns), np.float32)[0]
    maps, words = canvas.maps, canvas.words
    _measure_change(maps, words, noise.sigma, noise.restless, cell_left, gust, rarity, tiles)
    run_filters(canvas, _NEARBY)
    peaks = np.zeros((1, rows, columns + BLOCK), np.float32)
    _spread_peaks(tiles, peaks)
    enlarge_onto(canvas, peaks, _FROM_TILES, PEAK)


@step
def _measure_change(
    maps: np.ndarray,
    words: np.ndarray,
    usual: np.ndarray,
    restless: np.ndarray,
    cell_left: np.ndarray,
    gust: float,
    rarity: float,
    tiles: np.ndarray,
) -> None:
    """`tiles` get their greatest excess."""
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        wind = 1 + (gust - 1) * load_within(restless, y, x)
        for cue in range(CUES):
            sigma = wind * load_within(usual, cue, y, x)
            if rarity > 0:
                light = load(maps, GROUND, y, x) - load_within(cell_left, 0, 0, y, x)
                sigma = root(square(sigma) + square(rarity * _RARE_ERROR[cue] * light))
            store(sigma, maps, SIGMA + cue, y, x)
        colour = load(maps, COLOUR, y, x)
        change = root(square(load(maps, LUMA, y, x)) + square(COLOUR_WEIGHT * colour))
        excess = load(maps, SMOOTH_LUMA, y, x) + colour
        excess -= LUMA_SIGMAS * load(maps, SIGMA + SMOOTH_LUMA, y, x)
        store(change, maps, CHANGE, y, x)
        store(max(excess, 0), maps, EXCESS, y, x)
    for n in range(len(words)):
        y, x = np.uintp(words[n, 0]), np.uintp(words[n, 1])
        for half in range(2):
            at = y // np.uintp(_TILE), x // np.uintp(_TILE) + np.uintp(half)
            greatest = tiles[at]
            for lane in range(_TILE):
                greatest = max(greatest, maps[EXCESS, y, x + np.uintp(half * _TILE + lane)])
            tiles[at] = greatest


@step
def _spread_peaks(tiles: np.ndarray, peaks: np.ndarray) -> None:
    """Spread each blob's strongest tile over and around it, so a long shadow has its car's."""
    rows, columns = tiles.shape
    blob = np.empty((tiles.size, 2), np.int32)
    for seed_y in range(rows):
        for seed_x in range(columns):
            strongest = tiles[seed_y, seed_x]
            if strongest <= _BLOB_CONTRAST:
                continue
            blob[0, 0], blob[0, 1], tiles[seed_y, seed_x] = seed_y, seed_x, 0
            done, count = 0, 1
            while done < count:
                y, x = blob[done, 0], blob[done, 1]
                done += 1
                for next_y in range(max(y - 1, 0), min(y + 2, rows)):
                    for next_x in range(max(x - 1, 0), min(x + 2, columns)):
                        if tiles[next_y, next_x] > _BLOB_CONTRAST:
                            strongest = max(strongest, tiles[next_y, next_x])
                            blob[count, 0], blob[count, 1], tiles[next_y, next_x] = (
                                next_y,
                                next_x,
                                0,
                            )
                            count += 1
            for n in range(count):
                y, x = blob[n, 0], blob[n, 1]
                first = max(x - _HALO, 0)
                around = where(lane_numbers() < x + _HALO + 1 - first, strongest, 0)
                for row in range(max(y - _HALO, 0), min(y + _HALO + 1, rows)):
                    store(max(load(peaks, 0, row, first), around), peaks, 0, row, first)
