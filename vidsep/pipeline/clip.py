"""A fitted clip, and the second pass over it."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.pixels import rescale
from vidsep.core.settings import Settings, available_cores
from vidsep.core.sliding import sliding
from vidsep.core.threads import Lookahead
from vidsep.fitting.moving.shot import MovingShot
from vidsep.masks.detect import MaskSettings, automatic_min_area
from vidsep.masks.inputs import REACH, neighbours
from vidsep.masks.persistence import DELAY, confirm, is_certain
from vidsep.media import Picture, Source
from vidsep.model.background import Model
from vidsep.pipeline.clip_fit import ClipFit
from vidsep.pipeline.layers import Around, Layers

_Result = TypeVar("_Result")
_FADE = 24  # frames over which one window's background gives way to the next one's
_PIXELS_AHEAD, _PIXELS_A_TASK = 20_000_000, 2_000_000
_LARGEST_BATCH = 8  # frames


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
        self.indexes = range(fit.first_index, fit.first_index + len(fit.times))
        self.times = fit.times
        self._observed_share = min(fit.observed_pixels / (len(self) * self.width * self.height), 1)
        self.sample_rate = settings.sample_rate or float(self._observed_share)
        self.min_area = settings.min_area or automatic_min_area(self.width, self.height)
        self._masks = MaskSettings(settings.sensitivity, self.min_area, allowed)
        main = fit.main_window()
        self.rank, self.history = fit.spans[main].rank, fit.spans[main].history
        model = fit.window(main).model
        self.plate = source.format.to_image(model.planes(model.plate_right, np.dtype(np.float32)))
        self.guessed = fit.guessed()
        moving = [span.moves for span in fit.spans]
        self.camera = "moving" if all(moving) else "mixed" if any(moving) else "fixed"
        self.plate_moves = moving[main]
        is_bytes = source.format.dtype == np.uint8
        self.display_range = None if is_bytes else model.grid.levels.shown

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
        return self._fit.window(self._fit.window_of(self._checked(index))).observed(index)

    def latest_model(self) -> Model:
        if self.plate_moves:
            raise InputError(
                f"{self.source.name}: its camera moves, and a model holds one fixed view; "
                "save the panorama instead, or give --camera fixed"
            )
        return self._fit.window(self._fit.latest_window()).model

    def panorama(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole scene of the shot that gives the plate, and the pixels that were seen."""
        window = self._fit.window(self._fit.main_window())
        if not isinstance(window, MovingShot):
            return self.plate, ~self.guessed
        image, seen = window.panorama()
        return rescale(image, 1, 0, self.plate.dtype), seen

    def retuned(self, **changed: Any) -> "FittedClip":
        """The same fit with other settings for the masks."""
        settings = replace(self.settings, **changed)
        return FittedClip(self.source, settings, self._fit, self._masks.allowed, self.timings)

    def pictures(self) -> Generator[Picture, None, None]:
        return self._fit.read_again(self.source, self.indexes)

    def map(
        self, function: Callable[[Layers], _Result], *, masks: bool = True
    ) -> Generator[_Result, None, None]:
        """`function` of each frame, run on the threads and yielded in order.

        Unset `masks` if `function` does not use them.
        """

        with (
            closing(self.pictures()) as pictures,
            closing(self._threads()) as threads,
        ):
            frames: Iterator[Layers] = map(self._frame, pictures)
            if masks:
                frames = self._confirmed(frames, threads)
            yield from threads.map(function, frames)

    def describe_fit(self) -> dict[str, Any]:
        spans = self._fit.spans
        return {
            "camera": self.camera,
            "sampling": "independent" if self.settings.sample_rate else "frames",
            "observed_share": self._observed_share,
            "guessed_share": float(self.guessed.mean()),
            "guide_frames": sum(span.keyframes for span in spans),
            "bad_frames": sorted(self._fit.bad_frames),
            "aligned": any(span.aligned for span in spans),
            "windows": [
                {
                    "first_frame": span.first_index,
                    "frames": span.frames,
                    "rank": span.rank,
                    "new_shot": span.starts_shot,
                    "moving": span.moves,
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
        return self._fit.read_again(self.source, range(first, first + count))

    def _frame(self, picture: Picture) -> Layers:
        number = self._fit.window_of(picture.index)
        span, fading = self._fit.spans[number], None
        share = 1 - (picture.index - span.first_index + 1) / _FADE
        if share > 0 and not span.starts_shot:
            fading = self._fit.window(number - 1), share
        window, is_bad = self._fit.window(number), picture.index in self._fit.bad_frames
        return Layers(
            picture, self.source.format, window, self._masks, fading, is_bad, self._read_around,
            self._confirm,
        )  # fmt: skip

    def _read_around(self, index: int) -> Around:
        """What a pass gives as `around`, for a frame that is reached by itself."""
        last = self._fit.last_around  # kept, so that retuning by eye does not decode again
        if last is None or last[0] != index:
            offsets = self._offsets(index)
            with closing(self._frames_near(index, REACH)) as frames:
                changes = {one.index: one.change for one in frames if one.index - index in offsets}
            last = self._fit.last_around = index, [(by, changes[index + by]) for by in offsets]
        return last[1]

    def _confirm(self, frame: Layers) -> np.ndarray:
        """What a pass gives as `kept`, for a frame that is reached by itself."""
        certain = is_certain(frame.candidates.blobs)
        if certain.all():
            return certain
        near = range(max(frame.index - DELAY, self.indexes.start), frame.index + DELAY + 1)
        with (
            closing(self._frames_near(frame.index, DELAY + REACH)) as frames,
            closing(self._threads()) as threads,
        ):
            wanted = (one for one in self._with_neighbours(frames, threads) if one.index in near)
            around = list(threads.map(lambda other: other.candidates.blobs, wanted))
        return confirm(around, frame.index - near.start)

    def _frames_near(self, index: int, reach: int) -> Generator[Layers, None, None]:
        first, end = (
            max(index - reach, self.indexes.start),
            min(index + reach + 1, self.indexes.stop),
        )
        with closing(self._pictures(first, end - first)) as pictures:
            yield from map(self._frame, pictures)

    def _threads(self) -> Lookahead:
        jobs, pixels = self.settings.jobs or available_cores(), self.width * self.height
        batch = min(max(_PIXELS_A_TASK // pixels, 1), _LARGEST_BATCH)
        return Lookahead(jobs, min(2 * jobs, max(2, _PIXELS_AHEAD // (pixels * batch))), batch)

    def _offsets(self, index: int) -> list[int]:
        """Of the neighbours, none of which lies beyond a cut or a pause."""
        unbroken = self._fit.unbroken(index)
        return neighbours(index - unbroken[0], unbroken[-1] - index)

    def _with_neighbours(self, frames: Iterable[Layers], threads: Lookahead) -> Iterator[Layers]:
        """The first and last few get theirs only if the clip ends there."""
        changed = threads.map(lambda one: (one, one.change), frames)
        for frame, changes, own in sliding(changed, REACH):
            offsets = self._offsets(frame.index)
            if -own <= min(offsets) and max(offsets) < len(changes) - own:
                frame.around = [(by, changes[own + by]) for by in offsets]
            yield frame

    def _confirmed(self, frames: Iterable[Layers], threads: Lookahead) -> Iterator[Layers]:
        frames = self._with_neighbours(frames, threads)
        found = threads.map(lambda one: (one, one.candidates.blobs), frames)
        for frame, blobs, own in sliding(found, DELAY):
            frame.kept = confirm(blobs, own)
            yield frame
