"""The two reduced sizes at which frames are analysed, in units that suit any bit depth.

*Cells* are where masks are decided. *Patches*, one cell or two across, are where the scene is
told from what hides it. Both hold luma, Cb and Cr in *levels*: 1/255 of the clip's own range.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.levels import Levels
from vidsep.core.pixels import PixelFormat, Planes

_MOST_CELLS = 110_000
_MOST_PATCHES = 40_000


@dataclass(frozen=True)
class Grid:
    format: PixelFormat
    levels: Levels

    @cached_property
    def cell(self) -> int:
        """Pixels across a cell: 1 or even, so that subsampled colour divides into it."""
        size = 1
        while self.format.width * self.format.height > _MOST_CELLS * size * size:
            size += 1 if size == 1 else 2
        return size

    @cached_property
    def patch(self) -> int:
        """Pixels across a patch."""
        rows, columns = self.shape(self.cell)
        return self.cell * (2 if rows * columns > _MOST_PATCHES else 1)

    @cached_property
    def black(self) -> tuple[float, ...]:
        """Each plane's zero. It lies below the data, so that light is a positive factor."""
        return self._in_planes(self.levels.black)

    @cached_property
    def limits(self) -> tuple[tuple[float, float], ...]:
        """For each plane, the least and the most that the sensor gave."""
        pairs = zip(*map(self._in_planes, (self.levels.least, self.levels.most)), strict=True)
        chroma = self.format.kind == "yuv"
        return tuple((-np.inf, np.inf) if n and chroma else pair for n, pair in enumerate(pairs))

    @cached_property
    def luma_limits(self) -> tuple[float, float]:
        """The same, of the cells' luma."""
        step, black, least, most, _ = self.levels
        return (least - black) / step, (most - black) / step

    def _in_planes(self, grey: float) -> tuple[float, ...]:
        first, *others = self.format.black
        first += grey / float(self.format.to_opponent[0].sum())
        return (first, *others) if self.format.kind == "yuv" else (first,) * (1 + len(others))

    @cached_property
    def to_levels(self) -> np.ndarray:
        """(3, planes): from planes less their black to luma, Cb and Cr."""
        matrix = np.zeros((3, len(self.black)), np.float32)
        matrix[: len(self.format.to_opponent)] = self.format.to_opponent / self.levels.step
        return matrix

    @cached_property
    def plane_gain(self) -> float:
        """Levels to one unit of a plane."""
        return float(self.to_levels[0].sum())

    def shape(self, size: int) -> tuple[int, int]:
        return -(-self.format.height // size), -(-self.format.width // size)

    def cells(self, planes: Planes, *, centred: bool = False) -> np.ndarray:
        """(3, rows, columns) float32. `centred` planes have had their black taken off."""
        cells = np.empty((3, *self.shape(self.cell)), np.float32)
        mixed = self.to_levels[0, 1:].any()  # RGB, where YUV and grey only need scaling
        for number, plane in enumerate(planes):
            black = 0.0 if centred else self.black[number]
            gain = 1.0 if mixed else float(self.to_levels[number, number])
            self.reduce(plane, self.format.plane_steps[number], cells[number], black, gain)
        cells[len(planes) :] = 0
        if mixed:
            colours, cells = cells, np.empty_like(cells)
            for weights, out in zip(self.to_levels, cells, strict=True):
                combine(colours, weights, out)
        return cells

    def reduce(
        self,
        plane: np.ndarray,
        step: tuple[int, int],
        out: np.ndarray,
        black: float = 0.0,
        gain: float = 1.0,
    ) -> None:
        """Fill `out` with gain · (each cell's mean - black)."""
        plane = np.ascontiguousarray(plane)
        if self.cell < max(step):
            samples = np.empty(plane.shape, np.float32)
            _box_sums(plane, 1, 1, np.float32(gain), np.float32(gain * black), samples)
            out[:] = enlarge(samples, step, out.shape)
            return
        rows, columns = self.cell // step[0], self.cell // step[1]
        scale, offset = np.float32(gain / (rows * columns)), np.float32(gain * black)
        _box_sums(plane, rows, columns, scale, offset, out)

    def patches(self, cells: np.ndarray) -> np.ndarray:
        """The means of (n, rows, columns) cells over each patch."""
        if self.patch == self.cell:
            return cells
        rows, columns = self.shape(self.patch)
        below, beside = 2 * rows - cells.shape[1], 2 * columns - cells.shape[2]
        if below or beside:
            cells = np.pad(cells, ((0, 0), (0, below), (0, beside)), mode="edge")
        out = np.empty((len(cells), rows, columns), np.float32)
        for plane, halved in zip(cells, out, strict=True):
            cv2.resize(plane, (columns, rows), halved, interpolation=cv2.INTER_AREA)
        return out

    def in_pixels(self, squares: np.ndarray, size: int) -> np.ndarray:
        """A map by squares of `size`, with a value for each pixel."""
        rows, columns = np.ogrid[: self.format.height, : self.format.width]
        return np.asarray(squares.take(rows[:, 0] // size, axis=0).take(columns[0] // size, axis=1))

    def usable(self, ignored: np.ndarray | None) -> np.ndarray:
        """The cells that hold none of the `ignored` pixels."""
        if ignored is None:
            return np.ones(self.shape(self.cell), bool)
        return ~self.touched(ignored, self.cell)

    def touched(self, pixels: np.ndarray, size: int) -> np.ndarray:
        """The squares of `size` that hold any of the set `pixels`."""
        rows, columns = self.shape(size)
        padded = np.zeros((rows * size, columns * size), bool)
        padded[: pixels.shape[0], : pixels.shape[1]] = pixels
        return np.asarray(padded.reshape(rows, size, columns, size).any(axis=(1, 3)))


def enlarge(plane: np.ndarray, by: tuple[float, float], shape: tuple[int, ...]) -> np.ndarray:
    """Scale by (rows, columns) from the top left corner, to exactly `shape`."""
    if min(by) < 1:  # one-pixel patches onto subsampled colour
        plane = cv2.resize(plane, (shape[1], shape[0]), interpolation=cv2.INTER_AREA)
    elif by != (1, 1):
        plane = cv2.resize(plane, (0, 0), fx=by[1], fy=by[0])
    return plane[: shape[0], : shape[1]]


def lengths(vectors: np.ndarray) -> np.ndarray:
    """The length of each colour in (..., channels, rows, columns)."""
    return np.sqrt(np.einsum("...cyx,...cyx->...yx", vectors, vectors))


def combine(
    stack: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    offset: float = 0.0,
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """out = offset + Σ weights[a] · stack[a], within `limits`, and rounded if `out` holds integers.

    Not BLAS, whose threads would fight ours.
    """
    low, high = limits
    if out.dtype.kind == "u":
        offset, low, high = (
            offset + 0.5,
            max(low + 0.5, 0),
            min(high + 0.5, np.iinfo(out.dtype).max),
        )
    bounds = np.float32(offset), np.float32(low), np.float32(high)
    _combine(stack.reshape(len(stack), -1), weights, out.reshape(-1), *bounds)


@kernel
def _combine(
    stack: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    offset: np.float32,
    low: np.float32,
    high: np.float32,
) -> None:
    sums = np.zeros((1, 2048), np.float32)[0]
    for first in range(0, len(out), len(sums)):
        count = min(len(sums), len(out) - first)
        for i in range(count):
            sums[i] = offset
        for a in range(len(weights)):
            values, weight = stack[a, first:], weights[a]
            if weight != 0:
                for i in range(count):
                    sums[i] += weight * values[i]
        written = out[first:]
        for i in range(count):
            written[i] = min(max(sums[i], low), high)


@kernel
def _box_sums(
    plane: np.ndarray,
    rows: int,
    columns: int,
    scale: np.float32,
    offset: np.float32,
    out: np.ndarray,
) -> None:
    """out = scale · Σ box - offset. Past the edge, the last row and column repeat."""
    (height, width), cells = plane.shape, out.shape[1]
    sums = np.zeros(cells * columns, np.float32)
    for y in range(len(out)):
        for x in range(width):
            sums[x] = 0
        for row in range(y * rows, (y + 1) * rows):
            line = plane[min(row, height - 1)]
            for x in range(width):
                sums[x] += line[x]
        for x in range(width, len(sums)):
            sums[x] = sums[width - 1]
        written = out[y]
        # Only a constant stride is vectorised, so the usual ones are spelt out.
        if columns == 1:
            for x in range(cells):
                written[x] = scale * sums[x] - offset
        elif columns == 2:
            for x in range(cells):
                written[x] = scale * (sums[2 * x] + sums[2 * x + 1]) - offset
        else:
            for x in range(cells):
                total = np.float32(0)
                for pair in range(columns // 2):
                    at = np.uintp(columns * x + 2 * pair)
                    total += sums[at] + sums[at + np.uintp(1)]
                if columns % 2:
                    total += sums[columns * (x + 1) - 1]
                written[x] = scale * total - offset
