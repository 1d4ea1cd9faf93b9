"""The first pass: read a clip once and fit each of its windows."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from importlib import import_module
from itertools import chain
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.progress import Progress
from vidsep.core.settings import Settings
from vidsep.fitting.breaks import mark_breaks
from vidsep.fitting.sampled.windows import SampleWindow
from vidsep.fitting.thumbnails import Lattice
from vidsep.fitting.windows import Window, split_into_windows
from vidsep.media import Picture, Planes, Source, printable
from vidsep.pipeline.model_store import ModelStore
from vidsep.pipeline.sampled_pass import SampledPass
from vidsep.tracking.pace import Pace

if TYPE_CHECKING:
    from vidsep.core.threads import Workers
    from vidsep.fitting.fitter import WindowFit
    from vidsep.model.background import Model
    from vidsep.solver import Step

_Window = TypeVar("_Window", bound=Window | SampleWindow)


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
    bad_frames: set[int] = field(default_factory=set)
    last_picture: Picture | None = None
    last_around: tuple[int, list[np.ndarray]] | None = None
    warnings: list[str] = field(default_factory=list)

    def add(self, window: Window | SampleWindow, fit: "WindowFit") -> None:
        fitted, model = fit.window, fit.window.model
        self.windows.append(fitted)
        self.observed_pixels += fitted.observed_pixels
        self.bad_frames.update((window.first_index + np.flatnonzero(fit.bad)).tolist())
        span = Span(
            first_index=window.first_index,
            frames=len(window.times),
            starts_shot=window.starts_shot,
            rank=fitted.rank,
            keyframes=len(fitted.keyframe_indexes),
            aligned=model.aligner is not None,
            history=fit.history,
        )
        self.spans.append(span)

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


@dataclass(frozen=True)
class Task:
    source: Source
    settings: Settings
    ignored: np.ndarray | None
    plate: Planes | None
    progress: Progress
    saved: "Model | None" = None


class _Pass(Protocol[_Window]):
    """One way to read a clip into windows, and to fit them."""

    fitter_module: str

    def windows(self, pictures: Iterable[Picture]) -> Iterator[_Window]: ...

    def fits(
        self, windows: Iterable[_Window], workers: "Workers"
    ) -> Iterator[tuple[_Window, "WindowFit"]]: ...

    def warnings(self) -> list[str]: ...


class _KeyframePass:
    """The default: a few frames whole, and a lattice of the others."""

    fitter_module = "vidsep.fitting.fitter"

    def __init__(self, task: Task) -> None:
        self._task, self._lattice = task, Lattice(task.source.format, task.ignored)

    def windows(self, pictures: Iterable[Picture]) -> Iterator[Window]:
        settings = self._task.settings
        thumbnails = mark_breaks(map(self._lattice.thumbnail, pictures))
        rng = np.random.default_rng(settings.seed)
        return split_into_windows(thumbnails, settings.absorb_after, rng)

    def fits(
        self, windows: Iterable[Window], workers: "Workers"
    ) -> Iterator[tuple[Window, "WindowFit"]]:
        from vidsep.fitting.fitter import Fitter
        from vidsep.fitting.time_factors import SolverOptions

        task, settings = self._task, self._task.settings
        options = SolverOptions(settings.rank, settings.solver, settings.seed)
        fitter = Fitter(
            task.source.format, self._lattice, options, task.ignored, task.plate,
            settings.absorb_after, workers, task.saved,
        )  # fmt: skip
        for window in windows:
            fit = fitter.fit(window)
            window.keyframes.clear()  # frees the frames before more are read
            yield window, fit

    def warnings(self) -> list[str]:
        return []


def fit_clip(task: Task) -> ClipFit:
    if rate := task.settings.sample_rate:
        sampled = SampledPass(
            task.source.format, rate, task.settings, task.ignored, task.plate, task.saved
        )
        return _run(sampled, task)
    return _run(_KeyframePass(task), task)


def _run(first_pass: _Pass[_Window], task: Task) -> ClipFit:
    source, settings = task.source, task.settings
    with closing(source.pictures(settings.start, settings.end)) as pictures:
        counted = _counted(pictures, "Reading", _expected_frames(source, settings), task.progress)
        clip = ClipFit()
        windows = first_pass.windows(_without_pauses(counted, source, clip.times))
        # Loading the kernels takes as long as reading a short clip, so the two go side by side.
        with ThreadPoolExecutor(1) as loader:
            loader.submit(_load_kernels, first_pass.fitter_module)
            first = next(windows, None)
        if first is None or len(first.times) < 2:
            chosen = (
                " between the start and the end given" if settings.start or settings.end else ""
            )
            causes = "".join(f" ({it.removeprefix(f'{source.name}: ')})" for it in source.warnings)
            raise InputError(
                f"{source.name}: has fewer than two frames{chosen}; two are needed{causes}"
            )
        return _fit_windows(first_pass, chain([first], windows), task, clip)


def _without_pauses(pictures: Iterable[Picture], source: Source, times: array) -> Iterator[Picture]:
    """On a clock that stops in a pause, which is nobody's rest. The true times go into `times`.

    Between bursts of stills it runs on, or a fallen branch would be an object for months.
    """
    pace, paused = Pace(source.fps), 0.0
    for picture in pictures:
        times.append(picture.time)
        if not source.is_from_still_camera:
            paused += pace.pause_before(picture.index, picture.time)
        yield Picture(picture.index, picture.time - paused, picture.planes)


def _load_kernels(fitter_module: str) -> None:
    """Everything that needs numba, which is why this file imports it late."""
    import_module("vidsep.pipeline.clip")
    import_module(fitter_module)
    import_module("vidsep.core.numba_internals").start_runtime()
    import_module("joblib.parallel")
    import_module("vidsep.masks.network").load_network()


def _fit_windows(
    first_pass: _Pass[_Window], windows: Iterator[_Window], task: Task, clip: ClipFit
) -> ClipFit:
    from vidsep.core.threads import open_workers
    from vidsep.pipeline.findings import Findings

    findings = Findings()
    used_plate = False
    with open_workers(task.settings.jobs) as workers:
        for window, fit in first_pass.fits(windows, workers):
            clip.add(window, fit)
            first = window.first_index - clip.spans[0].first_index
            times = clip.times[first : first + len(window.times)]
            findings.add(times, fit.problems, fit.bad, fit.misfit)
            used_plate |= fit.used_plate
    texts = first_pass.warnings() + findings.warnings()
    if task.plate is not None and not used_plate:
        texts.append("the plate does not show this scene, and was not used")
    if task.saved is not None and not used_plate:
        name = printable(task.settings.model)
        texts.append(f"the model {name} does not show this scene, and was not used")
    clip.warnings = [f"{task.source.name}: {text}" for text in texts]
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
