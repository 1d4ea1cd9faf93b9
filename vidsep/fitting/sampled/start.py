"""A first picture of the scene, against which objects can be told and left out.

A pixel has too few samples to say what hides it. So they are pooled, over small squares and
stretches of time, into a few coarse frames. The scene is chosen among those, and then sharpened.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.fitting.sampled.entries import Entries
from vidsep.fitting.sampled.filling import fill_holes
from vidsep.fitting.sampled.ghosts import choose_scene

_POOL = 2.0  # samples, on average, in a square of a coarse frame
_FEWEST_STRETCHES, _MOST_STRETCHES = 8, 24
_MOST_SQUARES = 24_000
_ALIKE = 10.0  # levels: a sample this far from an estimate counts half
_NARROWING = 4 * _ALIKE, 1.5 * _ALIKE, _ALIKE  # a pixel may begin far from its square's colour
_GUESS_WEIGHT = 0.1  # in samples: what a pixel's square counts for
_KNOWN_WEIGHT = 3.0  # and an earlier picture of it
_HIDDEN_WEIGHT = 0.01  # and a sample from a stretch in which its square is hidden
_DARK = 4.0  # levels: a darker pixel says little about the light
_GAINS = 0.05, 20.0
_CHANGE_COST = 0.1  # of a log gain, added to its spread: of two that fit, the nearer to 1 wins


@dataclass(frozen=True)
class Known:
    """A picture of the scene from outside the window: the window before's, or the user's."""

    colours: np.ndarray  # (pixels, 3)
    believed: np.ndarray  # (pixels,) bool
    certain: bool  # whether it stands even where the frames show it to hold a ghost


@dataclass(frozen=True)
class Start:
    scene: np.ndarray  # (pixels, 3)
    gains: np.ndarray  # (frames,)
    believed: np.ndarray  # (pixels,) bool: where the known picture still holds
    shown: np.ndarray  # (stretches, rows, columns) bool: where each coarse frame shows the scene
    stretches: np.ndarray  # (frames,): the coarse frame that each went into


def starting_point(entries: Entries, known: Known | None) -> Start:
    size, count = _pooling(entries)
    squares, shape = entries.cells(size)
    stretches = (entries.starts[:-1] * count // len(entries.places)).clip(max=count - 1)
    first_slots = stretches * math.prod(shape)
    if known is None:
        gains, no_slots = np.ones(entries.frames, np.float32), np.zeros_like(stretches)
        means = _pooled(entries, gains, no_slots, squares, (1, *shape), 1)
        gains = _gains(entries, means.reshape(-1, 3).take(squares, axis=0))
    else:
        gains = _gains(entries, known.colours)
    frames = _pooled(entries, gains, first_slots, squares, (count, *shape), 3)

    def coarse(fine: np.ndarray) -> np.ndarray:
        area = np.bincount(squares)
        means = [np.bincount(squares, plane) / area for plane in fine.T]
        return np.stack(means, axis=-1, dtype=np.float32).reshape(*shape, -1)

    if known is None:
        scene, shown, held = choose_scene(frames)
    else:
        held = coarse(known.believed[:, None])[..., 0] == 1
        scene, shown, held = choose_scene(frames, coarse(known.colours), held, known.certain)
    guess = cv2.resize(scene, (0, 0), fx=size, fy=size)
    guess = guess[: entries.format.height, : entries.format.width].reshape(-1, 3)
    believed = held.take(squares)
    if known is not None:
        guess = np.where(believed[:, None], known.colours, guess)
    prior = np.where(believed, np.float32(_KNOWN_WEIGHT), np.float32(_GUESS_WEIGHT))[:, None]
    trust = np.where(shown, np.float32(1), np.float32(_HIDDEN_WEIGHT)).ravel()
    scene = np.ascontiguousarray(guess)
    for alike in _NARROWING:
        sums = np.zeros((entries.pixels, 4), np.float32)
        _add_samples(
            *_arrays(entries), gains, first_slots, squares, trust, True, scene, alike, sums
        )
        scene = (sums[:, :3] + prior * guess) / (sums[:, 3:] + prior)
        gains = _gains(entries, scene)
    return Start(scene, gains, believed, shown, stretches)


def _pooling(entries: Entries) -> tuple[int, int]:
    """The side of a square, and the number of stretches."""
    a_pixel = len(entries.places) / entries.pixels
    fewest = min(_FEWEST_STRETCHES, entries.frames)
    area = max(min(fewest * _POOL, entries.frames) / a_pixel, entries.pixels / _MOST_SQUARES)
    size = min(math.ceil(math.sqrt(area)), max(entries.format.width, entries.format.height))
    most = min(_MOST_STRETCHES, entries.frames)
    return size, int(np.clip(a_pixel * size**2 / _POOL, fewest, most))


def _gains(entries: Entries, scene: np.ndarray) -> np.ndarray:
    """How much brighter than `scene` each frame is."""
    seen = entries.values[:, 0][entries.probes]
    expected = scene[:, 0][entries.places[entries.probes]]
    ratios = 1 + (seen - expected) * expected / (expected**2 + _DARK**2)
    logs = np.sort(np.log(np.clip(ratios, *_GAINS)), axis=1)
    # From the third that agree best: an object may cover the rest.
    count = logs.shape[1]
    span = count // 3
    middles = logs[:, span // 2 :][:, : count - span]
    widths = logs[:, span:] - logs[:, : count - span] + _CHANGE_COST * np.abs(middles)
    closest = np.take_along_axis(middles, widths.argmin(axis=1)[:, None], axis=1)
    near = np.abs(logs - closest) <= 2 * widths.min(axis=1, keepdims=True)
    return np.exp(np.mean(logs, axis=1, where=near))


def _pooled(
    entries: Entries,
    gains: np.ndarray,
    first_slots: np.ndarray,
    squares: np.ndarray,
    shape: tuple[int, int, int],
    passes: int,
) -> np.ndarray:
    """(*shape, 3): each square's mean in each stretch. Further passes move it to the mode."""
    means: np.ndarray = np.zeros((math.prod(shape), 3), np.float32)
    trust = np.ones(len(means), np.float32)
    for alike in (math.inf, *[_ALIKE] * (passes - 1)):
        sums = np.zeros((len(means), 4), np.float32)
        _add_samples(
            *_arrays(entries), gains, first_slots, squares, trust, False, means, alike, sums
        )
        means = sums[:, :3] / np.maximum(sums[:, 3:], np.float32(1e-30))
    seen = (sums[:, 3] > 0).reshape(shape)
    return np.stack(list(map(fill_holes, means.reshape(*shape, 3), seen)))


def _arrays(entries: Entries) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return entries.starts, entries.places, entries.values


@kernel
def _add_samples(
    starts: np.ndarray,
    places: np.ndarray,
    values: np.ndarray,
    gains: np.ndarray,
    first_slots: np.ndarray,
    squares: np.ndarray,
    trust: np.ndarray,
    by_pixel: bool,
    estimates: np.ndarray,
    alike: float,
    sums: np.ndarray,
) -> None:
    """Add each sample's colour and weight to its pixel, or to its slot: a square in a stretch.

    The weight is the slot's `trust`, and falls with the distance from the present estimate.
    """
    one, falloff = np.float32(1), np.float32(1 / alike**2)
    for frame in range(len(gains)):
        scale = one / gains[frame]
        for i in range(np.uint64(starts[frame]), np.uint64(starts[frame + 1])):
            pixel = np.uint64(places[i])
            slot = np.uint64(first_slots[frame] + squares[pixel])
            at = pixel if by_pixel else slot
            a, b, c = scale * values[i, 0], scale * values[i, 1], scale * values[i, 2]
            da, db, dc = a - estimates[at, 0], b - estimates[at, 1], c - estimates[at, 2]
            weight = trust[slot] / (one + falloff * (da * da + db * db + dc * dc))
            sums[at, 0] += weight * a
            sums[at, 1] += weight * b
            sums[at, 2] += weight * c
            sums[at, 3] += weight
