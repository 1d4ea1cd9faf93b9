"""Where the first pass suspects that the camera moves: follow it, and fit the shots that do."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from vidsep.camera.course import Course, follow
from vidsep.core.grid import Grid
from vidsep.core.pixels import Picture
from vidsep.core.sliding import sliding
from vidsep.core.threads import Workers, map_ahead
from vidsep.fitting.moving.completion import Column
from vidsep.fitting.moving.fitter import Keyframe, SceneView, fit_views
from vidsep.fitting.moving.shot import MovingShot, neighbours_in_view
from vidsep.masks.inputs import REACH, neighbours
from vidsep.masks.motion import motion_of
from vidsep.pipeline.judge import moving_judge
from vidsep.pipeline.model_store import ModelStore

_VIEWS_IN_MEMORY = 6  # two for a frame, and the threads work on frames some way apart


@dataclass(frozen=True)
class MovingFootage:
    read: Callable[[range, str], Generator[Picture, None, None]]  # with the name of the stage
    grid: Grid
    usable: np.ndarray  # by cell
    views: ModelStore[SceneView]
    workers: Workers

    @staticmethod
    def new_store() -> ModelStore[SceneView]:
        return ModelStore(_VIEWS_IN_MEMORY)

    def shots(self, indexes: range) -> Iterator[tuple[int, Course]]:
        """The index of each one's first frame, and its course."""
        with closing(self.read(indexes, "Following")) as pictures:
            course = follow((self.grid.cells(one.planes)[0] for one in pictures), self.usable)
        return ((indexes.start + first, shot) for first, shot in course.shots())

    def fit(self, first_index: int, course: Course) -> MovingShot:
        jobs, views = self.workers.jobs, self.views
        with (
            closing(
                self.read(range(first_index, first_index + len(course)), "Solving")
            ) as pictures,
            closing(
                map_ahead(partial(self._keyframe, course), self._keys(pictures, course), jobs, jobs)
            ) as keyframes,
        ):
            numbers = list(map(views.add, fit_views(keyframes, course, self.grid, self.workers)))
        return MovingShot(self.grid, self.usable, first_index, course, lambda n: views[numbers[n]])

    def _keys(
        self, pictures: Iterator[Picture], course: Course
    ) -> Iterator[tuple[int, Picture, list[tuple[int, np.ndarray]]]]:
        """Each keyframe's number and picture, and the offsets and lumas of its neighbours."""
        numbers = {frame: number for number, frame in enumerate(course.keys)}
        lumas = ((one, self.grid.cells(one.planes)[0].copy()) for one in pictures)
        for frame, (picture, around, own) in enumerate(sliding(lumas, REACH)):
            if frame in numbers:
                offsets = neighbours(own, len(around) - 1 - own)
                yield numbers[frame], picture, [(by, around[own + by]) for by in offsets]

    def _keyframe(
        self, course: Course, key: tuple[int, Picture, list[tuple[int, np.ndarray]]]
    ) -> Keyframe:
        (number, picture, around), usable = key, self.usable
        cells = self.grid.cells(picture.planes) * usable
        motion = motion_of(
            neighbours_in_view(course, course.keys[number], cells[0], around, usable)
        )
        judge = partial(moving_judge, cells, motion, self.grid.cell)
        return Keyframe(number, Column(picture.planes, cells, usable.astype(np.float32)), judge)
