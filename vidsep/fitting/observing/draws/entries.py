"""A window's samples in flat arrays, frame after frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import PixelFormat, Planes
from vidsep.fitting.observing.draws.sampler import plane_places

_PROBES = 256  # samples that stand for a frame


@dataclass(frozen=True)
class Units:
    """Colours: up to three planes less their black, so scaled that a grey step of a level is 1."""

    grid: Grid

    @cached_property
    def gain(self) -> float:
        return self.grid.plane_gain / math.sqrt(3 if self.grid.format.kind == "rgb" else 1)

    def colours(self, values: np.ndarray | Sequence[np.ndarray]) -> np.ndarray:
        """(n, 3) from (planes, n)."""
        colours = np.zeros((len(values[0]), 3), np.float32)
        for number, black in enumerate(self.grid.format.black):
            colours[:, number] = (values[number] - np.float32(black)) * np.float32(self.gain)
        return colours

    def converted(self, stored: "Entries") -> "Entries":
        return replace(stored, values=self.colours(stored.values.T))

    def picture(self, planes: Planes) -> np.ndarray:
        """(pixels, 3)."""
        places = plane_places(self.grid.format)
        return self.colours([plane.take(at) for plane, at in zip(planes, places, strict=True)])


@dataclass(frozen=True)
class Entries:
    format: PixelFormat
    starts: np.ndarray  # (frames + 1,): where each frame's samples begin
    places: np.ndarray  # int32, rising within a frame
    values: np.ndarray  # (samples, 3) float32 colours, or (samples, planes) as stored

    @property
    def frames(self) -> int:
        return len(self.starts) - 1

    @property
    def pixels(self) -> int:
        return self.format.width * self.format.height

    @cached_property
    def counts(self) -> np.ndarray:
        return np.diff(self.starts)

    @cached_property
    def probes(self) -> np.ndarray:
        """(frames, n): a few samples spread over each frame. Any at all, for one that has none."""
        count = int(np.clip(self.counts.max(), 1, _PROBES))
        spread = self.starts[:-1, None] + np.arange(count) * self.counts[:, None] // count
        return np.minimum(spread, len(self.places) - 1)

    def only(self, kept: np.ndarray) -> "Entries":
        if kept.all():
            return self
        at = np.flatnonzero(kept)
        starts = np.searchsorted(at, self.starts)
        return Entries(self.format, starts, self.places.take(at), self.values.take(at, axis=0))


def join(format: PixelFormat, samples: Sequence[tuple[np.ndarray, np.ndarray]]) -> Entries:
    """From each frame's places and (planes, places) values."""
    places, values = zip(*samples, strict=True)
    starts = np.cumsum([0, *map(len, places)])
    return Entries(format, starts, np.concatenate(places), np.concatenate(values, axis=1).T)
