"""A window's keyframes, steadied and reduced, with any earlier picture of the scene in front."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.mosaic import FEW_FRAMES
from vidsep.fitting.shake import find_shake
from vidsep.fitting.texture import correlations, textures
from vidsep.fitting.thumbnails import Thumbnail
from vidsep.model.alignment import Aligner
from vidsep.model.warping import STILL, in_view, warp_planes

_FAINTEST = 1.5  # levels of detail that count as texture
_SAME = 0.6  # a correlation; chance gives a block about 0.15
_LEAST_SHARED = 0.25  # of the textured blocks match in two pictures of one scene


@dataclass(frozen=True)
class Known:
    """A picture of the scene from outside the window: the window before's, or the user's."""

    planes: Planes
    believed: np.ndarray | None = None  # by patch; None for everywhere, whatever the frames show


@dataclass(frozen=True)
class Keyframes:
    """The columns that are stored whole. If `known` is set, it is the first of them."""

    grid: Grid
    known: Known | None
    planes: list[Planes]
    cells: list[np.ndarray]
    patches: np.ndarray  # (columns, 3, rows, patches in a row); 0 where ignored
    moving: np.ndarray  # (columns, ...) bool
    visible: np.ndarray  # (columns, ...) bool: unset where shake took the scene out of view
    usable: np.ndarray  # the patches that no column ignores
    usable_cells: np.ndarray
    aligner: Aligner | None
    motions: list[np.ndarray]  # of the frames alone

    @property
    def frames(self) -> slice:
        """The columns that are frames of the clip."""
        return slice(0 if self.known is None else 1, None)


def gather_keyframes(
    thumbnails: list[Thumbnail],
    grid: Grid,
    usable: np.ndarray,
    known: list[Known],
    workers: Workers,
) -> Keyframes:
    """`usable` is by cell. The first of `known` that shows this scene is taken."""
    planes = [thumbnail.picture.planes for thumbnail in thumbnails]
    cells = workers.map(grid.cells, planes)
    typical = _median([frame[0] for frame in cells[:: max(1, len(cells) // 9)]])
    anchor = next(
        (
            one
            for one in known
            if shows_scene(grid.cells(one.planes)[0], [frame[0] for frame in cells], usable)
        ),
        None,
    )
    reference = typical if anchor is None else grid.cells(anchor.planes)[0]
    lumas = [frame[0] for frame in cells]
    aligner = find_shake(lumas, reference, usable, anchor is not None)
    motions = workers.map(aligner.find, lumas) if aligner else [STILL] * len(cells)
    in_sight = [np.ones_like(usable)] * len(cells)
    if aligner:
        planes = workers.map(
            lambda frame, motion: warp_planes(frame, motion, grid, to_scene=True), planes, motions
        )
        cells = workers.map(grid.cells, planes)
        in_sight = [in_view(np.ones_like(usable), motion) for motion in motions]
        pairs = zip(in_sight, motions, strict=True)
        usable = ~np.any([seen & ~in_view(usable, motion) for seen, motion in pairs], axis=0)
    rows, columns = grid.shape(grid.patch)
    moving = [
        cv2.resize(
            thumbnail.moving.view(np.uint8), (columns, rows), interpolation=cv2.INTER_NEAREST
        )
        > 0
        for thumbnail in thumbnails
    ]
    if len(thumbnails) < FEW_FRAMES:  # so few are each other's neighbours, and motion tells nothing
        moving = [np.zeros_like(moving[0])] * len(moving)
    elif aligner:
        moving = [np.ones_like(moving[0])] * len(moving)
    if anchor is not None:
        planes, cells = [anchor.planes, *planes], [grid.cells(anchor.planes), *cells]
        moving, in_sight = [np.zeros_like(moving[0]), *moving], [np.ones_like(usable), *in_sight]
    usable_patches = _throughout(grid, [usable])[0]
    patches = np.stack([grid.patches(frame) for frame in cells])
    patches *= usable_patches
    return Keyframes(
        grid, anchor, planes, cells, patches, np.stack(moving), _throughout(grid, in_sight),
        usable_patches, usable, aligner, motions,
    )  # fmt: skip


def overwritten(scene: Planes, frame: Planes, patches: np.ndarray, grid: Grid) -> Planes:
    """`scene`, with `frame` in the marked `patches`."""
    planes = []
    for old, new, step in zip(scene, frame, grid.format.plane_steps, strict=True):
        rows, columns = (
            np.arange(size) * by // grid.patch for size, by in zip(old.shape, step, strict=True)
        )
        planes.append(np.where(patches[rows][:, columns], new, old))
    return tuple(planes)


def _median(pictures: list[np.ndarray]) -> np.ndarray:
    """By a sorting network, which for a few large pictures is far faster than NumPy's."""
    ordered = list(pictures)
    for turn in range(len(ordered)):
        for i in range(turn % 2, len(ordered) - 1, 2):
            ordered[i : i + 2] = np.minimum(*ordered[i : i + 2]), np.maximum(*ordered[i : i + 2])
    return ordered[len(ordered) // 2]


def _throughout(grid: Grid, marks: list[np.ndarray]) -> np.ndarray:
    """The patches whose every cell is marked."""
    if all(mark.all() for mark in marks):
        return np.ones((len(marks), *grid.shape(grid.patch)), bool)
    return grid.patches(np.array(marks, np.float32)) > 0.99


def shows_scene(picture: np.ndarray, lumas: list[np.ndarray], usable: np.ndarray) -> bool:
    """Whether `picture` is of the scene in some of `lumas`, whatever their light."""
    # Halved, which forgives some shake.
    some = [cv2.pyrDown(luma * usable) for luma in (picture, *lumas[:: len(lumas) // 6 + 1])]
    alike = correlations(textures(np.array(some), _FAINTEST))
    own, shared = alike[..., 0, 0], np.abs(alike[..., 0, 1:]).max(axis=-1)
    textured = (own > _SAME) | (np.einsum("...kk->...k", alike)[..., 1:].min(axis=-1) > _SAME)
    return bool(np.count_nonzero(shared[textured] > _SAME) >= _LEAST_SHARED * textured.sum())
