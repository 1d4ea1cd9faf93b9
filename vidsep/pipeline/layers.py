"""One frame's pictures, as the stages and the writers use them."""

from collections.abc import Callable

import cv2
import numpy as np

from vidsep.compose.evidence import Evidence
from vidsep.compose.matte import Matte, pull_matte
from vidsep.compose.removal import remove_objects
from vidsep.core.lazy import lazy
from vidsep.core.pixels import Picture, PixelFormat, Planes
from vidsep.fitting.fitted import FittedWindow
from vidsep.fitting.moving.shot import MovingShot
from vidsep.masks.candidates import NOTHING, Candidates
from vidsep.masks.detect import MaskSettings, find_candidates, finish_mask, odds_in_frame
from vidsep.masks.motion import motion_of
from vidsep.masks.network import GHOST, SHADOW
from vidsep.model.background import View

Around = list[tuple[int, np.ndarray]]  # each neighbour's offset in time, and its `change`
_SAME_LIGHT = 8.0  # levels of mean difference between two backgrounds


class Layers:
    """Each picture is computed when it is first used."""

    def __init__(
        self,
        picture: Picture,
        pixel_format: PixelFormat,
        window: FittedWindow | MovingShot,
        masks: MaskSettings,
        fading: tuple[FittedWindow | MovingShot, float] | None,
        is_bad: bool,
        read_around: Callable[[int], Around],
        confirm: Callable[["Layers"], np.ndarray],
    ) -> None:
        self.index, self.time, self.planes = picture.index, picture.time, picture.planes
        self._picture, self._format = picture, pixel_format
        self._window, self._masks, self._fading = window, masks, fading
        self._is_bad, self._read_around, self._confirm = is_bad, read_around, confirm

    @lazy
    def image(self) -> np.ndarray:
        return self._format.to_image(self.planes)

    @lazy
    def background(self) -> np.ndarray:
        return self._format.to_float_image(self._exact_background)

    @lazy
    def residual(self) -> np.ndarray:
        return np.subtract(self.image, self.background, dtype=np.float32)

    @lazy
    def change(self) -> np.ndarray:
        """What the frames around are shown: the luma's residual by cell, or a moving one's luma."""
        if isinstance(self._window, MovingShot):
            return self._window.grid.cells(self.planes)[0].copy()
        residual = self._view.residual[0]
        return np.zeros_like(residual) if self._is_bad else residual

    @lazy
    def around(self) -> Around:
        """A pass over the clip sets this."""
        return self._read_around(self.index)

    @lazy
    def candidates(self) -> Candidates:
        if self._is_bad:
            return NOTHING
        if isinstance(self._window, MovingShot):
            nearby = self._window.nearby(self.index, self.change, self.around)
            return find_candidates(self._view, motion_of(nearby), self._masks)
        return find_candidates(self._view, [change for _, change in self.around], self._masks)

    @lazy
    def kept(self) -> np.ndarray:
        """Which of the candidates the frames around confirm. A pass over the clip sets this."""
        return self._confirm(self)

    @lazy
    def mask(self) -> np.ndarray:
        return finish_mask(self._view, self.candidates, self.kept, self._masks)

    def contrast(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """How far these pixels differ from the background, in whichever plane they differ most."""
        largest = np.zeros(len(rows), np.float32)
        planes = zip(self.planes, self.background_planes, self._format.plane_steps, strict=True)
        for plane, background, (down, across) in planes:
            at = rows // down, columns // across
            difference = np.subtract(plane[at], background[at], dtype=np.float32)
            np.maximum(largest, np.abs(difference), out=largest)
        return largest

    def grey_residual(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The luma of `residual` at these pixels."""
        terms = zip(self._format.to_opponent[0], self.planes, self._exact_background, strict=True)
        return np.sum(
            [w * (plane[rows, columns] - ground[rows, columns]) for w, plane, ground in terms if w],
            axis=0,
        )

    @lazy
    def matte(self) -> Matte:
        return pull_matte(self._evidence)

    @lazy
    def removed_planes(self) -> Planes:
        return remove_objects(self._evidence)

    @lazy
    def removed(self) -> np.ndarray:
        return self._format.to_image(self.removed_planes)

    @lazy
    def _evidence(self) -> Evidence:
        model = self._view.model
        shadows, ghosts = (odds_in_frame(self._view, self.candidates, n) for n in (SHADOW, GHOST))
        return Evidence(
            model.grid, self.planes, self.background_planes, self.mask, self._masks.allowed,
            shadows, ghosts, model.noise.sigma, model.noise.pixel_sigma,
        )  # fmt: skip

    @lazy
    def _view(self) -> View:
        return self._window.view(self._picture)

    @lazy
    def background_planes(self) -> Planes:
        return self._low_rank(self._format.dtype)

    @lazy
    def _exact_background(self) -> Planes:
        return self._low_rank(np.dtype(np.float32))

    def _low_rank(self, dtype: np.dtype) -> Planes:
        planes = self._view.background(dtype)
        if self._fading is None:
            return planes
        earlier, share = self._fading
        before = earlier.view(self._picture)
        # The earlier window may never have seen this light.
        old, new = (_colours(view) for view in (before, self._view))
        if np.abs(old - new).mean() > _SAME_LIGHT * self._window.model.grid.levels.step:
            return planes
        return tuple(
            cv2.addWeighted(old, share, new, 1 - share, 0)
            for old, new in zip(before.background(dtype), planes, strict=True)
        )


def _colours(view: View) -> np.ndarray:
    """The background's cells in the input's units, which all windows share."""
    levels = view.model.grid.levels
    colours = view.background_cells() * np.float32(levels.step)
    colours[0] += levels.black
    return colours
