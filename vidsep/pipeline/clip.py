"""A fitted clip, and the second pass over it."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.settings import Settings, available_cores
from vidsep.core.threads import map_ahead
from vidsep.fitting.sampling import sample_pixels
from vidsep.masks.detect import MaskSettings, automatic_min_area
from vidsep.media import Picture, Source
from vidsep.pipeline.first_pass import ClipFit
from vidsep.pipeline.layers import Layers

_Result = TypeVar("_Result")
_FADE = 24  # frames over which one window's background gives way to the next one's
_PIXELS_AHEAD = 20_000_000


class FittedClip:
    """What a `Separation` wraps. The package uses this, and so the public surface stays small."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        fit: ClipFit,
        allowed: np.ndarray | None,
        timings: dict[str, float],
    ) -> None:
        self.source, self.settings, self._fit, self.timings = source, settings, fit, timings
        self.width, self.height, self.fps = source.format.width, source.format.height, source.fps
        first = fit.spans[0].first_index
        self.indexes = range(first, first + len(fit.times))
        self.times = fit.times
        self._observed_share = min(fit.observed_pixels / (len(self) * self.width * self.height), 1)
        self.sample_rate = settings.sample_rate or float(self._observed_share)
        self.min_area = settings.min_area or automatic_min_area(self.width, self.height)
        self._masks = MaskSettings(settings.sensitivity, self.min_area, allowed)
        main = fit.main_window()
        self.rank, self.history = fit.spans[main].rank, fit.spans[main].history
        model = fit.windows[main].model
        self.plate = source.format.to_image(model.planes(model.plate_right, np.dtype(np.float32)))
        is_bytes = source.format.dtype == np.uint8
        self.display_range = None if is_bytes else (model.grid.low, model.grid.white)

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the input, or may be wrong with the result: one line each."""
        return self.source.warnings + self._fit.warnings

    def __len__(self) -> int:
        return len(self.indexes)

    def frame(self, index: int) -> Layers:
        picture = self._fit.last_picture  # kept, so that retuning by eye does not decode again
        if picture is None or picture.index != self._checked(index):
            with closing(self._pictures(self._checked(index), 1)) as pictures:
                picture = self._fit.last_picture = next(pictures)
        return self._frame(picture)

    def observed(self, index: int) -> np.ndarray:
        """(height, width) bool: the pixels of that frame that were sampled."""
        window = self._fit.windows[self._fit.window_of(self._checked(index))]
        model = window.model
        sampled = np.zeros((self.height, self.width), bool)
        if rate := self.settings.sample_rate:
            sampled.flat[sample_pixels(self.source.format, index, rate, self.settings.seed)] = True
            return sampled
        if index in window.keyframe_indexes:
            return ~sampled
        cells = np.zeros(model.usable.shape, bool)
        cells.flat[model.probes] = True
        size = model.grid.cell
        return cells.repeat(size, axis=0).repeat(size, axis=1)[: self.height, : self.width]

    def retuned(self, **changed: Any) -> "FittedClip":
        """The same fit with other settings for the masks."""
        settings = replace(self.settings, **changed)
        return FittedClip(self.source, settings, self._fit, self._masks.allowed, self.timings)

    def map(
        self, function: Callable[[Layers], _Result], *, masks: bool = True
    ) -> Generator[_Result, None, None]:
        """`function` of each frame, run on the threads and yielded in order.

        Unset `masks` if `function` does not use them.
        """

        def prepared(frame: Layers) -> _Result:
            if masks:
                frame.mask  # noqa: B018  (the costly part, so it is done on the threads)
            return function(frame)

        jobs = self.settings.jobs or available_cores()
        ahead = min(4 * jobs, max(2, _PIXELS_AHEAD // (self.width * self.height)))
        with closing(self._pictures(self.indexes.start, len(self))) as pictures:
            yield from map_ahead(prepared, map(self._frame, pictures), jobs, ahead)

    def describe_fit(self) -> dict[str, Any]:
        spans = self._fit.spans
        return {
            "sampling": "independent" if self.settings.sample_rate else "frames",
            "observed_share": self._observed_share,
            "guide_frames": sum(span.keyframes for span in spans),
            "aligned": any(span.aligned for span in spans),
            "windows": [
                {
                    "first_frame": span.first_index,
                    "frames": span.frames,
                    "rank": span.rank,
                    "new_shot": span.starts_shot,
                }
                for span in spans
            ],
        }

    def _checked(self, index: int) -> int:
        if index not in self.indexes:
            first, last = self.indexes[0], self.indexes[-1]
            raise IndexError(f"frame {index} is not among frames {first} to {last}")
        return int(index)

    def _pictures(self, first: int, count: int) -> Generator[Picture, None, None]:
        expected = first
        with closing(self.source.pictures(self._fit.times[first - self.indexes.start])) as pictures:
            for picture in islice(pictures, count):
                if picture.index != expected:
                    break
                expected += 1
                yield picture
        if expected != first + count:
            raise InputError(f"{self.source.name}: has changed since it was fitted")

    def _frame(self, picture: Picture) -> Layers:
        number = self._fit.window_of(picture.index)
        span, fading = self._fit.spans[number], None
        share = 1 - (picture.index - span.first_index + 1) / _FADE
        if share > 0 and not span.starts_shot:
            fading = self._fit.windows[number - 1], share
        return Layers(picture, self.source.format, self._fit.windows[number], self._masks, fading)
