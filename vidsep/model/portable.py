"""A model apart from the way in which its footage stored pixels, and its return to any such way."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.grid import Grid, enlarge
from vidsep.core.levels import Levels
from vidsep.core.pixels import BT601, PixelFormat, Planes, opponent_matrix, shrink, white_of
from vidsep.model.alignment import SMALLEST_SIDE, Aligner
from vidsep.model.background import Model, left_in_cells, product_in_cells
from vidsep.model.noise import Noise


@dataclass(frozen=True)
class Portable:
    """What was found out about a scene. All else in a `Model` follows from it."""

    luma: np.ndarray  # (rank, height, width), in levels
    chroma: np.ndarray  # (rank, 2, ...): Cb and Cr; (rank, 0, ...) for grey footage
    chroma_step: tuple[int, int]
    matrix: int  # the H.273 tag that relates the three to R, G and B
    dtype: np.dtype  # of the footage's images, in whose units `levels` are
    levels: Levels
    light: np.ndarray  # (rank,): the usual time factor
    noise: Noise
    usable: np.ndarray
    shakes: bool

    @classmethod
    def of(cls, model: Model) -> "Portable":
        format = model.grid.format
        mixing = model.grid.to_levels[: len(model.left)]
        luma, *colours = (_mixed(weights, model.left) for weights in mixing)
        chroma = np.stack(colours, axis=1) if colours else luma[:, None][:, :0]
        return cls(
            luma, chroma, format.plane_steps[-1], _matrix_of(format), format.dtype,
            model.grid.levels, model.plate_right, model.noise, model.usable,
            model.aligner is not None,
        )  # fmt: skip

    def nearest_format(self) -> PixelFormat:
        """One that holds the components as they are."""
        height, width = self.luma.shape[1:]
        if not self.chroma.size:
            return PixelFormat(width, height, "grey", self.dtype)
        if self.chroma_step == (1, 1) and self.matrix == BT601:
            return PixelFormat(width, height, "rgb", self.dtype)
        return PixelFormat(
            width, height, "yuv", self.dtype, chroma_step=self.chroma_step,
            bits=min(8 * self.dtype.itemsize, 16), full_range=True, matrix=self.matrix,
        )  # fmt: skip

    def as_model(self, format: PixelFormat) -> Model:
        """For frames of that format, which has this size."""
        gain = white_of(format.dtype) / white_of(self.dtype)
        step, black, least, most, (dark, bright) = self.levels
        shown = gain * dark, gain * bright
        grid = Grid(format, Levels(gain * step, gain * black, gain * least, gain * most, shown))
        left = self._left(grid)
        cell_left = left_in_cells(grid, left)
        aligner = None
        if self.shakes and min(self.usable.shape) >= SMALLEST_SIDE:
            aligner = Aligner(product_in_cells(grid, cell_left, self.light)[0], self.usable)
        return Model(grid, left, cell_left, self.light, self.noise, self.usable, aligner)

    def _left(self, grid: Grid) -> Planes:
        format, planes = grid.format, len(grid.black)
        recolour = opponent_matrix(_matrix_of(format)) @ np.linalg.inv(opponent_matrix(self.matrix))
        mixing = np.linalg.inv(grid.to_levels[:planes]) @ recolour[:planes]
        colours = tuple(self.chroma.swapaxes(0, 1))
        left = []
        for weights, step in zip(mixing, format.plane_steps, strict=True):
            plane = _resampled(self.luma * np.float32(weights[0]), (1, 1), step, format)
            if colours:
                plane += _resampled(_mixed(weights[1:], colours), self.chroma_step, step, format)
            left.append(plane)
        return tuple(left)


def adapted(model: Model, format: PixelFormat, name: str) -> Model:
    """`model` for frames of another format. `name` is the model's, for the error.

    A grey model stays grey in colour footage. 8 and 16 bits are scaled to each other.
    """
    own = model.grid.format
    if (own.width, own.height) != (format.width, format.height):
        raise InputError(
            f"{name}: the model is of {own.width}x{own.height} footage, "
            f"but this is {format.width}x{format.height}"
        )
    if own.dtype.kind != format.dtype.kind:
        raise InputError(
            f"{name}: the model is of {own.dtype.name} footage, but this is {format.dtype.name}, "
            "and the two share no scale"
        )
    return model if own == format else Portable.of(model).as_model(format)


def _matrix_of(format: PixelFormat) -> int:
    return format.matrix if format.kind == "yuv" else BT601


def _mixed(weights: np.ndarray, planes: Planes) -> np.ndarray:
    """A plane without weight may be of another size."""
    pairs = zip(weights.astype(np.float32), planes, strict=True)
    terms = [weight * plane for weight, plane in pairs if weight]
    return sum(terms[1:], terms[0]) if terms else np.zeros_like(planes[0])


def _resampled(
    stack: np.ndarray, step: tuple[int, int], wanted: tuple[int, int], format: PixelFormat
) -> np.ndarray:
    if step == wanted:
        return stack
    shape = format.height, format.width
    return np.stack([shrink(enlarge(plane, step, shape), wanted) for plane in stack])
