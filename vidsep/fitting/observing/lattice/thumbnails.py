"""A few thousand pixels of every frame, on a lattice: all that the fit sees of most frames."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from vidsep.core.pixels import Picture, PixelFormat, Planes
from vidsep.core.places import spread_places

_LATTICE_PIXELS = 6000
_FINEST_STEP = 3  # pixels
GROUPS, _GROUP_SIZE = 8, 192  # a frame gives the solver one group of the matrix's rows
# Luma, Cb and Cr to something like red, green and blue. Each row of the matrix is one of them, so
# that all rows are of one size: among rows of bare chroma, every change of light is an outlier.
_PRIMARIES = np.array([[1, 0, 1.4], [1, -0.34, -0.71], [1, 1.77, 0]], np.float32)
_CHANGE_OF_CONTRAST = 0.15  # deviations of the picture: a smaller difference is no change
_CHANGE_OF_NOISE = 7  # times the lower third of a frame's differences: about 3 deviations


class Lattice:
    """Where the frames are sampled. Some of its pixels are the rows of the solver's matrix."""

    def __init__(self, format: PixelFormat, ignored: np.ndarray | None) -> None:
        step = round(math.sqrt(format.width * format.height / _LATTICE_PIXELS))
        step = min(max(step, _FINEST_STEP), format.width, format.height)
        self.format, self.ignored = format, ignored
        self.pixels = (slice(step // 2, None, step),) * 2
        usable = np.ones((format.height, format.width), bool) if ignored is None else ~ignored
        self.usable = usable[self.pixels].copy()
        places = spread_places(self.usable, GROUPS * _GROUP_SIZE)
        # Shuffled, so that each group covers the picture, and repeated to fill a tiny one.
        places = np.random.default_rng(0).permutation(places if len(places) else [0])
        places = np.resize(places, GROUPS * -(-len(places) // GROUPS))
        self.y, self.x = (at * step + step // 2 for at in np.divmod(places, self.usable.shape[1]))
        self.places = [
            self.y // rows * -(-format.width // columns) + self.x // columns
            for rows, columns in format.plane_steps
        ]
        primaries = _PRIMARIES[np.arange(len(places)) % 3, : len(format.to_opponent)]
        self._weights = np.ascontiguousarray((primaries @ format.to_opponent).T, np.float32)
        self._black = np.array(format.black, np.float32)[:, None]

    def rows(self, planes: Planes) -> np.ndarray:
        """A frame's column of the matrix, in the units of its image."""
        return self.mixed([plane.take(at) for plane, at in zip(planes, self.places, strict=True)])

    def mixed(self, values: list[np.ndarray]) -> np.ndarray:
        """The same, from each plane's values at `places`."""
        return ((np.array(values) - self._black) * self._weights).sum(axis=0)

    def thumbnail(self, picture: Picture) -> "Thumbnail":
        luma = picture.planes[0][self.pixels].astype(np.float32)
        if not self.usable.all():
            luma[~self.usable] = luma[self.usable].mean() if self.usable.any() else 0
        return Thumbnail(picture, luma, self.usable, self.rows(picture.planes))


@dataclass(eq=False)
class Thumbnail:
    picture: Picture
    luma: np.ndarray  # the first plane on the lattice, as float32; flat where ignored
    usable: np.ndarray
    rows: np.ndarray
    nearby: np.ndarray | None = None  # the luma of a frame or two away
    starts_shot: bool = False
    torn: bool = False
    settled: np.ndarray = field(
        default_factory=lambda: np.zeros(0)
    )  # of a kept frame: each pixel as it last was at rest

    @cached_property
    def contrast(self) -> float:
        return float(cv2.meanStdDev(self.luma)[1][0, 0])

    @property
    def tolerance(self) -> float:
        """The least difference that counts as a change."""
        return _CHANGE_OF_CONTRAST * self.contrast

    def differs(self, other: np.ndarray) -> np.ndarray:
        return (cv2.absdiff(self.luma, other) > self.tolerance) & self.usable

    @cached_property
    def moving(self) -> np.ndarray:
        """Which pixels are in motion, beyond what noise and flicker do to most of them."""
        change = cv2.absdiff(self.luma, self.luma if self.nearby is None else self.nearby)
        some = change.ravel()[::13].copy()
        some.partition(len(some) // 3)
        return change > max(self.tolerance, _CHANGE_OF_NOISE * some[len(some) // 3])
