"""Complete one view of the scene.

The keyframes that overlap it, registered to it, are the columns of a matrix. What is out of their
view or behind an object is unobserved. The matrix has rank one, but for an offset in each column:

    column_j = (scene − offset_j) / gain_j

So each row is a weighted mean, from which the entries far from the row's median are left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.camera.flow import gain_between, with_parallax
from vidsep.camera.warps import SAME_VIEW, Warp
from vidsep.core.grid import Grid, enlarge, lengths
from vidsep.core.pixels import Planes
from vidsep.core.spreading import spread
from vidsep.fitting.completion.filling import fill_holes
from vidsep.model.noise import mean_sizes

_AROUND = (15, 15)  # patches over which a column's registration is judged
_LEAST_MISFIT = np.float32(2)  # levels
_OUTLIER = 3  # times a row's usual distance from its median
_NEGLIGIBLE = 0.004  # a column's mean weight, below which it is not worth warping at full size
_NOISE_COLUMNS = 6
_GUESS_ERROR = 12  # levels, where the scene is filled in


class Column(NamedTuple):
    """A picture, in its own coordinates."""

    planes: Planes
    cells: np.ndarray
    clear: np.ndarray  # by cell, as float32: 1 where it shows the scene


@dataclass(frozen=True)
class Aligned:
    """A column in another's coordinates and light. Its planes are warped only when needed."""

    planes: Planes
    warp: Warp
    gain: np.float32
    offset: np.ndarray  # of luma, Cb and Cr
    cells: np.ndarray
    clear: np.ndarray


class Completed(NamedTuple):
    columns: list[Aligned]
    weights: np.ndarray  # by column and patch. They sum to 1, or to 0 where nothing is observed
    cells: np.ndarray
    noise: np.ndarray  # like `Noise.sizes`


def align(own: Column, other: Column, homography: np.ndarray, *, parallax: bool) -> Aligned:
    """Follow `parallax` only once objects are known, or it would follow them too."""
    warp = Warp(homography, own.clear.shape)
    if parallax:
        warp = with_parallax(
            warp, own.cells[0], other.cells[0], own.clear * warp.plane(other.clear)
        )
    cells, clear = warp.cells(other.cells), warp.plane(other.clear, outside=0)
    clear = (clear > 0.99).astype(np.float32)
    gain = gain_between(own.cells[0], cells[0], both := own.clear * clear)
    rest = (own.cells[:, ::7, ::7] - gain * cells[:, ::7, ::7])[:, both[::7, ::7] > 0]
    offset = np.median(rest, axis=1) if rest.size else np.zeros(3, np.float32)
    cells *= gain
    cells += offset[:, None, None]
    return Aligned(other.planes, warp, gain, offset, cells, clear)


def unmoved(own: Column) -> Aligned:
    itself = Warp(SAME_VIEW, own.clear.shape)
    return Aligned(own.planes, itself, np.float32(1), np.zeros(3), own.cells, own.clear)


def complete(own: Column, others: Sequence[Aligned], grid: Grid, *, judged: bool) -> Completed:
    """Until its objects are `judged`, the view's own picture serves only where no other does.

    After that, it says where each of the others is well registered.
    """
    columns = [unmoved(own), *others]
    patches = np.stack([grid.patches(one.cells) for one in columns])
    trust = (grid.patches(np.stack([one.clear for one in columns])) > 0.99).astype(np.float32)
    if not judged:
        trust[0] *= 1e-3
    elif others:
        trust[1:] *= _reliabilities(patches, trust)
    weights = trust * _nearness(patches, trust)
    weights /= np.maximum(weights.sum(axis=0), np.float32(1e-20))
    by, shape = (grid.patch // grid.cell,) * 2, own.clear.shape
    cells = np.zeros_like(own.cells)
    for column, weight in zip(columns, weights, strict=True):
        cells += column.cells * enlarge(weight, by, shape)
    if not (known := enlarge(weights.sum(axis=0), by, shape) > 0.999).all():
        cells = np.stack([fill_holes(plane, known) for plane in cells])
    surest = 1 + np.argsort(-trust[1:].mean(axis=(1, 2)), kind="stable")[:_NOISE_COLUMNS]
    residuals = ((columns[n].cells - cells, enlarge(trust[n], by, shape)) for n in surest)
    noise = mean_sizes(residuals, 0) if others else np.ones_like(cells)
    noise[:2, ~known] = np.maximum(noise[:2, ~known], _GUESS_ERROR)
    return Completed(columns, weights, cells, noise)


def blend(columns: Sequence[Aligned], weights: np.ndarray, size: int, grid: Grid) -> Planes:
    """The weighted mean at full size, as float32. `weights` are by squares of `size` pixels."""
    used = weights.mean(axis=(1, 2)) > _NEGLIGIBLE
    used |= (weights > 0.5).any(axis=(1, 2))
    columns, weights = [one for one, use in zip(columns, used, strict=True) if use], weights[used]
    total = weights.sum(axis=0)
    weights = weights / np.maximum(total, np.float32(1e-20))
    to_planes, planes = np.linalg.pinv(grid.to_levels), []
    for number, (rows, across) in enumerate(grid.format.plane_steps):
        by, shape = (size / rows, size / across), grid.format.plane_shape(number)
        offsets = [
            to_planes[number] @ one.offset + (1 - one.gain) * grid.black[number] for one in columns
        ]
        mean = enlarge(np.einsum("n,nyx->yx", np.array(offsets, "f4"), weights), by, shape).copy()
        for one, weight in zip(columns, weights, strict=True):
            plane = one.warp.full_size(one.planes[number], (grid.cell / rows, grid.cell / across))
            cv2.accumulateProduct(plane, enlarge(weight * one.gain, by, shape), mean)
        if not total.all():
            known = enlarge((total > 0).astype(np.float32), by, shape) > 0.999
            mean = fill_holes(mean - np.float32(grid.black[number]), known) + grid.black[number]
        planes.append(mean.astype(np.float32, copy=False))
    return tuple(planes)


def _reliabilities(patches: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """For each column but the first, from its misfit with the first round about, and the best's."""
    misfits = []
    for column, both in zip(patches[1:], trust[1:] * trust[0], strict=True):
        sums, counts = (
            cv2.blur(one, _AROUND) for one in (lengths(column - patches[0]) * both, both)
        )
        known = np.where(counts > 0.05, counts, np.float32(0))
        means = (sums / np.maximum(counts, 0.05))[..., None]
        misfits.append(spread(means, known)[..., 0] if known.any() else np.full_like(sums, 255))
    best = np.min(misfits, axis=0) + _LEAST_MISFIT
    return 1 / (1 + (np.array(misfits) / (2 * best)) ** 4)


def _nearness(patches: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """From 0 to 1: how near each entry is to the one with its row's median luma."""
    median = np.take_along_axis(patches, _median_place(patches[:, 0], trust)[None], axis=0)
    distances = np.stack([cv2.blur(one, (3, 3)) for one in lengths(patches - median)])
    # The harmonic mean is set by the entries that agree.
    usual = trust.sum(axis=0) / ((trust / (distances + _LEAST_MISFIT)).sum(axis=0) + 1e-20)
    return (1 / (1 + (distances / (_OUTLIER * usual + 1e-3)) ** 2)) ** 4


def _median_place(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(1, rows, columns): the median is the value with the least weighted distance from all."""
    costs = [np.einsum("nyx,nyx->yx", np.abs(values - one), weights) for one in values]
    return np.where(weights > 0, costs, np.inf).argmin(axis=0)[None]
