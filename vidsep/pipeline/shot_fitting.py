"""Fit a clip's windows in order, each as its camera needs. It loads numba, and so comes late."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.core.threads import Workers
from vidsep.fitting.camera import Glimpses
from vidsep.fitting.completion.time_factors import SolverOptions
from vidsep.fitting.fitter import Fitter
from vidsep.fitting.observing.lattice.thumbnails import Lattice
from vidsep.fitting.observing.windows import Window
from vidsep.media import printable
from vidsep.pipeline.clip_fit import ClipFit
from vidsep.pipeline.findings import Findings, moving_camera, too_few_samples, too_much_guessed
from vidsep.pipeline.judge import network_judge
from vidsep.pipeline.moving_shots import MovingFootage

if TYPE_CHECKING:
    from vidsep.pipeline.first_pass import Task


@dataclass
class ShotFitting:
    task: "Task"
    lattice: Lattice
    clip: ClipFit
    workers: Workers
    read: Callable[[range, str], Generator[Picture, None, None]]  # again, as a stage of that name
    split: Callable[[Iterable[Picture]], Iterator[Window]]
    _findings: Findings = field(default_factory=Findings)
    _used_plate: bool = False
    # The frames and the start of each window that had no scene to go by.
    _unaided: list[tuple[int, float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        task, settings = self.task, self.task.settings
        options = SolverOptions(settings.rank, settings.solver, settings.seed)
        self._fitter = Fitter(
            self.lattice, options, network_judge, self.workers, settings.absorb_after, task.plate,
            task.saved,
        )  # fmt: skip
        self._views = MovingFootage.new_store()

    def fit(self, windows: Iterable[Window]) -> None:
        settings = self.task.settings
        seen = ((one, Glimpses.of(one.store.glimpses(), self.lattice)) for one in windows)
        for may_move, group in groupby(
            seen, lambda pair: settings.camera == "moving" or pair[1].may_move()
        ):
            if may_move and not settings.fixed_because:
                self._follow(group)
                continue
            for window, glimpses in group:
                is_moving = may_move and glimpses.show_motion()
                self._fit_fixed(window, [moving_camera(settings.fixed_because)] * is_moving)

    def warnings(self) -> list[str]:
        task, settings = self.task, self.task.settings
        texts = self._findings.warnings() + too_much_guessed(self.clip.guessed().mean())
        if settings.sample_rate:
            pixels = task.source.format.width * task.source.format.height
            texts = too_few_samples(settings.sample_rate, pixels, self._unaided) + texts
        if task.plate is not None and not self._used_plate:
            texts.append("the plate does not show this scene, and was not used")
        if task.saved is not None and not self._used_plate:
            name = printable(settings.model)
            texts.append(f"the model {name} does not show this scene, and was not used")
        return [f"{task.source.name}: {text}" for text in texts]

    def _follow(self, group: Iterator[tuple[Window, Glimpses]]) -> None:
        """A moving shot may span windows, and they may hold cuts that only its course shows."""
        opening, glimpses = next(group)
        indexes, starts_shot = opening.indexes, opening.starts_shot
        for window, more in group:
            window.let_go()
            glimpses = glimpses.joined(more)
            indexes = range(indexes.start, window.indexes.stop)
        footage = MovingFootage(
            self.read, glimpses.grid, glimpses.usable, self._views, self.workers
        )
        unfitted = indexes.start
        for first, course in footage.shots(indexes):
            if self.task.settings.camera == "moving" or glimpses.bear_out(first, course):
                if unfitted == indexes.start:
                    opening.let_go()
                self._read_and_fit(range(unfitted, first), starts_shot=starts_shot)
                self.clip.add_shot(footage.fit(first, course))
                unfitted = first + len(course)
                self._findings.add_moving(self.clip.times_of(range(first, unfitted)), course.lost)
        if range(unfitted, indexes.stop) == opening.indexes:  # a false alarm
            self._fit_fixed(opening, [])
        else:
            self._read_and_fit(range(unfitted, indexes.stop), starts_shot=starts_shot)

    def _read_and_fit(self, indexes: range, *, starts_shot: bool) -> None:
        if not indexes:
            return
        with closing(self.read(indexes, "Reading")) as pictures:
            for window in self.split(pictures):
                window.starts_shot &= starts_shot or window.first_index > indexes.start
                self._fit_fixed(window, [])

    def _fit_fixed(self, window: Window, problems: list[str]) -> None:
        clip = self.clip
        window.starts_shot |= bool(clip.spans) and clip.spans[-1].moves
        fit = self._fitter.fit(window)
        clip.add_window(fit, starts_shot=window.starts_shot)
        times = clip.times_of(window.indexes)
        self._findings.add(times, problems or fit.problems, fit.bad, fit.misfit)
        self._used_plate |= fit.used_plate
        if window.starts_shot and not fit.used_plate:
            self._unaided.append((int(np.count_nonzero(~fit.bad)), window.times[0]))
