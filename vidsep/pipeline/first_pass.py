"""The first pass: read a clip once and fit each of its windows."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from importlib import import_module
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.progress import Progress
from vidsep.core.settings import Settings, available_cores
from vidsep.fitting.thumbnails import make_thumbnails
from vidsep.fitting.windows import Window, split_into_windows
from vidsep.media import Picture, Planes, Source
from vidsep.pipeline.model_store import ModelStore

if TYPE_CHECKING:
    from vidsep.fitting.fitted import FittedWindow
    from vidsep.solver import Step


@dataclass(frozen=True)
class Span:
    """What is kept in memory about each window."""

    first_index: int
    frames: int
    starts_shot: bool
    rank: int
    keyframes: int
    aligned: bool
    history: tuple["Step", ...]


@dataclass
class ClipFit:
    spans: list[Span] = field(default_factory=list)
    windows: ModelStore = field(default_factory=ModelStore)
    times: array = field(default_factory=lambda: array("d"))
    observed_pixels: int = 0
    last_picture: Picture | None = None
    warnings: list[str] = field(default_factory=list)

    def add(
        self, window: Window, fitted: "FittedWindow", history: tuple["Step", ...], observed: int
    ) -> None:
        self.windows.append(fitted)
        model = fitted.model
        self.times.extend(window.times)
        self.observed_pixels += observed
        span = Span(
            first_index=window.first_index,
            frames=len(window.times),
            starts_shot=window.starts_shot,
            rank=len(model.cell_left),
            keyframes=len(fitted.keyframe_indexes),
            aligned=model.aligner is not None,
            history=history,
        )
        self.spans.append(span)

    def window_of(self, index: int) -> int:
        return bisect_right(self.spans, index, key=lambda span: span.first_index) - 1

    def main_window(self) -> int:
        """The first window of the longest shot: the one that gives the plate."""
        firsts = [number for number, span in enumerate(self.spans) if span.starts_shot]
        frames = np.add.reduceat([span.frames for span in self.spans], firsts)
        return firsts[int(frames.argmax())]


@dataclass(frozen=True)
class Task:
    source: Source
    settings: Settings
    ignored: np.ndarray | None
    plate: Planes | None
    progress: Progress


def fit_clip(task: Task) -> ClipFit:
    source, settings = task.source, task.settings
    with closing(source.pictures(settings.start, settings.end)) as pictures:
        counted = _counted(pictures, "Reading", _expected_frames(source, settings), task.progress)
        windows = split_into_windows(
            make_thumbnails(counted, source.format, task.ignored),
            settings.absorb_after,
            np.random.default_rng(settings.seed),
        )
        # Loading the kernels takes as long as reading a short clip, so the two go side by side.
        with ThreadPoolExecutor(1) as loader:
            loader.submit(_load_kernels)
            first = next(windows, None)
        if first is None or len(first.times) < 2:
            chosen = (
                " between the start and the end given" if settings.start or settings.end else ""
            )
            raise InputError(f"{source.name}: has fewer than two frames{chosen}; two are needed")
        return _fit_windows(chain([first], windows), task)


def _load_kernels() -> None:
    """Everything that needs numba, which is why this file imports it late."""
    import_module("vidsep.pipeline.clip")
    import_module("vidsep.fitting.fitter")
    import_module("vidsep.core.kernels").start_runtime()


def _fit_windows(windows: Iterator[Window], task: Task) -> ClipFit:
    from vidsep.core.threads import open_workers
    from vidsep.fitting.completion import SolverOptions
    from vidsep.fitting.fitter import Fitter
    from vidsep.fitting.sampling import refit_on_samples
    from vidsep.masks.detect import find_objects

    source, settings, plate = task.source, task.settings, task.plate
    clip, jobs = ClipFit(), settings.jobs or available_cores()
    options = SolverOptions(settings.rank, settings.solver, settings.seed)
    problems: dict[str, list[float]] = {}
    used_plate = False
    with open_workers(jobs) as workers:
        fitter = Fitter(source.format, options, task.ignored, plate, settings.absorb_after, workers)
        for window in windows:
            fitted = fitter.fit(window)
            window.keyframes.clear()  # frees the frames before more are read
            model, observed = fitted.window, fitted.observed_pixels
            if (rate := settings.sample_rate) is not None:
                again = _read_again(source, window, task.progress)
                model, observed = refit_on_samples(
                    model, again, lambda view: find_objects(view, 1.0)[0], rate, settings.seed, jobs
                )
            clip.add(window, model, fitted.history, observed)
            used_plate |= fitted.used_plate
            for problem in fitted.problems:
                problems.setdefault(problem, []).append(window.times[0])
    clip.warnings = [f"{source.name}: {text}" for text in _worded(problems, len(clip.spans))]
    if plate is not None and not used_plate:
        clip.warnings.append(f"{source.name}: the plate does not show this scene, and was not used")
    return clip


def _expected_frames(source: Source, settings: Settings) -> int | None:
    last = source.frame_count_hint
    if settings.end is not None:
        ending = round(settings.end * source.fps)
        last = min(last or ending, ending)
    return None if last is None else max(int(last - (settings.start or 0) * source.fps), 1)


def _counted(
    pictures: Iterable[Picture], stage: str, expected: int | None, progress: Progress
) -> Iterator[Picture]:
    done = 0
    progress(stage, 0, expected)
    for done, picture in enumerate(pictures, 1):
        progress(stage, done, expected and max(expected, done))
        yield picture
    progress(stage, done, done)
    progress("Solving", 0, None)


def _read_again(source: Source, window: Window, progress: Progress) -> Iterator[Picture]:
    with closing(source.pictures(window.times[0])) as pictures:
        count = len(window.times)
        yield from _counted(islice(pictures, count), "Sampling", count, progress)


def _worded(problems: dict[str, list[float]], windows: int) -> Iterator[str]:
    from vidsep.fitting.diagnostics import CONSTANT

    for problem, times in problems.items():
        if len(times) == windows:
            yield problem
        elif problem != CONSTANT:  # a still spell in a longer clip is nothing to warn of
            yield f"in {len(times)} of {windows} parts, the first from {times[0]:.1f} s, {problem}"
