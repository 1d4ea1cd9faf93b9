"""Lay the samples out as the solver's matrix: a row for each value of a plane, a column a frame."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array

from vidsep.core.kernels import kernel
from vidsep.core.pixels import PixelFormat
from vidsep.fitting.observing.draws.entries import Entries
from vidsep.fitting.observing.draws.sampler import plane_places

_LEAST_NOISE = 2.0  # levels: all rows cleaner than this count alike
_COPIES = 3  # observations that a known picture gives each pixel: enough to outvote a stray sample
_AMPLE = 16  # entries in a row of subsampled colour, beyond which it gets no more than luma's


class Matrix:
    """Each row is divided by its noise, so that leaves and water weigh no more than a wall.

    `parts` are sets of columns, side by side, each with the samples of it that are observed.
    """

    def __init__(self, parts: Sequence[tuple[Entries, np.ndarray]], noise: np.ndarray) -> None:
        self._parts, format = parts, parts[0][0].format
        self.shapes = [
            (-(-format.height // rows), -(-format.width // columns))
            for rows, columns in format.plane_steps
        ]
        self.first_rows = np.cumsum([0, *map(math.prod, self.shapes)])
        self.height = int(self.first_rows[-1])
        self.frames = parts[0][0].frames
        rows = np.array(plane_places(format)) + self.first_rows[:-1, None].astype(np.int32)
        self.pixel_rows = rows  # (planes, pixels)
        self.noise = np.empty(self.height, np.float32)
        self.noise[rows] = np.maximum(noise, _LEAST_NOISE)
        a_pixel = sum(np.count_nonzero(kept) for _, kept in parts) / len(noise)
        self._used = _used_pixels(format, a_pixel)
        self.size = a_pixel * np.count_nonzero(self._used)  # about as many entries

    def band(self, number: int, count: int) -> csc_array:
        """Every `count`th row, from row `number`."""
        own, remainder = np.divmod(self.pixel_rows, np.int32(count))
        own[(remainder != number) | ~self._used] = -1
        scales = 1 / self.noise[number::count]
        chosen = np.count_nonzero(own >= 0, axis=0).astype(np.uint8)
        room = sum(
            int(chosen.take(entries.places).sum(where=kept)) for entries, kept in self._parts
        )
        rows, values, ends = np.empty(room, np.int32), np.empty(room), [np.zeros(1, np.int32)]
        for entries, kept in self._parts:
            ends.append(np.empty(entries.frames, np.int32))
            _list_entries(
                entries.starts, entries.places, entries.values, kept, own, scales,
                np.full(len(scales), -1, np.int32), int(ends[-2][-1]), ends[-1], rows, values,
            )  # fmt: skip
        starts = np.concatenate(ends)
        listed = values[: starts[-1]], rows[: starts[-1]], starts
        return csc_array(listed, shape=(len(scales), len(starts) - 1))


def as_columns(
    colours: np.ndarray, believed: np.ndarray, beside: Entries, seed: int
) -> tuple[Entries, np.ndarray]:
    """A known picture, dealt into columns as sparse as the frames: a full one stalls a baseline."""
    rng, pixels = np.random.default_rng(seed), np.flatnonzero(believed).astype(np.int32)
    count = int(np.clip(len(pixels) / max(beside.counts.mean(), 1), 1, beside.frames))
    places, counts = [], [np.zeros(1, int)]
    for _ in range(_COPIES):
        columns = rng.integers(count, size=len(pixels), dtype=np.uint16)
        places.append(pixels[np.argsort(columns, kind="stable")])
        counts.append(np.bincount(columns, minlength=count))
    dealt, starts = np.concatenate(places), np.concatenate(counts).cumsum()
    return Entries(beside.format, starts, dealt, colours[dealt]), np.ones(len(dealt), bool)


def _used_pixels(format: PixelFormat, a_pixel: float) -> np.ndarray:
    """(planes, pixels) bool. All that share a colour value observe it, until it has enough."""
    y, x = np.ogrid[: format.height, : format.width]
    return np.array([
        ((y % rows * columns + x % columns) * a_pixel < _AMPLE).ravel()
        for rows, columns in format.plane_steps
    ])  # fmt: skip


@kernel
def _list_entries(
    starts: np.ndarray,
    places: np.ndarray,
    colours: np.ndarray,
    kept: np.ndarray,
    pixel_rows: np.ndarray,
    scales: np.ndarray,
    last_frame: np.ndarray,
    count: int,
    ends: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
) -> None:
    """Write compressed columns from position `count`, each entry once."""
    for frame in range(len(ends)):
        for plane in range(len(pixel_rows)):
            for i in range(np.uint64(starts[frame]), np.uint64(starts[frame + 1])):
                row = pixel_rows[plane, np.uint64(places[i])]
                if row >= 0 and kept[i] and last_frame[row] != frame:
                    last_frame[row] = frame
                    rows[count], values[count] = row, colours[i, plane] * scales[row]
                    count += 1
        ends[frame] = count
