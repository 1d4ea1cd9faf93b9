"""Choose the cheapest outlines: close to a graph cut, at the cost of a few filters."""

import numpy as np

from vidsep.core.canvas import BLOCK, Canvas
from vidsep.core.filters import greatest_over, mean_over, plan, run_filters
from vidsep.core.kernels import helper, inlined, step
from vidsep.core.lane_memory import load, load_within, store, transpose
from vidsep.core.lanes import WIDTH, lane_numbers, lanes, square
from vidsep.masks.contrast import LUMA_SIGMAS
from vidsep.masks.evidence import MOST_ODDS
from vidsep.masks.maps import CHANGED, OBJECTS, ODDS, SIGMA, SPARE
from vidsep.model.cues import LUMA, RESIDUAL

_FLAT_COST, _LEAST_COST = 7.0, 0.3  # in odds: of an outline over flat ground, and along an edge
_CROSSWISE = 0.5  # of an edge that runs the other way counts too, or curves would come out square
_SURE = 1e3  # odds that outweigh any cost
_BELIEF = SPARE
_COSTS = SPARE + 1  # of an outline below a cell, and to its right
_MESSAGES = SPARE + 3  # that a cell got from above, below, the left and the right
_OPENING = plan((OBJECTS, mean_over(3), SPARE), (SPARE, greatest_over(3), SPARE + 1))


@inlined
def segment(canvas: Canvas, cells: np.ndarray, sensitivity: float) -> None:
    """Fill in `CHANGED` and `OBJECTS`, by min-sum belief propagation.

    With two labels a message is one number, and passing it on is a sum and a clamp.
    """
    _price_outlines(canvas.maps, canvas.words, cells, 1 / sensitivity)
    _propagate(canvas.maps, canvas.blocks, canvas.shape[0], canvas.shape[1])


@inlined
def drop_faint_lines(canvas: Canvas) -> None:
    """A thin line needs strong evidence: the edge of a hard shadow leaves one."""
    run_filters(canvas, _OPENING)
    _keep_opened(canvas.maps, canvas.words)


@step
def _keep_opened(maps: np.ndarray, words: np.ndarray) -> None:
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        kept = (load(maps, SPARE + 1, y, x) > 0.95) | (load(maps, ODDS, y, x) > MOST_ODDS)
        store(load(maps, OBJECTS, y, x) * kept, maps, OBJECTS, y, x)


@step
def _price_outlines(maps: np.ndarray, words: np.ndarray, cells: np.ndarray, price: float) -> None:
    """Cheap where only the frame has an edge, and free along the picture's own."""
    _, rows, columns = cells.shape
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        below = min(y + 1, rows - 1)
        own_down = own_across = new_down = new_across = lanes(0)
        for c in range(3):
            seen, residual = load_within(cells, c, y, x), load(maps, RESIDUAL + c, y, x)
            own_down += square(load_within(cells, c, below, x) - seen)
            own_across += square(load_within(cells, c, y, x + 1) - seen)
            new_down += square(load(maps, RESIDUAL + c, below, x) - residual)
            new_across += square(load(maps, RESIDUAL + c, y, x + 1) - residual)
        down, across = min(own_down, new_down), min(own_across, new_across)
        usual = square(LUMA_SIGMAS * load(maps, SIGMA + LUMA, y, x))
        cost = _LEAST_COST + _FLAT_COST * usual / (usual + down + _CROSSWISE * across)
        store(price * (below > y) * cost, maps, _COSTS, y, x)
        cost = _LEAST_COST + _FLAT_COST * usual / (usual + across + _CROSSWISE * down)
        store(price * cost * (lane_numbers() < columns - 1 - x), maps, _COSTS + 1, y, x)
        store(load(maps, ODDS, y, x), maps, _BELIEF, y, x)


@helper
def _sweep(
    maps: np.ndarray, blocks: np.ndarray, rows: int, columns: int, sideways: int, back: int
) -> None:
    """Renew the messages that travel one way, and the beliefs that include them.

    For a sweep `sideways`, each block lies transposed.
    """
    sent, returned = _MESSAGES + 2 * sideways + back, _MESSAGES + 2 * sideways + 1 - back
    way = 1 - 2 * back
    for turn in range(len(blocks)):
        n = len(blocks) - 1 - turn if back else turn
        top, x = blocks[n, 0], blocks[n, 1]
        y = top + (BLOCK - 1) * back
        from_y = top + (BLOCK - 1) * (1 - back) - way * BLOCK * (1 - sideways)
        from_x = x - way * WIDTH * sideways
        offer = cost = lanes(0)
        if 0 <= from_y < rows + (BLOCK - 1) * sideways and 0 <= from_x < columns:
            offer = load(maps, _BELIEF, from_y, from_x) - load(maps, returned, from_y, from_x)
            cost = load(maps, _COSTS + sideways, from_y, from_x)
            if maps[SIGMA, from_y // BLOCK * BLOCK, from_x] == 0:  # no block, so surely the scene
                offer, cost = lanes(-_SURE), load(maps, _COSTS + sideways, y, x)
        for _ in range(BLOCK):
            own_cost = load(maps, _COSTS + sideways, y, x)
            cost = own_cost if back else cost
            message = min(max(offer, 0 - cost), cost)
            belief = load(maps, _BELIEF, y, x) - load(maps, sent, y, x) + message
            store(message, maps, sent, y, x)
            store(belief, maps, _BELIEF, y, x)
            offer, cost = belief - load(maps, returned, y, x), own_cost
            y += way


@step
def _propagate(maps: np.ndarray, blocks: np.ndarray, rows: int, columns: int) -> None:
    for n in range(len(blocks)):
        top, x = blocks[n, 0], blocks[n, 1]
        for y in range(top, top + BLOCK):
            for number in range(_BELIEF if y >= rows else _MESSAGES, _MESSAGES + 4):
                store(0, maps, number, y, x)
        transpose(maps, _COSTS + 1, top, x)
    for turn in range(8):
        _sweep(maps, blocks, rows, columns, turn // 2 % 2, turn % 2)
        for n in range(len(blocks) * (turn % 2)):
            transpose(maps, _BELIEF, blocks[n, 0], blocks[n, 1])
    for n in range(len(blocks)):
        x = blocks[n, 1]
        for y in range(blocks[n, 0], blocks[n, 0] + BLOCK):
            is_object = load(maps, _BELIEF, y, x) > 0
            store(is_object, maps, CHANGED, y, x)
            store(is_object, maps, OBJECTS, y, x)
