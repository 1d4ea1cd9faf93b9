"""What the first pass leaves of a clip: its parts in order, each with its background."""

from array import array
from bisect import bisect_right
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from vidsep.core.errors import InputError
from vidsep.media import Picture, Source
from vidsep.pipeline.model_store import ModelStore

if TYPE_CHECKING:
    from vidsep.fitting.fitted import FittedWindow
    from vidsep.fitting.fitter import WindowFit
    from vidsep.fitting.moving.shot import MovingShot
    from vidsep.solver import Step


@dataclass(frozen=True)
class Span:
    """What is kept in memory about each window of a fixed camera, and each moving shot."""

    first_index: int
    frames: int
    starts_shot: bool
    rank: int
    keyframes: int
    aligned: bool
    history: tuple["Step", ...]
    fit: "int | MovingShot"  # a window's number in the store

    @property
    def moves(self) -> bool:
        return not isinstance(self.fit, int)


@dataclass
class ClipFit:
    first_index: int = 0
    times: array = field(default_factory=lambda: array("d"))
    spans: list[Span] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)  # the frames after each cut and pause, in order
    observed_pixels: int = 0
    bad_frames: set[int] = field(default_factory=set)
    last_picture: Picture | None = None
    last_around: tuple[int, list[tuple[int, np.ndarray]]] | None = None
    warnings: list[str] = field(default_factory=list)
    _windows: "ModelStore[FittedWindow]" = field(default_factory=lambda: ModelStore(2))

    def add_window(self, fit: "WindowFit", *, starts_shot: bool) -> None:
        fitted = fit.window
        self.observed_pixels += fitted.observed_pixels
        self.bad_frames.update((fitted.first_index + np.flatnonzero(fit.bad)).tolist())
        span = Span(
            fitted.first_index, len(fit.bad), starts_shot, fitted.rank,
            len(fitted.keyframe_indexes), fitted.model.aligner is not None, fit.history,
            self._windows.add(fitted),
        )  # fmt: skip
        self.spans.append(span)

    def add_shot(self, shot: "MovingShot") -> None:
        self.observed_pixels += shot.observed_pixels
        frames, keyframes = len(shot.course), len(shot.course.keys)
        self.spans.append(Span(shot.first_index, frames, True, 1, keyframes, True, (), shot))

    def window(self, number: int) -> "FittedWindow | MovingShot":
        fit = self.spans[number].fit
        return self._windows[fit] if isinstance(fit, int) else fit

    def window_of(self, index: int) -> int:
        return bisect_right(self.spans, index, key=lambda span: span.first_index) - 1

    def main_window(self) -> int:
        """The first window of the longest shot: the one that gives the plate."""
        firsts = [number for number, span in enumerate(self.spans) if span.starts_shot]
        frames = np.add.reduceat([span.frames for span in self.spans], firsts)
        return firsts[int(frames.argmax())]

    def latest_window(self) -> int:
        """The last window of that shot: the one from which a later recording would go on."""
        number = self.main_window()
        while number + 1 < len(self.spans) and not self.spans[number + 1].starts_shot:
            number += 1
        return number

    def guessed(self) -> np.ndarray:
        """(height, width) bool: the part of the plate that no frame showed."""
        window = self.window(self.main_window())
        grid = window.model.grid
        return grid.in_pixels(window.guessed, grid.patch)

    def unbroken(self, index: int) -> range:
        """The frames round this one, up to the nearest cuts or pauses."""
        place = bisect_right(self.breaks, index)
        first = self.breaks[place - 1] if place else self.first_index
        return range(
            first, [*self.breaks[place : place + 1], self.first_index + len(self.times)][0]
        )

    def times_of(self, indexes: range) -> array:
        return self.times[indexes.start - self.first_index : indexes.stop - self.first_index]

    def read_again(self, source: Source, indexes: range) -> Generator[Picture, None, None]:
        expected = indexes.start
        with closing(source.pictures(self.times[expected - self.first_index])) as pictures:
            for picture in islice(pictures, len(indexes)):
                if picture.index != expected:
                    break
                expected += 1
                yield picture
        if expected != indexes.stop:
            raise InputError(f"{source.name}: has changed since it was fitted")
