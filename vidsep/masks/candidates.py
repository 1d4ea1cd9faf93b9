"""One frame's possible objects, before its neighbours in time have had their say."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.kernels import kernel
from vidsep.core.labels import label
from vidsep.masks.detail import Sketch

# The columns of a table of blobs. Lengths and areas are in cells.
X, Y, AREA, EXTENT = range(4)
STIRRING, SOLID, FOREIGN = range(4, 7)  # the shares of the blob that are so
PARTICLE = 7  # 1 for a faint speck in a clip that is full of them
_LARGEST_GHOST = 0.01  # of the picture: an object larger than this may hide any edges
_GHOST = 2.0  # times as strong an outline in the background as in the frame: the fit is at fault


class Part(NamedTuple):
    """The candidates in one box."""

    top: int  # in cells
    left: int
    mask: np.ndarray  # of the box's pixels
    labels: np.ndarray  # of its cells: 0, or 1 + the blob's row
    blobs: np.ndarray


@dataclass(frozen=True)
class Candidates:
    parts: list[Part]
    blobs: np.ndarray  # of all the parts in turn

    @classmethod
    def of(cls, parts: list[Part]) -> "Candidates":
        none = np.zeros((0, PARTICLE + 1), np.float32)
        return cls(parts, np.concatenate([none, *(part.blobs for part in parts)]))

    def draw(self, kept: np.ndarray, grid: Grid) -> np.ndarray:
        """(height, width) uint8, in the scene's coordinates, with only these blobs."""
        mask, first = np.zeros((grid.format.height, grid.format.width), np.uint8), 0
        for part in self.parts:
            own = np.concatenate([[False], kept[first : first + len(part.blobs)]])
            _copy_cells(part.mask, part.labels, own, part.top, part.left, grid.cell, mask)
            first += len(part.blobs)
        return mask


def measure_part(
    mask: np.ndarray, sketch: Sketch, cells: np.ndarray, background: np.ndarray, grid: Grid
) -> Part | None:
    """None if `mask`, which is of the sketch's box, is empty."""
    if not mask.any():
        return None
    cover = np.empty(sketch.objects.shape, np.float32)
    grid.reduce(mask.view(np.uint8), (1, 1), cover)
    count, labels = label(cover > 0)
    sums, evidence = np.zeros((count, 10)), sketch.evidence
    _sum_blobs(
        labels, cover, sketch.noise.stirring, evidence.solid, evidence.foreign, sketch.objects, sums
    )
    outlines = np.zeros((count, 2), np.float32)
    _sum_outlines(labels, cells, background, outlines)
    real = (outlines[:, 1] <= _GHOST * outlines[:, 0]) | (
        sums[:, 0] > _LARGEST_GHOST * np.prod(grid.shape(grid.cell))
    )
    real[0] = False
    if not real[1:].all():
        labels = (np.cumsum(real, dtype=np.int32) * real).take(labels)
    sums = sums[real]
    area = sums[:, 0]
    x, y, xx, yy, xy, stirring, solid, foreign, in_cells = sums[:, 1:].T / area
    across, down, skew = xx - x * x, yy - y * y, xy - x * y
    longest = (across + down) / 2 + np.hypot((across - down) / 2, skew)
    extent = np.sqrt(12 * np.maximum(longest, 0) + 1)  # the length of a bar with that spread
    top, left = (side.start for side in sketch.box)
    particle = (in_cells == 0) & sketch.noise.has_particles
    columns = [x + left, y + top, area, extent, stirring, solid, foreign, particle]
    return Part(top, left, mask, labels, np.stack(columns, axis=1, dtype=np.float32))


@kernel
def _sum_blobs(
    labels: np.ndarray,
    cover: np.ndarray,
    stirring: np.ndarray,
    solid: np.ndarray,
    foreign: np.ndarray,
    objects: np.ndarray,
    sums: np.ndarray,
) -> None:
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            blob, share = labels[y, x], cover[y, x]
            if blob > 0:
                sums[blob, 0] += share
                sums[blob, 1] += share * x
                sums[blob, 2] += share * y
                sums[blob, 3] += share * x * x
                sums[blob, 4] += share * y * y
                sums[blob, 5] += share * x * y
                sums[blob, 6] += share * stirring[y, x]
                sums[blob, 7] += share * solid[y, x]
                sums[blob, 8] += share * foreign[y, x]
                sums[blob, 9] += objects[y, x]


@kernel
def _sum_outlines(
    labels: np.ndarray, cells: np.ndarray, background: np.ndarray, sums: np.ndarray
) -> None:
    """Per blob, the step across its outline: in the frame, and in the background."""
    rows, columns = labels.shape
    for y in range(rows):
        for x in range(columns):
            for side in range(4 * (labels[y, x] > 0)):
                sign = 1 - 2 * (side % 2)
                down, across = (sign, 0) if side < 2 else (0, sign)
                out_y, out_x = min(max(y + down, 0), rows - 1), min(max(x + across, 0), columns - 1)
                in_y, in_x = min(max(y - down, 0), rows - 1), min(max(x - across, 0), columns - 1)
                if labels[out_y, out_x] == 0:
                    if labels[in_y, in_x] == 0:  # one cell further in, where there is one
                        in_y, in_x = y, x
                    total = sums[labels[y, x]]
                    for c in range(3):
                        total[0] += abs(cells[c, in_y, in_x] - cells[c, out_y, out_x])
                        total[1] += abs(background[c, in_y, in_x] - background[c, out_y, out_x])


@kernel
def _copy_cells(
    mask: np.ndarray,
    labels: np.ndarray,
    kept: np.ndarray,
    top: int,
    left: int,
    cell: int,
    out: np.ndarray,
) -> None:
    height, width = mask.shape
    for row in range(labels.shape[0]):
        for column in range(labels.shape[1]):
            if kept[labels[row, column]]:
                for y in range(row * cell, min((row + 1) * cell, height)):
                    for x in range(column * cell, min((column + 1) * cell, width)):
                        out[np.uint64(top * cell + y), np.uint64(left * cell + x)] = mask[y, x]
