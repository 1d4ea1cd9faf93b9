"""A model that changes between fits: its first component follows the frames."""

from dataclasses import replace

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.kernels import kernel
from vidsep.core.pixels import Planes
from vidsep.model.background import Model, View, left_in_cells

_NEW_LIGHTS = 3  # components that may be added before a fit sorts them out
_NEW_FACTOR = np.float32(5)  # the time factor of a light that one keyframe in 25 shows


class Scene:
    """Owns the factors of the model that it is given, and writes to them.

    Copying them for each step would cost more than the masks do. So `model` is valid only until
    the next change, and `snapshot` is for whoever keeps it.
    """

    def __init__(self, model: Model, right: np.ndarray) -> None:
        self.model = model
        self.right = right  # of the last frame that was learnt from
        self._fitted_rank = len(right)

    def snapshot(self) -> Model:
        return replace(copied(self.model), plate_right=self.right.copy())

    def background(self) -> Planes:
        return self.model.planes(self.right, np.dtype(np.float32))

    def steady_view(self, planes: Planes) -> View:
        """Of a picture that is in the scene's coordinates already."""
        return replace(self.model, aligner=None).view(planes, self.right)

    def blend(self, view: View, shares: np.ndarray) -> None:
        """Move the background towards the frame, by a share from 0 to 1 for each cell."""
        self.widen_limits(view.planes)
        model, grid = self.model, self.model.grid
        # A light that no fit has seen is the least sure, so it takes its share of the step.
        direction = view.right.copy()
        direction[1 : self._fitted_rank] = 0
        direction /= direction @ view.right
        for number, (rows, columns) in enumerate(grid.format.plane_steps):
            least, most = np.array(grid.limits[number], np.float32)
            _blend_plane(
                view.planes[number], view.right, np.float32(grid.black[number]), least, most,
                shares, direction, rows, columns, grid.cell, model.left[number],
            )  # fmt: skip
        step = shares * (view.cells - replace(view, model=model).background_cells())
        for component in np.flatnonzero(direction):
            model.cell_left[component] += direction[component] * step
        self.model = replace(model)  # forgets whatever it had derived from the factors

    def add_light(self, view: View, lit: Planes) -> None:
        """Add the component that makes `lit` the frame's background."""
        self.widen_limits(view.planes)
        model, right = self.model, view.right
        kept = np.ones(len(right), bool)
        if len(right) - self._fitted_rank == _NEW_LIGHTS:
            kept[self._fitted_rank] = False
        right, left = right[kept], []
        for old, plane, black in zip(model.left, lit, model.grid.black, strict=True):
            stack = np.empty((len(right) + 1, *plane.shape), np.float32)
            np.compress(kept, old, axis=0, out=stack[:-1])
            unlit = np.einsum("a,ayx->yx", right, stack[:-1]) + np.float32(black)
            stack[-1] = (plane - unlit) / _NEW_FACTOR
            left.append(stack)
        added = left_in_cells(model.grid, tuple(stack[-1:] for stack in left))
        self.right = np.append(right, _NEW_FACTOR)
        self.model = replace(
            model,
            left=tuple(left),
            cell_left=np.concatenate([model.cell_left[kept], added]),
            plate_right=self.right,
        )

    def widen_limits(self, planes: Planes) -> None:
        if (grid := widened(self.model.grid, planes)) is not self.model.grid:
            self.model = replace(self.model, grid=grid)


def widened(grid: Grid, planes: Planes) -> Grid:
    """The background is clipped to what the sensor has given, which only grows."""
    format, levels = grid.format, grid.levels
    lit = planes[:1] if format.kind == "yuv" else planes
    gain, zero = float(format.to_opponent[0].sum()), format.black[0]
    least = min(levels.least, gain * (float(min(plane.min() for plane in lit)) - zero))
    most = max(levels.most, gain * (float(max(plane.max() for plane in lit)) - zero))
    if (least, most) == (levels.least, levels.most):
        return grid
    return Grid(format, levels._replace(least=least, most=most))


def copied(model: Model) -> Model:
    left = tuple(plane.copy() for plane in model.left)
    return replace(model, left=left, cell_left=model.cell_left.copy())


@kernel
def _blend_plane(
    plane: np.ndarray,
    right: np.ndarray,
    black: np.float32,
    least: np.float32,
    most: np.float32,
    shares: np.ndarray,
    direction: np.ndarray,
    row_step: int,
    column_step: int,
    cell: int,
    left: np.ndarray,
) -> None:
    """left[0] += share · (plane - background): a gradient step on line 8 of Algorithm 1."""
    height, width = plane.shape
    expected, share = np.zeros((2, width), np.float32)
    columns = np.empty(width, np.uint32)
    for x in range(width):
        columns[x] = x * column_step // cell
    row, idle = -1, True
    for y in range(height):
        if y * row_step // cell != row:
            row, idle = y * row_step // cell, True
            for x in range(width):
                share[x] = shares[row, columns[x]]
                idle &= share[x] == 0
        if idle:
            continue
        for x in range(width):
            expected[x] = black
        for a in range(len(right)):
            for x in range(width):
                expected[x] += right[a] * left[a, y, x]
        for x in range(width):
            expected[x] = share[x] * (np.float32(plane[y, x]) - min(max(expected[x], least), most))
        for a in range(len(right)):
            for x in range(width * (direction[a] != 0)):
                left[a, y, x] += direction[a] * expected[x]
