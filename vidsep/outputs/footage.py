"""What the writers need to know of a clip, and of each of its frames."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from vidsep.core.pixels import PixelFormat, Planes
from vidsep.media.write.hyperstack import Units

if TYPE_CHECKING:
    from vidsep.compose.matte import Matte


@dataclass(frozen=True)
class Footage:
    format: PixelFormat
    fps: float
    frames: int
    first_time: float  # seconds from the input's first frame to the first one written
    display_range: (
        tuple[float, float] | None
    )  # the values shown as black and white; None for 8 bits
    units: Units = field(default_factory=Units)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a frame's image."""
        return (self.format.height, self.format.width, 3)[: 2 if self.format.kind == "grey" else 3]

    @property
    def float_range(self) -> tuple[float, float] | None:
        """The values of float input that a PNG shows as black and white; None for whole numbers."""
        return self.display_range if self.format.dtype.kind == "f" else None


class SeparatedFrame(Protocol):
    @property
    def index(self) -> int: ...
    @property
    def time(self) -> float: ...
    @property
    def planes(self) -> Planes: ...
    @property
    def background_planes(self) -> Planes: ...
    @property
    def image(self) -> np.ndarray: ...
    @property
    def background(self) -> np.ndarray: ...
    @property
    def residual(self) -> np.ndarray: ...
    @property
    def mask(self) -> np.ndarray: ...
    @property
    def matte(self) -> "Matte": ...
    @property
    def removed_planes(self) -> Planes: ...
