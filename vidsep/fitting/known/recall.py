"""Bring a saved model to a later recording: to where the camera now points, and into its light."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.grid import Grid, lengths
from vidsep.core.levels import CLIPPED
from vidsep.core.pixels import Planes
from vidsep.fitting.known.pictures import Known, overwritten, shows_scene
from vidsep.fitting.light.matching import match_light
from vidsep.fitting.verdicts import Examiner
from vidsep.model.alignment import SMALLEST_SIDE, Aligner
from vidsep.model.background import Model
from vidsep.model.warping import STILL, reach, warp, warp_planes
from vidsep.solver.dense_solves import solve_column

_WITNESSES = 5  # frames compared with the model: enough to outvote a flash or a passer-by
_NUDGE = 0.25  # pixels: the least motion that is worth the blur of resampling
_USUAL_NOISE = 3.0  # levels: the misfit that a probe may have in the right light
# How far a start may be wrong: by a component's usual size, and for an offset by so many levels.
_LIGHT_ERROR, _OFFSET_ERROR = 1.0, 100.0
_AGREEING = 2  # frames that must see a ghost: in one alone, a passer-by may look like the ground
_FRINGE = np.ones((5, 5), np.uint8)  # patches
_EXPLAINED = 1 / 3  # of the probes show the scene, at the least; `solve_column` assumes the same


class _Match(NamedTuple):
    misfit: float
    light: np.ndarray  # the time factor, with an offset after it
    frame: int
    motion: np.ndarray


def recall(
    model: Model, frames: list[Planes], grid: Grid, usable: np.ndarray, examiner: Examiner
) -> Known | None:
    """The model's scene as `frames` would show it, or None if they show another.

    `model` has their format, `grid` is theirs, and `usable` is by cell.
    """
    some = [frames[i] for i in np.unique(np.linspace(0, len(frames) - 1, _WITNESSES).astype(int))]
    cells = [grid.cells(frame) for frame in some]
    lumas = [one[0] for one in cells]
    # A wrong light can hide the nudge, and a nudge can hide the light: both orders are tried.
    matches = [_match(model, cells, STILL, grid, usable)]
    for right in (matches[0].light[:-1], model.plate_right):
        if (motion := _nudge(model, right, lumas, usable)) is not STILL:
            matches.append(_match(model, cells, motion, grid, usable))
    _, light, best, motion = min(matches, key=lambda match: match.misfit)
    if not shows_scene(warp(_luma(model, light[:-1]), motion, to_scene=False), lumas, usable):
        return None
    planes, sizes = _lit(model, light, grid), model.noise.sizes
    if motion is not STILL:
        planes = _moved(planes, some[best], motion, grid)
        sizes = np.stack([warp(plane, motion, to_scene=False) for plane in sizes])
    noise = sizes * np.float32(grid.levels.step)
    gone = _departed(
        grid.patches(grid.cells(planes)),
        np.stack([grid.patches(one) for one in cells]),
        grid.patches(usable[None].astype(np.float32))[0] == 1,
        examiner,
    )
    for frame, where in zip(some, gone, strict=True):
        planes = overwritten(planes, frame, where, grid)
    return Known(planes, ~gone.any(axis=0), noise)


def _departed(
    scene: np.ndarray, frames: np.ndarray, usable: np.ndarray, examiner: Examiner
) -> np.ndarray:
    """For each frame, the patches where it shows behind something that `scene` holds."""
    everywhere = np.broadcast_to(usable, frames[:, 0].shape)
    lit = match_light(scene[None], frames, None, everywhere, blur=True)
    sizes = lengths(frames - lit)
    verdicts = examiner.examine(
        frames * usable, lit * usable, sizes <= 2 * np.median(sizes), everywhere
    )
    ghosts = np.array([cv2.dilate(one.view(np.uint8), _FRINGE) > 0 for one in verdicts.ghosts])
    ghosts &= ~verdicts.objects
    return ghosts & (ghosts.sum(axis=0) >= _AGREEING)


def _match(
    model: Model, frames: list[np.ndarray], motion: np.ndarray, grid: Grid, usable: np.ndarray
) -> _Match:
    """Of the frame that the model explains best, after that motion.

    The scene's own weight is free here, so that it takes up a change of exposure.
    """
    probes = model.probes
    left = model.cell_left.reshape(len(model.cell_left), 3, -1).take(probes, axis=2)
    offset = np.zeros_like(left[:1])
    offset[0, 0] = 1
    left = np.concatenate([left, offset])
    pull = np.array([_LIGHT_ERROR] * len(model.cell_left) + [_OFFSET_ERROR]) ** -2
    matches = []
    for number, cells in enumerate(frames):
        steadied = np.stack([warp(plane, motion, to_scene=True) for plane in cells])
        values = steadied.reshape(3, -1).take(probes, axis=1)
        seen = usable.take(probes) & (values[0] < grid.luma_limits[1] - CLIPPED)
        light = np.append(model.plate_right, 0).astype(np.float32)
        solve_column(left, values, seen / _USUAL_NOISE, light, pull)
        misfits = np.abs(values - np.tensordot(light, left, 1)).sum(axis=0)
        # As a share of the contrast, or a dark frame would always win.
        contrast = float(values[0].std())
        misfit = float(np.quantile(misfits, _EXPLAINED)) / contrast if contrast else np.inf
        matches.append(_Match(misfit, light, number, motion))
    return min(matches, key=lambda match: match.misfit)


def _nudge(
    model: Model, right: np.ndarray, lumas: list[np.ndarray], usable: np.ndarray
) -> np.ndarray:
    """The motion from the model's scene to where the camera points in most of `lumas`."""
    if min(usable.shape) < SMALLEST_SIDE:
        return STILL
    aligner = Aligner(_luma(model, right), usable & model.usable)
    motion = np.median([aligner.find(luma) for luma in lumas], axis=0)
    return motion if reach(motion, usable.shape) * model.grid.cell > _NUDGE else STILL


def _luma(model: Model, right: np.ndarray) -> np.ndarray:
    return np.tensordot(right, model.cell_left[:, 0], 1)


def _lit(model: Model, light: np.ndarray, grid: Grid) -> Planes:
    """The scene in that light, in the units of the footage that has `grid`."""
    right = light[:-1] * np.float32(grid.levels.step / model.grid.levels.step)
    offsets = np.linalg.pinv(grid.to_levels)[:, 0] * light[-1] + grid.black
    return tuple(
        np.clip(np.tensordot(right, left, 1) + offset, *limits).astype(np.float32)
        for left, offset, limits in zip(model.left, offsets, grid.limits, strict=True)
    )


def _moved(scene: Planes, frame: Planes, motion: np.ndarray, grid: Grid) -> Planes:
    """What the nudge brought into view is taken from `frame`."""
    back = np.linalg.inv(np.vstack([motion, [0, 0, 1]]))[:2]
    inner = tuple(np.pad(np.ones_like(plane[1:-1, 1:-1]), 1) for plane in scene)
    # `to_scene` is the sharper of the two ways.
    moved, covered = (warp_planes(one, back, grid, to_scene=True) for one in (scene, inner))
    return tuple(
        np.where(known > 0.5, old, new).astype(np.float32)
        for known, old, new in zip(covered, moved, frame, strict=True)
    )
