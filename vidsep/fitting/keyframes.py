"""A window's keyframes, steadied and reduced, with any earlier picture of the scene in front."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.known.pictures import Known, shows_scene
from vidsep.fitting.observing.lattice.thumbnails import Thumbnail
from vidsep.fitting.shake import find_shake
from vidsep.model.alignment import Aligner
from vidsep.model.flicker import has_hard_bands, row_gains, with_gains
from vidsep.model.warping import STILL, in_view, warp_planes

FEW_FRAMES = 8  # among fewer, nothing can be seen to recur or to drift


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
    flickers: bool  # in hard bands, which have been divided out

    @property
    def frames(self) -> slice:
        """The columns that are frames of the clip."""
        return slice(0 if self.known is None else 1, None)

    def as_sensed(self, backgrounds: np.ndarray) -> np.ndarray:
        """The factors go on where the sensor clips."""
        clipped = backgrounds.copy()
        np.clip(clipped[:, 0], *self.grid.luma_limits, out=clipped[:, 0])
        return clipped

    @property
    def doubtful(self) -> np.ndarray:
        """The patches in which no known picture is believed."""
        if self.known is None or self.known.believed is None:
            return np.full_like(self.usable, self.known is None)
        return ~self.known.believed


def gather_keyframes(
    thumbnails: list[Thumbnail],
    grid: Grid,
    usable: np.ndarray,
    known: list[Known],
    workers: Workers,
    *,
    steady: bool,
) -> Keyframes:
    """`usable` is by cell. The first of `known` that shows this scene is taken.

    With `steady`, shake and hard bands of flicker are undone.
    """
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
    aligner = find_shake(lumas, reference, usable, anchor) if steady else None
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
    some = [one[0] for one in cells[:: len(cells) // 12 + 1]]
    if flickers := steady and has_hard_bands(some, usable):
        mean = np.mean([frame[0] for frame in cells], axis=0)
        planes = workers.map(
            lambda frame, own: with_gains(frame, 1 / row_gains(own[0], mean, usable), grid),
            planes,
            cells,
        )
        cells = workers.map(grid.cells, planes)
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
    elif aligner or flickers:
        moving = [np.ones_like(moving[0])] * len(moving)
    if anchor is not None:
        planes, cells = [anchor.planes, *planes], [grid.cells(anchor.planes), *cells]
        moving, in_sight = [np.zeros_like(moving[0]), *moving], [np.ones_like(usable), *in_sight]
    usable_patches = _throughout(grid, [usable])[0]
    patches = np.stack([grid.patches(frame) for frame in cells])
    patches *= usable_patches
    return Keyframes(
        grid, anchor, planes, cells, patches, np.stack(moving), _throughout(grid, in_sight),
        usable_patches, usable, aligner, motions, flickers,
    )  # fmt: skip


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
