"""Which cells are in doubt, and what their pixels must exceed."""

import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.filters import greatest_over, mean_over, plan, run_filters
from vidsep.core.kernels import inlined, step
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import bits, lanes, where
from vidsep.masks.maps import CHANGE, NEAR, NEAR_COLOUR, OBJECTS, PEAK, SPARE, SPECKS
from vidsep.model.noise import NoiseMaps

# The limits, as maps. Each replaces something that only its own cell needed.
BOLD = SPARE  # for any pixel
OUTLINE = SPARE + 1  # on an object's outline, and 0 elsewhere
LIMB = SPARE + 2  # for a thin part
SPECK = SPARE + 3
VOTE = SPARE + 4  # how far a pixel may overrule its cell
KIND = SPARE + 5
SURE, DOUBTFUL, COLOURFUL = 1, 2, 3  # kinds: inside an object; to be read in luma; in colour too
MOST_VOTE = 0.47  # a pixel may overrule the cells' verdict unless they are all agreed...
_CLEAN = 25.0  # ...or, at so many deviations of contrast, even then
_VERY_CLEAN = 45.0
_COLOUR_SHARE = 0.4  # of the contrast nearby: with less in colour, the colour planes add nothing
# What a pixel must exceed: deviations of its noise, levels on top of those, and shares of the
# contrast within three cells, of the whole object's, and of the scene's own.
_OUTLINE_SIGMAS, _OUTLINE_FLOOR, _OUTLINE_OF_NEAR = 3.0, 5.0, 0.3
_LIMB_SIGMAS, _LIMB_FLOOR, _LIMB_OF_PEAK, _LIMB_OF_RELIEF = 4.0, 3.0, 0.06, 0.3
_LIMB_OF_COLOUR = 0.6  # video smears colour past an outline
_SPECK_OF_NEAR = 0.2  # keeps a sharp speck from being drawn as wide as its filter
_BOLD_OF_NEAR, _BOLD_OF_PEAK = 0.45, 0.3
_BOLD_OF_SURROUNDINGS = 3.5  # a lone pixel stands out, which a shadow's edge does not

_SURROUNDINGS, _NEARER, _WIDER, _WITHIN_ONE, _WITHIN_TWO = range(SPARE, SPARE + 5)
_FOR_ANY_CELL = plan((CHANGE, mean_over(9), _SURROUNDINGS), (NEAR, greatest_over(3), _NEARER))
_FOR_LARGER_CELLS = plan(
    (NEAR, greatest_over(5), _WIDER),
    (OBJECTS, mean_over(3), _WITHIN_ONE),
    (OBJECTS, mean_over(5), _WITHIN_TWO),
)


@inlined
def set_limits(
    canvas: Canvas,
    noise: NoiseMaps,
    cell: int,
    sensitivity: float,
    min_area: int,
    listed: np.ndarray,
) -> int:
    """Fill in the limits and `KIND`. List the words that may hold something, and count them."""
    run_filters(canvas, _FOR_ANY_CELL)
    if cell > 1:
        run_filters(canvas, _FOR_LARGER_CELLS)
    # The share of its contrast that the smallest object gives to the better of two cells.
    share = min(max(min_area / 2, 1.0) / (cell * cell), 0.5)
    return _set_limits(
        canvas.maps, canvas.words, noise.bold_limit, noise.pixel_sigma, noise.relief, cell,
        sensitivity, share, listed,
    )  # fmt: skip


@step
def _set_limits(
    maps: np.ndarray,
    words: np.ndarray,
    bold_limit: np.ndarray,
    pixel_sigma: np.ndarray,
    relief: np.ndarray,
    cell: int,
    sensitivity: float,
    share: float,
    listed: np.ndarray,
) -> int:
    count = 0
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        sigma, near = load_within(pixel_sigma, y, x), load(maps, _NEARER, y, x)
        inner = around = load(maps, OBJECTS, y, x)
        if cell > 1:
            # In very clean footage a blurred skirt is evidence too, and the cells take it all in.
            wider, around = load(maps, _WIDER, y, x), load(maps, _WITHIN_ONE, y, x)
            clean = wider > _VERY_CLEAN * (sigma + 1)
            inner = where(clean, load(maps, _WITHIN_TWO, y, x), around)
            near = where(clean, wider, near)
        inside = inner > 0.99
        on_outline = (around > 0.01) & ~inside
        bold = load_within(bold_limit, y, x) / sensitivity
        change, peak = load(maps, CHANGE, y, x), load(maps, PEAK, y, x)
        # A limb one pixel wide gives its cell a share of its contrast. Half that is its side.
        faintest = max(_LIMB_SIGMAS * sigma, _LIMB_OF_PEAK * peak)
        doubtful = on_outline | ((peak > 0) & (2 * cell * change > faintest))
        doubtful |= (change > share * bold) | (load(maps, SPECKS, y, x) > 0)
        if bits(doubtful | inside) == 0:
            continue
        listed[count, 0], listed[count, 1] = y, x
        count += 1
        # Where cells are pixels, those inside are read too: a limb's ridge is judged against them.
        doubtful = doubtful & ~inside if cell > 1 else doubtful | inside
        colour = load(maps, NEAR_COLOUR, y, x)
        colourful = colour > _COLOUR_SHARE * load(maps, NEAR, y, x)
        kind = where(doubtful, where(colourful, COLOURFUL, DOUBTFUL), SURE * lanes(inside))
        bold = max(bold, _BOLD_OF_SURROUNDINGS / sensitivity * load(maps, _SURROUNDINGS, y, x))
        bold = max(bold, max(_BOLD_OF_NEAR * near, _BOLD_OF_PEAK * peak))
        outline = (_OUTLINE_SIGMAS * sigma + _OUTLINE_FLOOR) / sensitivity
        limb = max((_LIMB_SIGMAS * sigma + _LIMB_FLOOR) / sensitivity, _LIMB_OF_PEAK * peak)
        limb = max(limb, max(_LIMB_OF_RELIEF * load_within(relief, y, x), _LIMB_OF_COLOUR * colour))
        store(where(inside, -1, bold), maps, BOLD, y, x)
        store(max(outline, _OUTLINE_OF_NEAR * near) * on_outline, maps, OUTLINE, y, x)
        store(limb, maps, LIMB, y, x)
        store(_SPECK_OF_NEAR * near, maps, SPECK, y, x)
        store(min(max(near / (_CLEAN * (sigma + 1)), MOST_VOTE), 1.1), maps, VOTE, y, x)
        store(kind, maps, KIND, y, x)
    return count
