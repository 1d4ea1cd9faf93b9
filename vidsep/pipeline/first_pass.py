"""The first pass: read a clip once and fit each of its windows."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from importlib import import_module
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.progress import Progress
from vidsep.core.settings import Settings
from vidsep.fitting.observing.draws.sampler import Sampler
from vidsep.fitting.observing.draws.store import DrawObserver
from vidsep.fitting.observing.lattice.store import LatticeObserver
from vidsep.fitting.observing.lattice.thumbnails import Lattice
from vidsep.fitting.observing.windows import Observer, Window, split_into_windows
from vidsep.media import Picture, Planes, Source, printable
from vidsep.pipeline.model_store import ModelStore
from vidsep.tracking.pace import Pace

if TYPE_CHECKING:
    from vidsep.fitting.fitter import WindowFit
    from vidsep.model.background import Model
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
    bad_frames: set[int] = field(default_factory=set)
    last_picture: Picture | None = None
    last_around: tuple[int, list[np.ndarray]] | None = None
    warnings: list[str] = field(default_factory=list)

    def add(self, window: Window, fit: "WindowFit") -> None:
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

    def guessed(self) -> np.ndarray:
        """(height, width) bool: the part of the plate that no frame showed."""
        window = self.windows[self.main_window()]
        return window.model.grid.in_pixels(window.guessed, window.model.grid.patch)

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


def fit_clip(task: Task) -> ClipFit:
    source, settings = task.source, task.settings
    lattice = Lattice(source.format, task.ignored)
    observer: Observer = LatticeObserver(lattice, settings.seed)
    if rate := settings.sample_rate:
        observer = DrawObserver(Sampler(source.format, rate, settings.seed, task.ignored), lattice)
    with closing(source.pictures(settings.start, settings.end)) as pictures:
        counted = _counted(pictures, "Reading", _expected_frames(source, settings), task.progress)
        clip = ClipFit()
        windows = split_into_windows(
            _without_pauses(counted, source, clip.times), observer, settings.absorb_after
        )
        # Loading the kernels takes as long as reading a short clip, so the two go side by side.
        with ThreadPoolExecutor(1) as loader:
            loader.submit(_load_kernels)
            first = next(windows, None)
        if first is None or len(first.times) < 2:
            chosen = (
                " between the start and the end given" if settings.start or settings.end else ""
            )
            causes = "".join(f" ({it.removeprefix(f'{source.name}: ')})" for it in source.warnings)
            raise InputError(
                f"{source.name}: has fewer than two frames{chosen}; two are needed{causes}"
            )
        return _fit_windows(chain([first], windows), lattice, task, clip)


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


def _load_kernels() -> None:
    """Everything that needs numba, which is why this file imports it late."""
    import_module("vidsep.pipeline.clip")
    import_module("vidsep.fitting.fitter")
    import_module("vidsep.core.numba_internals").start_runtime()
    import_module("joblib.parallel")
    import_module("vidsep.masks.network").load_network()


def _fit_windows(windows: Iterator[Window], lattice: Lattice, task: Task, clip: ClipFit) -> ClipFit:
    from vidsep.core.threads import open_workers
    from vidsep.fitting.completion.time_factors import SolverOptions
    from vidsep.fitting.fitter import Fitter
    from vidsep.pipeline.findings import Findings, too_few_samples, too_much_guessed
    from vidsep.pipeline.judge import network_judge

    settings, findings, used_plate = task.settings, Findings(), False
    options = SolverOptions(settings.rank, settings.solver, settings.seed)
    unaided: list[tuple[int, float]] = []  # the frames and start of windows with no scene to go by
    with open_workers(settings.jobs) as workers:
        fitter = Fitter(
            lattice, options, network_judge, workers, settings.absorb_after, task.plate, task.saved
        )
        for window in windows:
            fit = fitter.fit(window)
            clip.add(window, fit)
            first = window.first_index - clip.spans[0].first_index
            times = clip.times[first : first + len(window.times)]
            findings.add(times, fit.problems, fit.bad, fit.misfit)
            used_plate |= fit.used_plate
            if window.starts_shot and not fit.used_plate:
                unaided.append((int(np.count_nonzero(~fit.bad)), window.times[0]))
    texts = findings.warnings() + too_much_guessed(clip.guessed().mean())
    if settings.sample_rate:
        pixels = task.source.format.width * task.source.format.height
        texts = too_few_samples(settings.sample_rate, pixels, unaided) + texts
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
