"""The ways in which a frame's cells can differ from their background, as maps on a canvas."""

import cv2
import numpy as np

from vidsep.core.canvas import Canvas
from vidsep.core.filters import Filter, mean_over, plan, run_filters
from vidsep.core.kernels import helper, inlined, kernel, step
from vidsep.core.lane_memory import load, load_within, store
from vidsep.core.lanes import Lanes, lanes, root, square

# The cues' sizes, in levels. The noise that each is judged against has the same number.
LUMA, SMOOTH_LUMA, COLOUR, TEXTURE, ENERGY = range(5)
CUES = 5
RESIDUAL = 5  # of luma; Cb's and Cr's follow
GROUND = 8  # the background's luma
SOFTENED = 9  # those four, in turn
NET = 13  # the residual's mean over a neighbourhood
SHARED_EDGES, ALL_EDGES, _NEW_EDGES = 14, 15, 16  # twice the gradients' product; their energy
CUE_MAPS = 17

NEIGHBOURHOOD = mean_over(9)  # cells: about a leaf's swing
_LEAST_GAIN, _MOST_GAIN = 0.3, 1.2  # that a shadow or a reflection gives
_PEDESTAL = 4.0  # levels, so that black ground has a ratio too
_BELL = Filter((0.06, 0.24, 0.4, 0.24, 0.06))
_BELL_WEIGHTS = np.array(_BELL.weights, np.float32)
_BEFORE = plan(
    *((RESIDUAL + n, _BELL, SOFTENED + n) for n in range(4)),
    (LUMA, mean_over(5), ENERGY),
    (RESIDUAL, NEIGHBOURHOOD, NET),
)
_AFTER = plan((_NEW_EDGES, _BELL, TEXTURE))


def subtract(
    canvas: Canvas,
    cells: np.ndarray,
    cell_left: np.ndarray,
    right: np.ndarray,
    luma_limits: tuple[float, float],
) -> None:
    """Fill in `RESIDUAL`, `GROUND` and `LUMA`, from the low-rank product."""
    _subtract(canvas.maps, canvas.words, cells, cell_left, right, *luma_limits)


@inlined
def measure_cues(canvas: Canvas, cells: np.ndarray) -> None:
    """Colour and texture are compared after matching brightness, so shadows barely move them."""
    run_filters(canvas, _BEFORE)
    _compare(canvas.maps, canvas.words, cells)
    run_filters(canvas, _AFTER)


def speck_response(canvas: Canvas) -> np.ndarray:
    """How far each spot of the luma's residual stands out from its surroundings, in levels."""
    return canvas.picture(SOFTENED) - canvas.picture(NET)


def soften(plane: np.ndarray) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, _BELL_WEIGHTS, _BELL_WEIGHTS)


def slope(plane: np.ndarray) -> np.ndarray:
    """The size of the gradient, in values a sample."""
    return cv2.magnitude(cv2.Sobel(plane, -1, 1, 0), cv2.Sobel(plane, -1, 0, 1)) / 8


@helper
def product(cell_left: np.ndarray, right: np.ndarray, channel: int, y: int, x: int) -> Lanes:
    """One word of the low-rank background."""
    value = lanes(0)
    for a in range(len(right)):
        value += right[a] * load_within(cell_left, a, channel, y, x)
    return value


@kernel
def _subtract(
    maps: np.ndarray,
    words: np.ndarray,
    cells: np.ndarray,
    cell_left: np.ndarray,
    right: np.ndarray,
    least: float,
    most: float,
) -> None:
    for channel in range(3):
        for n in range(len(words)):
            y, x = words[n, 0], words[n, 1]
            seen, expected = (
                load_within(cells, channel, y, x),
                product(cell_left, right, channel, y, x),
            )
            if channel == 0:
                expected = min(max(expected, least), most)
                store(expected, maps, GROUND, y, x)
                store(abs(seen - expected), maps, LUMA, y, x)
            store(seen - expected, maps, RESIDUAL + channel, y, x)


@helper
def _gradient(
    planes: np.ndarray, number: int, above: int, y: int, below: int, x: int
) -> tuple[Lanes, Lanes]:
    """Sobel's."""
    across, down = lanes(0), lanes(0)
    for by in range(-1, 2):
        up, under = (
            load_within(planes, number, above, x + by),
            load_within(planes, number, below, x + by),
        )
        down += (2 - abs(by)) * (under - up)
        if by:
            across += by * (up + under + 2 * load_within(planes, number, y, x + by))
    return across / 8, down / 8


@step
def _compare(maps: np.ndarray, words: np.ndarray, cells: np.ndarray) -> None:
    """Filtering has left the residual's edge repeated past the picture's."""
    rows = cells.shape[1]
    for n in range(len(words)):
        y, x = words[n, 0], words[n, 1]
        smooth = load(maps, SOFTENED, y, x)
        gain = 1 + smooth / (abs(load(maps, SOFTENED + 3, y, x)) + _PEDESTAL)
        gain, colour = min(max(gain, _LEAST_GAIN), _MOST_GAIN), lanes(0)
        for channel in range(1, 3):
            ground = load_within(cells, channel, y, x) - load(maps, RESIDUAL + channel, y, x)
            colour += square(load(maps, SOFTENED + channel, y, x) - (gain - 1) * ground)
        store(abs(smooth), maps, SMOOTH_LUMA, y, x)
        store(root(colour), maps, COLOUR, y, x)

        above, below = max(y - 1, 0), min(y + 1, rows - 1)
        across, down = _gradient(cells, 0, above, y, below, x)
        new_across, new_down = _gradient(maps, RESIDUAL, above, y, below, x)
        was_across, was_down = gain * (across - new_across), gain * (down - new_down)
        shared = 2 * (across * was_across + down * was_down)
        energy = square(across) + square(down) + square(was_across) + square(was_down)
        store(root(max(energy - shared, 0)), maps, _NEW_EDGES, y, x)
        store(shared, maps, SHARED_EDGES, y, x)
        store(energy, maps, ALL_EDGES, y, x)
