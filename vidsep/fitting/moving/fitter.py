"""Fit a moving shot: complete each keyframe's view, judge the keyframe, and complete it again."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.camera.course import Course
from vidsep.camera.registration import Landmarks
from vidsep.camera.warps import overlap
from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes, rescale
from vidsep.core.threads import Workers
from vidsep.fitting.moving.completion import Column, Completed, align, blend, complete

_KEYFRAME_BYTES, _FEWEST_HELD, _MOST_HELD = 400_000_000, 18, 96
_BYTES_A_CELL = 50  # that a keyframe holds beside its planes
_NEAR = (1, 2, 4)  # keyframes before and after, which are always among a view's columns
_COLUMNS = 12
_LEAST_OVERLAP = 0.25
_SURE = 1.0  # log odds. What is left out by mistake then differs from the scene, and stays wrong
_MARGIN = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (9, 9))  # cells round an object or a shadow


class SceneView(NamedTuple):
    """The empty scene, from where the camera was in one keyframe."""

    planes: Planes
    noise: np.ndarray  # like `Noise.sizes`
    guessed: np.ndarray  # by patch: never seen, and filled in from the surroundings


@dataclass
class Keyframe:
    number: int  # in `Course.keys`
    column: Column
    # From a residual and its noise, the log odds of an object, a shadow and a ghost. It knows the
    # frames around this one.
    judge: Callable[[np.ndarray, np.ndarray], np.ndarray] | None  # None once it has been asked
    homographies: dict[int, np.ndarray] = field(default_factory=dict)  # to the others, by number


def fit_views(
    keyframes: Iterable[Keyframe], course: Course, grid: Grid, workers: Workers
) -> Iterator[SceneView]:
    """One for each keyframe, from the keyframes around it that memory has room for."""
    held: dict[int, Keyframe] = {}
    done = 0

    def completed(own: Keyframe, *, judged: bool) -> Completed:
        others = [
            align(own.column, held[number].column, homography, parallax=judged)
            for number, homography in _registered(own, held, course).items()
        ]
        return complete(own.column, others, grid, judged=judged)

    def judged(own: Keyframe) -> Column:
        assert own.judge is not None
        rough, (planes, cells, usable) = completed(own, judged=False), own.column
        objects, shadows, _ = own.judge((cells - rough.cells) * usable, rough.noise)
        hidden = cv2.dilate(((objects > _SURE) | (shadows > 0)).view(np.uint8), _MARGIN)
        return Column(planes, cells, usable * (hidden == 0))

    def view(own: Keyframe) -> SceneView:
        columns, weights, _, noise = completed(own, judged=True)
        planes = blend(columns, weights, grid.patch, grid)
        planes = tuple(rescale(plane, 1, 0, grid.format.dtype) for plane in planes)
        return SceneView(planes, noise.astype(np.float16), ~weights.any(axis=0))

    for keyframe in keyframes:
        held[keyframe.number] = keyframe
        room, is_last = _room(keyframe.column), keyframe.number == len(course.keys) - 1
        if len(held) < room and not is_last:
            continue
        fresh = [one for one in held.values() if one.judge]
        for one, column in zip(fresh, workers.map(judged, fresh), strict=True):
            one.column, one.judge = column, None
        # The last few wait for those that follow, and as many stay to serve them.
        stop = keyframe.number + 1 - (0 if is_last else room // 6)
        for first in range(done, stop, 4 * workers.jobs):
            some = range(first, min(first + 4 * workers.jobs, stop))
            yield from workers.map(view, [held[number] for number in some])
        done = stop
        held = {number: one for number, one in held.items() if number >= done - room // 6}


def _room(column: Column) -> int:
    size = sum(plane.nbytes for plane in column.planes) + _BYTES_A_CELL * column.clear.size
    return min(max(_KEYFRAME_BYTES // size, _FEWEST_HELD), _MOST_HELD)


def _registered(own: Keyframe, held: dict[int, Keyframe], course: Course) -> dict[int, np.ndarray]:
    """The homographies to the keyframes that are to be its columns: near ones, and some of all."""
    back = np.linalg.inv(course.poses[own.number])
    guesses = {number: course.poses[number] @ back for number in held if number != own.number}
    shared = [n for n, guess in guesses.items() if overlap(guess, course.shape) > _LEAST_OVERLAP]
    near = [number for number in shared if abs(number - own.number) in _NEAR]
    far = [number for number in shared if number not in near]
    places = np.linspace(0, len(far) - 1, min(_COLUMNS - len(near), len(far))).round()
    chosen, landmarks = near + [far[int(place)] for place in places], None
    for number in (number for number in chosen if number not in own.homographies):
        if abs(number - own.number) == 1:
            own.homographies[number] = course.between(course.keys[own.number], course.keys[number])
            continue
        landmarks = landmarks or Landmarks(own.column.cells[0], own.column.clear > 0)
        match = landmarks.find(held[number].column.cells[0], guesses[number], loyal=True)
        own.homographies[number] = match.homography if match else guesses[number]
    return {number: own.homographies[number] for number in chosen}
