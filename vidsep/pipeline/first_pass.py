"""The first pass: read a clip, and hand its windows to the fit."""

from array import array
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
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
from vidsep.fitting.observing.windows import Observer, split_into_windows
from vidsep.media import Picture, Planes, Source
from vidsep.pipeline.clip_fit import ClipFit
from vidsep.tracking.pace import Pace

if TYPE_CHECKING:
    from vidsep.model.background import Model

_SMALLEST_MOVING = 32  # pixels: the side of a picture whose camera can be followed


@dataclass(frozen=True)
class Task:
    source: Source
    settings: Settings
    ignored: np.ndarray | None
    plate: Planes | None
    progress: Progress
    saved: "Model | None" = None


def fit_clip(task: Task) -> ClipFit:
    source, settings, format = task.source, task.settings, task.source.format
    if settings.camera == "moving" and min(format.width, format.height) < _SMALLEST_MOVING:
        raise InputError(
            f"{source.name}: is {format.width}x{format.height}, too small to follow a camera in; "
            f"that takes {_SMALLEST_MOVING} pixels each way"
        )
    lattice = Lattice(format, task.ignored)
    observer: Observer = LatticeObserver(lattice, settings.seed)
    if rate := settings.sample_rate:
        observer = DrawObserver(Sampler(format, rate, settings.seed, task.ignored), lattice)
    split = partial(split_into_windows, observer=observer, absorb_after=settings.absorb_after)
    reader = _Reader(task)
    with closing(reader.read()) as pictures:
        windows = split(pictures)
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
        from vidsep.core.threads import open_workers
        from vidsep.pipeline.shot_fitting import ShotFitting

        clip = reader.clip
        with open_workers(settings.jobs) as workers:
            fitting = ShotFitting(task, lattice, clip, workers, reader.read_again, split)
            fitting.fit(chain([first], windows))
    clip.breaks = sorted({*clip.breaks, *(it.first_index for it in clip.spans if it.starts_shot)})
    clip.warnings = fitting.warnings()
    return clip


class _Reader:
    """Gives pictures on a clock that stops in a pause, which is nobody's rest.

    Between bursts of stills it runs on, or a fallen branch would be an object for months.
    """

    def __init__(self, task: Task) -> None:
        self.clip = ClipFit()  # which gets the true times
        self._source, self._settings, self._progress = task.source, task.settings, task.progress
        self._clock = array("d")

    def read(self) -> Generator[Picture, None, None]:
        source, clip, pace, paused = self._source, self.clip, Pace(self._source.fps), 0.0
        with closing(source.pictures(self._settings.start, self._settings.end)) as pictures:
            for picture in self._counted(pictures, "Reading", self._expected_frames()):
                if not clip.times:
                    clip.first_index = picture.index
                clip.times.append(picture.time)
                if pause := pace.pause_before(picture.index, picture.time):
                    clip.breaks.append(picture.index)
                    paused += 0 if source.is_from_still_camera else pause
                self._clock.append(picture.time - paused)
                yield Picture(picture.index, self._clock[-1], picture.planes)

    def read_again(self, indexes: range, stage: str) -> Generator[Picture, None, None]:
        with closing(self.clip.read_again(self._source, indexes)) as pictures:
            for one in self._counted(pictures, stage, len(indexes)):
                yield Picture(one.index, self._clock[one.index - self.clip.first_index], one.planes)

    def _expected_frames(self) -> int | None:
        source, settings, last = self._source, self._settings, self._source.frame_count_hint
        if settings.end is not None:
            ending = round(settings.end * source.fps)
            last = min(last or ending, ending)
        return None if last is None else max(int(last - (settings.start or 0) * source.fps), 1)

    def _counted(
        self, pictures: Iterable[Picture], stage: str, expected: int | None
    ) -> Iterator[Picture]:
        done = 0
        self._progress(stage, 0, expected)
        for done, picture in enumerate(pictures, 1):
            self._progress(stage, done, expected and max(expected, done))
            yield picture
        self._progress(stage, done, done)
        self._progress("Solving", 0, None)


def _load_kernels() -> None:
    """Everything that needs numba, which is why this file imports it late."""
    import_module("vidsep.pipeline.clip")
    import_module("vidsep.pipeline.shot_fitting")
    import_module("vidsep.core.numba_internals").start_runtime()
    import_module("joblib.parallel")
    import_module("vidsep.masks.network").load_network()
