"""Pool the draws of a few frames into a whole picture, and take its verdicts back to them."""

from collections.abc import Iterator

import cv2
import numpy as np
from scipy.ndimage import binary_opening

from vidsep.core.pixels import Planes, rescale
from vidsep.fitting.completion.filling import fill_holes
from vidsep.fitting.keyframes import FEW_FRAMES
from vidsep.fitting.observing.draws.entries import Entries, Units
from vidsep.fitting.observing.draws.sampler import plane_places
from vidsep.fitting.verdicts import is_far
from vidsep.solver.dense_solves import solve_column

_MOST_STRETCHES = 32
_ENOUGH = 60_000  # samples make a picture, or one for each pixel: a few to each patch
_ALIKE, _GUESS_WEIGHT = 4.0, 0.05  # times the usual misfit, at which a sample counts half; samples
_EDGE_OF_LIGHT = 0.3  # of a step in a component: the pooled pictures place it only roughly
_RESTING = 3  # pictures in a row
_PROBES = 256  # samples that give a frame's light


def stretches_of(entries: Entries, frames: np.ndarray) -> list[np.ndarray]:
    """These frames in runs, each of which gives one picture."""
    count = len(entries.places) // min(_ENOUGH, entries.pixels)
    return np.array_split(frames, min(max(count, FEW_FRAMES), _MOST_STRETCHES, len(frames)))


def pooled_frames(entries: Entries, stretches: list[np.ndarray]) -> Iterator[Planes]:
    """From the middle of each stretch. A pixel that it lacks differs from its own mean as its
    neighbours do, so the scene stays sharp.
    """
    format, places = entries.format, plane_places(entries.format)
    means = []
    for at, values, (rows, columns) in zip(
        places, entries.values.T, format.plane_steps, strict=True
    ):
        shape = -(-format.height // rows), -(-format.width // columns)
        means.append(_usual_values(at.take(entries.places), values, shape))
    for stretch in stretches:
        a_frame = max(entries.counts[stretch].mean(), 1)
        spare = max(len(stretch) - round(min(_ENOUGH, entries.pixels) / a_frame), 0) // 2
        some = slice(entries.starts[stretch[spare]], entries.starts[stretch[-1 - spare] + 1])
        planes = []
        for at, values, mean in zip(places, entries.values[some].T, means, strict=True):
            own, change, known = at.take(entries.places[some]), 0 * mean, np.zeros(mean.shape, bool)
            change.put(own, values - mean.take(own))
            known.put(own, True)
            planes.append(rescale(mean + fill_holes(change, known), 1, 0, format.dtype))
        yield tuple(planes)


def _usual_values(places: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Each pixel's mean, in which a sample counts less the further it is from the neighbours'."""

    def total(weights: np.ndarray | None) -> np.ndarray:
        return np.bincount(places, weights, shape[0] * shape[1]).reshape(shape).astype(np.float32)

    counts = total(None)
    mean = fill_holes(total(values) / np.maximum(counts, 1), counts > 0)
    if np.array_equal(values, mean.take(places)):  # nothing has passed
        return mean
    guess = cv2.medianBlur(mean, 3)
    misfits = values - guess.take(places)
    scale = _ALIKE * np.median(np.abs(misfits[:: len(misfits) // 5000 + 1])) + 1e-6
    weights = 1 / (1 + (misfits / scale) ** 2)
    return guess + total(weights * misfits) / (total(weights) + _GUESS_WEIGHT)


def clear_of_objects(
    entries: Entries, stretches: list[np.ndarray], units: Units, left: Planes, deviations: Planes,
    right: np.ndarray, observed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """Which samples lie near the background of the pooled pictures, and each pixel's noise.

    `left`, `deviations` `right` and `observed` are of those pictures.
    """
    grid, places = units.grid, plane_places(units.grid.format)
    # What passes leaves a speckled trail in them, which is narrow where real noise is broad.
    calm = (
        cv2.morphologyEx(
            cv2.blur(one, (5, 5)), cv2.MORPH_OPEN, np.ones((len(one) // 4 | 1,) * 2, "u1")
        )
        for one in deviations
    )
    noise = units.gain * np.linalg.norm(list(map(np.take, calm, places)), axis=0)
    rows = np.zeros((len(left[0]), 3, entries.pixels), np.float32)
    for plane, (factor, at) in enumerate(zip(left, places, strict=True)):
        rows[:, plane] = units.gain * factor.reshape(len(factor), -1).take(at, axis=1)
    colours = (entries.values - units.colours(np.array(grid.black)[:, None])).T
    square, shape = np.ones((3, 3), np.uint8), (grid.format.height, grid.format.width)
    steps = [
        cv2.morphologyEx(one.reshape(shape), cv2.MORPH_GRADIENT, square) for one in rows[1:, 0]
    ]
    edges = _EDGE_OF_LIGHT * np.reshape(steps, (len(steps), entries.pixels))
    kept, pull = np.ones(len(entries.places), bool), np.ones(len(rows))
    # What rests for long is in the pixels' usual values too, so nearness proves nothing there.
    resting = binary_opening(~observed, np.ones((_RESTING, 1, 1), bool))
    for stretch, start, hidden in zip(stretches, right, resting, strict=True):
        clear = grid.in_pixels(~hidden, grid.patch)
        for frame in stretch[entries.counts[stretch] > 0]:
            own = slice(*entries.starts[frame : frame + 2])
            values, at, light = colours[:, own], entries.places[own], start.copy()
            known, sigma = rows.take(at, axis=2), noise.take(at)
            some = np.s_[..., :: len(at) // _PROBES + 1]
            solve_column(known[some], values[some], 1 / (sigma[some] + 1), light, pull)
            misfits = np.linalg.norm(values - np.einsum("a,acn->cn", light, known), axis=0)
            # A light that the pooled pictures missed leaves a misfit all over.
            usual = np.sort(misfits[some])
            sigma = sigma + np.abs(light[1:]) @ edges.take(at, axis=1)
            kept[own] = clear.take(at) & ~is_far(misfits, np.maximum(sigma, usual[len(usual) // 3]))
    return kept, noise
