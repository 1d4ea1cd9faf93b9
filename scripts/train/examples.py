"""Rendered shots, as the network's inputs and the answers that it should give."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.pixels import shrink
from vidsep.masks.inputs import contrast, neighbours, network_inputs
from vidsep.masks.regions import Box

from .render.dice import Dice, blur
from .render.fit import Fit
from .render.shots import MOMENTS, Moment, Shot

SIDES = {1: 128, 2: 96, 4: 64}  # cells across a shot, by the pixels across a cell
# In a quiet frame the network is run on small boxes, whose borders it must not take for clues.
CLOSE_UPS, _RIM = (32, 48), 3  # cells
_PIXELS_TO_A_ROW = 12  # of cells: those on which the rule for pixels is trained
_COVERED, _FRINGE, _SHADED = 0.35, 0.19, 0.08


class Example(NamedTuple):
    inputs: np.ndarray  # (rows, columns, channels) float16
    cells: np.ndarray  # (5, rows, columns) bool: object, shadow, ghost, thin, and whether it counts
    pixels: np.ndarray  # (5, n): x and y from -1 to 1, contrast, object, and whether it counts


class Labels(NamedTuple):
    """By pixel."""

    objects: np.ndarray
    shadows: np.ndarray
    ghosts: np.ndarray
    doubtful: np.ndarray
    fringe: np.ndarray  # of the lens's blur round an object, which may be in its mask or not


def render(seed: int, number: int, cell: int) -> list[Example]:
    """The examples of one shot: each moment whole, and close-ups. They depend on nothing else."""
    dice = Dice(seed, number)
    shot = Shot.draw(dice, SIDES[cell] * cell, cell)
    moments = [shot.moment() for _ in range(MOMENTS)]
    fit = Fit(shot, moments, cell)
    return [
        one for n, moment in enumerate(moments) for one in _examples(shot, fit, n, moment, cell)
    ]


def _examples(shot: Shot, fit: Fit, number: int, moment: Moment, cell: int) -> Iterator[Example]:
    dice, background = shot.dice, fit.background(number)
    frame, ground = fit.frames[fit.place_of(number, 0)], background.picture
    offsets = neighbours(-moment.times[0], moment.times[-1])
    if dice.chance(0.03):  # a stream's first frames have none
        offsets = neighbours(int(-1 in offsets), 0)
    around = [fit.frames[fit.place_of(number, time)].cells[0] - ground.cells[0] for time in offsets]
    residual = frame.cells - ground.cells

    labels = labels_of(shot, moment, background.ghosts, cell)
    whole = np.s_[0 : SIDES[cell], 0 : SIDES[cell]]
    surprise = blur(np.abs(residual).max(axis=0), 1) / (background.noise[0] + 2)
    # A box could cut a reflection off from its object, and so teach that such a thing is none.
    close_ups = [] if shot.lighting.gloss else _close_ups(dice, labels, surprise, cell)
    for box in [whole, *close_ups]:
        inputs = network_inputs(
            frame.cells[:, *box], residual[:, *box], [other[box] for other in around],
            background.noise[:, *box], cell,
        )  # fmt: skip
        pixels = tuple(slice(part.start * cell, part.stop * cell) for part in box)
        inside = Labels(*(plane[pixels] for plane in labels))
        wanted = answers(dice, inside, frame.luma[pixels] - ground.luma[pixels], cell)
        yield Example(inputs.transpose(1, 2, 0).astype(np.float16, order="C"), *wanted)


def labels_of(shot: Shot, moment: Moment, ghosts: np.ndarray, cell: int) -> Labels:
    own = moment.times.index(0)
    objects = moment.covers[own] > _COVERED
    shadows = ~objects & (moment.shades[own] > _SHADED)
    return Labels(
        objects,
        shadows,
        ~objects & (ghosts > _COVERED),
        moment.doubtful | _like_fish(shadows, objects & ~moment.doubtful, cell),
        ~objects & (blur(moment.covers[own], shot.camera.softness) > _FRINGE),
    )


def _close_ups(dice: Dice, labels: Labels, surprise: np.ndarray, cell: int) -> Iterator[Box]:
    """Small boxes with a quiet rim, as the network is given: round an object, or round a speck."""
    marked = labels.objects | labels.shadows | labels.ghosts
    marked = shrink(marked.astype(np.float32), (cell, cell)) > 0
    centres = list(dice.rng.permutation(cv2.connectedComponentsWithStats(marked.view("u1"))[3][1:]))
    speck = np.unravel_index(np.argmax(surprise * ~marked), marked.shape)[::-1]
    for centre in [*centres[:3], *[speck] * dice.chance(0.35)]:
        side = dice.pick(dict.fromkeys(CLOSE_UPS, 1))
        corner = np.add(centre, dice.rng.uniform(-5, 5, 2)) - side / 2
        left, top = corner.clip(0, len(marked) - side).astype(int).tolist()
        box = np.s_[top : top + side, left : left + side]
        if marked[box].sum() == marked[box][_RIM:-_RIM, _RIM:-_RIM].sum():
            yield box


def answers(
    dice: Dice, labels: Labels, residual: np.ndarray, cell: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `cells` and `pixels` of an `Example`."""

    def share(marked: np.ndarray) -> np.ndarray:
        return shrink(marked.astype(np.float32), (cell, cell))

    objects, thin = labels.objects, _thin(labels.objects, 2 * cell + 1)
    thin |= _corners(objects)
    touched = share(objects) > 0
    counts = (share(labels.doubtful) == 0) & (touched | (share(labels.fringe) == 0))
    shadows, ghosts = share(labels.shadows) > 0.5, share(labels.ghosts) > 0.5
    cells = np.stack([touched, shadows, ghosts, share(thin) > 0, counts])

    # Mostly on outlines and thin parts, where the rule for pixels has its work.
    near, reach = objects.view(np.uint8), np.ones((4 * cell + 1,) * 2, np.uint8)
    wide, core = cv2.dilate(near, reach), cv2.erode(near, reach).astype(np.int64)
    joints = thin & (cv2.dilate((objects & ~thin).view(np.uint8), reach) > 0)
    weights = np.cumsum(1 + 100 * wide.astype(np.int64) - 60 * core + 250 * thin + 300 * joints)
    draws = dice.rng.integers(0, weights[-1], _PIXELS_TO_A_ROW * len(touched))
    y, x = np.unravel_index(np.searchsorted(weights, np.sort(draws), "right"), objects.shape)
    places = (np.array([x, y]) + 0.5) * (2 / len(objects)) - 1
    known = ~(labels.doubtful[y, x] | labels.fringe[y, x])
    contrasts = contrast(residual[y, x])  # type: ignore[arg-type]  # it takes arrays too
    pixels = np.vstack([places, contrasts, objects[y, x], known])
    return cells, pixels.astype(np.float32)


def _like_fish(shadows: np.ndarray, objects: np.ndarray, cell: int) -> np.ndarray:
    """The slender shadows that touch no object. Nothing tells them from a dark animal."""
    count, labels = cv2.connectedComponents((shadows | objects).view(np.uint8))
    telling = objects | (shadows & ~_thin(shadows, 8 * cell + 1))
    return shadows & (np.bincount(labels[telling], minlength=count) == 0)[labels]


def _corners(objects: np.ndarray) -> np.ndarray:
    """They are as few as thin parts are, and would otherwise be rounded off."""
    return objects & (cv2.blur(objects.astype(np.float32), (5, 5)) < 0.5)


def _thin(objects: np.ndarray, width: int) -> np.ndarray:
    """Legs, tails and specks: the parts that are narrower than so many pixels."""
    square = np.ones((width, width), np.uint8)
    return cv2.morphologyEx(objects.view(np.uint8), cv2.MORPH_TOPHAT, square) > 0
