"""Show a model at a frame's exposure, without changing it."""

from dataclasses import replace

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import CLIPPED
from vidsep.fitting.online.scene import widened
from vidsep.model.background import View
from vidsep.solver.dense_solves import solve_column

_USUAL_NOISE = 3.0  # levels: the misfit that a probe may have at the right exposure
_GAIN_ERROR, _LIGHT_ERROR, _OFFSET_ERROR = 1.0, 0.2, 30.0  # of the start; the last in levels
_LEAST_GAIN = 0.1  # below this, a plain thing that fills the view would pass for the scene
_LEAST_CHANGE = 1.0  # levels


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
    ceiling = model.grid.luma_limits[1] - CLIPPED
    seen = (start @ left[:, 0] < ceiling) & (values[0] < values[0].max(initial=0) - CLIPPED)
    if view.usable is not None:
        seen &= view.usable.take(probes)
    errors = np.array([_GAIN_ERROR, *[_LIGHT_ERROR] * (len(start) - 1), _OFFSET_ERROR])
    solve_column(terms, values, seen / _USUAL_NOISE, light, errors**-2)
    change = np.abs(light @ terms[:, 0] - view.right @ left[:, 0])
    if light[0] < _LEAST_GAIN or change.max(initial=0) < _LEAST_CHANGE:
        return view
    levels = model.grid.levels
    levels = levels._replace(black=levels.black + float(light[-1]) * levels.step)
    grid = widened(Grid(model.grid.format, levels), view.planes)
    cells = view.cells.copy()
    cells[0] -= light[-1]
    return replace(view, model=replace(model, grid=grid), cells=cells, right=light[:-1].copy())
