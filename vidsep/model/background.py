"""A low-rank background, and a frame as seen against it.

    background(frame) = black + Σ_a right_a(frame) · left_a

`left` is stored. `right` is solved when a frame is viewed, from a thousand probe cells, so
frames can be taken in any order and on any thread.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vidsep.core.grid import Grid, combine
from vidsep.core.lazy import lazy
from vidsep.core.levels import CLIPPED
from vidsep.core.pixels import Planes
from vidsep.core.places import spread_places
from vidsep.model.alignment import Aligner
from vidsep.model.flicker import row_gains, with_gains
from vidsep.model.noise import Noise
from vidsep.model.warping import in_view, warp_planes
from vidsep.solver.dense_solves import solve_column

PROBES = 1024
_FIXED = 1e8  # the first component is the scene itself, whose time factor is 1
_START_ERROR = 0.2  # of a component's usual size


@dataclass(frozen=True)
class Model:
    grid: Grid
    left: Planes  # for each plane, (rank, height, width)
    cell_left: np.ndarray  # (rank, 3, rows, columns)
    plate_right: np.ndarray  # (rank,): the light in which the plate is shown
    noise: Noise
    usable: np.ndarray  # the cells that are not ignored, in a frame's coordinates
    aligner: Aligner | None
    flickers: bool = False  # in hard bands, which each frame is freed of

    @cached_property
    def probes(self) -> np.ndarray:
        return spread_places(self.usable, PROBES)

    @cached_property
    def _uses_all(self) -> bool:
        return bool(self.usable.all())

    @cached_property
    def _probe_rows(self) -> tuple[np.ndarray, np.ndarray]:
        left = self.cell_left.reshape(len(self.cell_left), 3, -1).take(self.probes, axis=2)
        return left, self.noise.sigma.take(self.probes)

    def planes(self, right: np.ndarray, dtype: np.dtype) -> Planes:
        """The low-rank product for one time factor."""
        planes = tuple(np.empty(left.shape[1:], dtype) for left in self.left)
        for number, (left, out) in enumerate(zip(self.left, planes, strict=True)):
            combine(left, right, out, self.grid.black[number], self.grid.limits[number])
        return planes

    def view(self, planes: Planes, start: np.ndarray, *, solve: bool = True) -> "View":
        """A frame against the scene. Its time factor is solved from `start`, or is `start`."""
        cells = self.grid.cells(planes)
        motion, usable = None, None if self._uses_all else self.usable
        if self.aligner is not None:
            motion = self.aligner.find(cells[0])
            planes = warp_planes(planes, motion, self.grid, to_scene=True)
            cells, usable = self.grid.cells(planes), in_view(self.usable, motion)
        right, gains = start.copy(), None
        if self.flickers:
            gains = row_gains(cells[0], np.tensordot(start, self.cell_left[:, 0], 1), self.usable)
            planes = with_gains(planes, 1 / gains, self.grid)
            cells = self.grid.cells(planes)
        if solve:
            left, sigma = self._probe_rows
            pull = np.array([_FIXED] + [_START_ERROR**-2] * (len(right) - 1))
            values = cells.reshape(3, -1).take(self.probes, axis=1)
            seen = values[0] < self.grid.luma_limits[1] - CLIPPED
            if usable is not None:
                seen &= usable.take(self.probes)
            solve_column(left, values, seen / sigma, right, pull)
        return View(self, planes, cells, right, motion, usable, gains)


@dataclass(frozen=True)
class View:
    """A frame in the scene's coordinates, with its time factor."""

    model: Model
    planes: Planes
    cells: np.ndarray
    right: np.ndarray
    motion: np.ndarray | None
    usable: np.ndarray | None  # the cells that are in view and not ignored; None for all
    gains: np.ndarray | None = None  # of the flicker, by row of cells

    def background_cells(self) -> np.ndarray:
        return product_in_cells(self.model.grid, self.model.cell_left, self.right)

    @lazy
    def residual(self) -> np.ndarray:
        """By cell, and 0 where not usable."""
        residual = self.background_cells()
        np.subtract(self.cells, residual, out=residual)
        if self.usable is not None:
            residual *= self.usable
        return residual

    def background(self, dtype: np.dtype) -> Planes:
        """In the frame's own coordinates."""
        planes = self.model.planes(self.right, dtype)
        if self.gains is not None:
            planes = with_gains(planes, self.gains, self.model.grid)
        if self.motion is None:
            return planes
        return warp_planes(planes, self.motion, self.model.grid, to_scene=False)


def product_in_cells(grid: Grid, cell_left: np.ndarray, right: np.ndarray) -> np.ndarray:
    background = np.empty_like(cell_left[0])
    combine(cell_left, right, background)
    np.clip(background[0], *grid.luma_limits, out=background[0])
    return background


def left_in_cells(grid: Grid, left: Planes) -> np.ndarray:
    return np.stack([grid.cells(planes, centred=True) for planes in zip(*left, strict=True)])
