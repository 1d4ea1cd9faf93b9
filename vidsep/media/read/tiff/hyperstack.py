"""A stack as its metadata describes it: planes along time, channels and other axes."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from vidsep.media.read.calibration import Calibration

Axes = list[tuple[str, int]]  # each one's letter and length, slowest first


class Run(NamedTuple):
    """Planes that follow each other as pages of one file."""

    first_plane: int
    length: int
    path: Path
    first_page: int


@dataclass
class Hyperstack:
    """The axes that are neither time nor channels, such as Z, divide it into slices."""

    axes: Axes  # only those longer than 1
    runs: list[Run]  # in order
    calibration: Calibration = field(default_factory=Calibration)
    name: str = ""
    channel_names: list[str] = field(default_factory=list)
    plane_times: dict[int, float] = field(default_factory=dict)  # in seconds

    @property
    def planes(self) -> int:
        return math.prod(size for _, size in self.axes)

    @property
    def frames(self) -> int:
        return self._size(self._time_axis)

    @property
    def channels(self) -> int:
        return self._size(self._channel_axis)

    @property
    def slices(self) -> int:
        return self.planes // (self.frames * self.channels)

    def plane(self, frame: int, channel: int, slice_number: int) -> int:
        place = {self._time_axis: frame, self._channel_axis: channel}
        place.update(self._slice_place(slice_number).items())
        return sum(place[axis] * self._stride(axis) for axis in range(len(self.axes)))

    def frame_of(self, plane: int) -> int:
        return self._along(self._time_axis, plane)

    def slice_name(self, slice_number: int) -> str:
        place = sorted(self._slice_place(slice_number).items())
        return " ".join(f"{self.axes[axis][0]}={at}" for axis, at in place)

    def locate(self, plane: int) -> tuple[Path, int] | None:
        """The file and the page that hold a plane."""
        at = bisect_right(self.runs, plane, key=lambda run: run.first_plane) - 1
        if at < 0 or (step := plane - self.runs[at].first_plane) >= self.runs[at].length:
            return None
        return self.runs[at].path, self.runs[at].first_page + step

    def contents(self, run: Run) -> Iterator[tuple[int, int]]:
        """The slice and the channel of a run's planes, with repeats."""
        for plane in range(run.first_plane, run.first_plane + run.length):
            slice_number = 0
            for axis in self._slice_axes:
                slice_number = slice_number * self._size(axis) + self._along(axis, plane)
            yield slice_number, self._along(self._channel_axis, plane)

    @cached_property
    def _time_axis(self) -> int | None:
        """Writers often label time as slices, and a lone axis even as channels."""
        letters = [letter for letter, _ in self.axes]
        ranks = [(letter != "T", letter == "C") for letter in letters]
        return ranks.index(min(ranks)) if ranks else None

    @cached_property
    def _channel_axis(self) -> int | None:
        """Failing one so labelled, the last that has no label of its own."""
        others = [at for at in range(len(self.axes)) if at != self._time_axis]
        found = [at for letter in "QC" for at in others if self.axes[at][0] == letter]
        return found[-1] if found else None

    @cached_property
    def _slice_axes(self) -> list[int]:
        return [
            at for at in range(len(self.axes)) if at not in (self._time_axis, self._channel_axis)
        ]

    def _slice_place(self, slice_number: int) -> dict[int, int]:
        place = {}
        for axis in reversed(self._slice_axes):
            slice_number, place[axis] = divmod(slice_number, self._size(axis))
        return place

    def _size(self, axis: int | None) -> int:
        return 1 if axis is None else self.axes[axis][1]

    def _stride(self, axis: int) -> int:
        return math.prod(size for _, size in self.axes[axis + 1 :])

    def _along(self, axis: int | None, plane: int) -> int:
        return 0 if axis is None else plane // self._stride(axis) % self._size(axis)
