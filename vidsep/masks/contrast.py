"""What a cell is judged against: this frame's noise, and the contrast of the things around."""

import numpy as np

from vidsep.core.canvas import BLOCK, Canvas, block_shape
from vidsep.core.filters import Enlargement, enlarge_onto, greatest_over, plan, run_filters
from vidsep.core.kernels import kernel
from vidsep.core.labels import label
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import lane_numbers, root, square, where
from vidsep.masks.maps import CHANGE, EXCESS, NEAR, NEAR_COLOUR, PEAK, SIGMA
from vidsep.model.background import View
from vidsep.model.cues import COLOUR, CUES, GROUND, LUMA, SMOOTH_LUMA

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


def measure_contrast(canvas: Canvas, view: View, gust: float) -> None:
    """Fill in `SIGMA`, `CHANGE`, `EXCESS`, `NEAR`, `NEAR_COLOUR` and `PEAK`."""
    model, (rows, columns) = view.model, block_shape(canvas.shape)
    rarity = min(float(view.right @ view.right - 1) / _LONE_LIGHT, 1)
    tiles = np.zeros((2 * rows, 2 * columns), np.float32)
    _measure_change(
        canvas.maps, canvas.words, model.noise.sigma, model.noise.restless, model.cell_left, gust,
        float(rarity * (rarity > _RARE)), tiles,
    )  # fmt: skip
    run_filters(canvas, _NEARBY)
    count, labels = label(tiles > _BLOB_CONTRAST)
    peaks = np.zeros((1, 2 * rows, 2 * columns + BLOCK), np.float32)
    _spread_peaks(tiles, labels, np.zeros(count, np.float32), peaks)
    enlarge_onto(canvas, peaks, _FROM_TILES, PEAK)


@kernel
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


@kernel
def _spread_peaks(
    tiles: np.ndarray, labels: np.ndarray, strongest: np.ndarray, peaks: np.ndarray
) -> None:
    """Spread each blob's strongest tile over and around it, so a long shadow has its car's."""
    rows, columns = tiles.shape
    for y in range(rows):
        for x in range(columns):
            if labels[y, x] > 0:
                strongest[labels[y, x]] = max(strongest[labels[y, x]], tiles[y, x])
    for y in range(rows):
        for x in range(columns):
            if labels[y, x] > 0:
                first = max(x - _HALO, 0)
                around = where(lane_numbers() < x + _HALO + 1 - first, strongest[labels[y, x]], 0)
                for row in range(max(y - _HALO, 0), min(y + _HALO + 1, rows)):
                    store(max(load(peaks, 0, row, first), around), peaks, 0, row, first)
