"""A fitted moving shot. A frame's background is a blend of the two views on either side of it."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from vidsep.camera.course import Course
from vidsep.camera.flow import Nearby, nearby
from vidsep.camera.panorama import stitch
from vidsep.camera.warps import rescaled
from vidsep.core.grid import Grid
from vidsep.core.pixels import Picture, Planes
from vidsep.fitting.moving.completion import Column, align, blend, unmoved
from vidsep.fitting.moving.fitter import SceneView
from vidsep.model.background import Model, View, left_in_cells
from vidsep.model.noise import SIZE_TO_SIGMA, Noise

_ONE = np.ones(1, np.float32)


@dataclass(frozen=True)
class MovingShot:
    grid: Grid
    usable: np.ndarray  # the cells that are not ignored
    first_index: int
    course: Course
    scene_view: Callable[[int], SceneView]  # of the keyframe with that number

    def view(self, picture: Picture) -> View:
        grid, keys, frame = self.grid, self.course.keys, picture.index - self.first_index
        own = Column(picture.planes, grid.cells(picture.planes), self.usable.astype(np.float32))
        before = min(bisect_right(keys, frame), len(keys) - 1) - 1
        later = (frame - keys[before]) / (keys[before + 1] - keys[before])
        shares = {before: 1 - later, before + 1: later}
        columns, weights, noise = [], [], np.zeros_like(own.cells)
        for number, share in ((n, share) for n, share in shares.items() if share):
            scene = self.scene_view(number)
            column = Column(scene.planes, grid.cells(scene.planes), np.ones_like(own.clear))
            homography = self.course.between(frame, keys[number])
            columns.append(align(own, column, homography, parallax=frame != keys[number]))
            weights.append(np.float32(share) * columns[-1].clear)
            noise += np.float32(share) * columns[-1].warp.cells(scene.noise.astype(np.float32))
        if (unseen := ~np.any(weights, axis=0)).any():  # a corner that neither view reaches
            columns.append(unmoved(own))
            weights.append(unseen.astype(np.float32))
        model = self._model(blend(columns, np.array(weights), grid.cell, grid), noise)
        usable = None if self.usable.all() else self.usable
        return View(model, picture.planes, own.cells, _ONE, None, usable)

    def nearby(self, index: int, luma: np.ndarray, around: list[tuple[int, np.ndarray]]) -> Nearby:
        """`around` has the offset in time and the luma of each neighbour."""
        return neighbours_in_view(self.course, index - self.first_index, luma, around, self.usable)

    @property
    def model(self) -> Model:
        """Of the middle frame."""
        scene = self.scene_view(self._middle)
        return self._model(scene.planes, scene.noise)

    @property
    def guessed(self) -> np.ndarray:
        """By patch, of the middle frame."""
        return self.scene_view(self._middle).guessed

    @property
    def observed_pixels(self) -> int:
        return len(self.course.keys) * self.grid.format.width * self.grid.format.height

    def observed(self, index: int) -> np.ndarray:
        """The pixels of that frame on which the scene rests."""
        is_key = index - self.first_index in self.course.keys
        return np.full((self.grid.format.height, self.grid.format.width), is_key)

    def panorama(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole scene as a float32 image, and where it was seen."""
        grid, back = self.grid, np.linalg.inv(self.course.poses[self._middle])
        poses = [rescaled(pose @ back, (grid.cell, grid.cell)) for pose in self.course.poses]

        def views() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for scene in map(self.scene_view, range(len(poses))):
                yield grid.format.to_image(scene.planes), ~grid.in_pixels(scene.guessed, grid.patch)

        return stitch(views(), poses, (grid.format.height, grid.format.width))

    @property
    def _middle(self) -> int:
        return self.course.keys.index(len(self.course) // 2)

    def _model(self, background: Planes, sizes: np.ndarray) -> Model:
        grid = self.grid
        left = tuple(
            np.subtract(plane[None], black, dtype=np.float32)
            for plane, black in zip(background, grid.black, strict=True)
        )
        noise = Noise(sizes, SIZE_TO_SIGMA * grid.cell**0.5 * sizes[0])  # a cell is steadier
        return Model(grid, left, left_in_cells(grid, left), _ONE, noise, self.usable, None)


def neighbours_in_view(
    course: Course, frame: int, luma: np.ndarray, around: list[tuple[int, np.ndarray]],
    usable: np.ndarray,
) -> Nearby:  # fmt: skip
    others = [(by, other * usable, course.between(frame, frame + by)) for by, other in around]
    return nearby(luma * usable, others)
