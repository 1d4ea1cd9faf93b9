"""Bring a known picture of the scene into the matrix: the user's plate, or the last window's."""

import numpy as np

from vidsep.fitting.sampled.breaks import likeness
from vidsep.fitting.sampled.entries import Entries

_COPIES = 3  # observations that it gives each pixel: enough to outvote a stray sample
_LEAST_LIKENESS = 0.25  # chance gives about 0.05, and objects may hide much
_TRIALS = 8  # frames compared with it


def shows_scene(colours: np.ndarray, entries: Entries) -> bool:
    """Whether some frame has the picture's texture. With too few samples to tell, it has."""
    frames = np.flatnonzero(entries.counts)
    for frame in frames[:: len(frames) // _TRIALS + 1]:
        own = slice(*entries.starts[frame : frame + 2])
        places = entries.places[own]
        alike = likeness(entries.format, places, entries.values[own, 0], colours[places, 0])
        if not abs(alike) < _LEAST_LIKENESS:
            return True
    return not len(frames)


def to_brightness(colours: np.ndarray, entries: Entries) -> np.ndarray:
    """The picture on the samples' scale, which may be another altogether."""
    if not len(entries.places):
        return colours
    some = entries.probes[entries.counts > 0]
    own, seen = np.abs(colours[entries.places[some], 0]), np.abs(entries.values[some, 0])
    return colours * np.float32((seen.mean() + 1e-6) / (own.mean() + 1e-6))


def as_columns(
    colours: np.ndarray, believed: np.ndarray, beside: Entries, seed: int
) -> tuple[Entries, np.ndarray]:
    """Dealt into columns as sparse as the frames': a full one would stall the baseline solvers."""
    rng, pixels = np.random.default_rng(seed), np.flatnonzero(believed).astype(np.int32)
    count = int(np.clip(len(pixels) / max(beside.counts.mean(), 1), 1, beside.frames))
    places, counts = [], [np.zeros(1, int)]
    for _ in range(_COPIES):
        columns = rng.integers(count, size=len(pixels), dtype=np.uint16)
        places.append(pixels[np.argsort(columns, kind="stable")])
        counts.append(np.bincount(columns, minlength=count))
    dealt, starts = np.concatenate(places), np.concatenate(counts).cumsum()
    return Entries(beside.format, starts, dealt, colours[dealt]), np.ones(len(dealt), bool)
