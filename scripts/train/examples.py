"""Rendered shots, as the network's inputs and the answers that it should give."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.pixels import shrink
from vidsep.masks.inputs import contrast, neighbours, network_inputs

from .render.dice import Dice
from .render.fit import Background, Fit
from .render.shots import MOMENTS, Moment, Shot

SIDES = {1: 128, 2: 96, 4: 64}  # cells across an example, by the pixels across a cell
_PIXELS = 1536  # of an example, on which the rule for pixels is trained
_COVERED, _SHADED = 0.35, 0.08


class Example(NamedTuple):
    inputs: np.ndarray  # (rows, columns, channels) float16
    cells: np.ndarray  # (5, rows, columns) bool: object, shadow, ghost, thin, and whether it counts
    pixels: np.ndarray  # (5, n): x and y from -1 to 1, contrast, object, and whether it counts


def render(seed: int, number: int, cell: int) -> list[Example]:
    """The examples of one shot. The same arguments give the same ones."""
    dice = Dice(seed, number)
    shot = Shot.draw(dice, SIDES[cell] * cell, cell)
    moments = [shot.moment() for _ in range(MOMENTS)]
    fit = Fit(shot, moments, cell)
    return [
        _example(dice, fit, n, moment, fit.background(n), cell) for n, moment in enumerate(moments)
    ]


def _example(
    dice: Dice, fit: Fit, number: int, moment: Moment, background: Background, cell: int
) -> Example:
    frame, ground = fit.frames[fit.place_of(number, 0)], background.picture
    offsets = neighbours(-moment.times[0], moment.times[-1])
    if dice.chance(0.03):  # a stream's first frames have none
        offsets = neighbours(int(-1 in offsets), 0)
    around = [fit.frames[fit.place_of(number, time)].cells[0] - ground.cells[0] for time in offsets]
    inputs = network_inputs(frame.cells, frame.cells - ground.cells, around, background.noise, cell)

    own = moment.times.index(0)
    objects, counts = moment.covers[own] > _COVERED, ~moment.doubtful

    def share(marked: np.ndarray) -> np.ndarray:
        return shrink(marked.astype(np.float32), (cell, cell))

    touched = share(objects) > 0
    shadows = share(~objects & (moment.shades[own] > _SHADED)) > 0.5
    ghosts = share(~objects & (background.ghosts > _COVERED)) > 0.5
    thin = _thin(objects, 2 * cell + 1)
    cells = np.stack([touched, shadows, ghosts, share(thin) > 0, share(moment.doubtful) == 0])

    # Mostly on outlines and thin parts, where the rule for pixels has its work.
    near, reach = objects.view(np.uint8), np.ones((4 * cell + 1,) * 2, np.uint8)
    wide, core = cv2.dilate(near, reach), cv2.erode(near, reach).astype(np.int64)
    weights = np.cumsum(
        1 + 100 * wide.ravel().astype(np.int64) - 60 * core.ravel() + 250 * thin.ravel()
    )
    drawn = np.searchsorted(weights, np.sort(dice.rng.integers(0, weights[-1], _PIXELS)), "right")
    y, x = np.unravel_index(drawn, objects.shape)
    places = (np.array([x, y]) + 0.5) * (2 / len(objects)) - 1
    contrasts = contrast(frame.luma[y, x] - ground.luma[y, x])
    pixels = np.vstack([places, contrasts, objects[y, x], counts[y, x]]).astype(np.float32)
    return Example(inputs.transpose(1, 2, 0).astype(np.float16, order="C"), cells, pixels)


def _thin(objects: np.ndarray, width: int) -> np.ndarray:
    """Legs, tails and specks: the parts that are narrower than so many pixels."""
    square = np.ones((width, width), np.uint8)
    return cv2.morphologyEx(objects.view(np.uint8), cv2.MORPH_TOPHAT, square) > 0
