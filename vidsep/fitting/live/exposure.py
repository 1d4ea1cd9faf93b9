"""Show a model at a frame's exposure, without changing it."""

from dataclasses import replace

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import CLIPPED
from vidsep.core.pixels import BT601, opponent_matrix, white_of
from vidsep.fitting.live.scene import widened
from vidsep.model.background import View, left_in_cells
from vidsep.solver.dense_solves import solve_column

_USUAL_NOISE = 3.0  # levels: the misfit that a probe may have at the right exposure
_GAIN_ERROR, _LIGHT_ERROR, _OFFSET_ERROR = 1.0, 0.2, 30.0  # of the start; the last in levels
_LEAST_GAIN = 0.1  # below this, a plain thing that fills the view would pass for the scene
_LEAST_CHANGE = 1.0  # levels
_TO_RGB = np.linalg.inv(opponent_matrix(BT601))


def at_its_exposure(view: View, start: np.ndarray) -> View:
    """The same frame, with the scene's own weight and its black set free.

    `start` is the time factor from which the frame's was solved.
    """
    model, probes = view.model, view.model.probes
    left = model.cell_left.reshape(len(start), 3, -1).take(probes, axis=2)
    lift = np.zeros_like(left[:1])
    lift[0, 0] = 1
    terms, light = np.concatenate([left, lift]), np.append(start, np.float32(0))
    values = view.cells.reshape(3, -1).take(probes, axis=1)
    # Whatever was clipped, now or when it was learnt, does not follow the exposure.
    grid = widened(model.grid, view.planes)
    seen = _unclipped(values, grid) & _unclipped(np.tensordot(start, left, 1), model.grid)
    if view.usable is not None:
        seen &= view.usable.take(probes)
    errors = np.array([_GAIN_ERROR, *[_LIGHT_ERROR] * (len(start) - 1), _OFFSET_ERROR])
    solve_column(terms, values, seen / _USUAL_NOISE, light, errors**-2)
    change = light @ terms[:, 0] - view.right @ left[:, 0]
    if light[0] < _LEAST_GAIN or np.abs(change).max(initial=0) < _LEAST_CHANGE:
        return view
    black = grid.levels.black + float(light[-1]) * grid.levels.step
    grid = Grid(grid.format, grid.levels._replace(black=black))
    cells = view.cells.copy()
    cells[0] -= light[-1]
    view = replace(view, model=replace(model, grid=grid), cells=cells, right=light[:-1].copy())
    # The frame's own solve may have found the brighter light already, so `start` is the measure.
    is_brighter = (light @ terms[:, 0] - start @ left[:, 0]).max() > CLIPPED
    return _clipped(view) if is_brighter and grid.format.kind != "grey" else view


def _unclipped(values: np.ndarray, grid: Grid) -> np.ndarray:
    """The probes in which no colour is at the sensor's limit."""
    levels = grid.levels
    most = white_of(grid.format.dtype) if grid.format.kind == "yuv" else levels.most
    ceiling = (most - levels.black) / levels.step - CLIPPED
    return np.asarray((_TO_RGB @ values).max(axis=0) < ceiling)


def _clipped(view: View) -> View:
    """A sensor clips each colour by itself, so a blue sky turns cyan before it turns white."""
    model, grid = view.model, view.model.grid
    format, floats = grid.format, np.dtype(np.float32)
    if format.kind == "yuv":  # whose limits are of luma alone
        unbounded = replace(model, grid=Grid(format, grid.levels._replace(most=np.inf)))
        planes = format.from_image(format.to_float_image(unbounded.planes(view.right, floats)))
    else:
        planes = model.planes(view.right, floats)
    left = tuple(
        plane[None] - np.float32(black) for plane, black in zip(planes, grid.black, strict=True)
    )
    right = np.ones(1, np.float32)
    model = replace(model, left=left, cell_left=left_in_cells(grid, left), plate_right=right)
    return replace(view, model=model, right=right)
