"""The paper's sampling: each pixel of each frame is observed with one probability."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from vidsep.core.pixels import Picture, PixelFormat

PHASES = 2**16
_GOLDEN = (1 + 5**0.5) / 2
# A pixel's phase advances by one of these each frame. Their continued fractions have small terms,
# so their multiples spread evenly. With one step for all, the matrix would be a narrow band.
_STEPS = np.array([
    round(PHASES / (a + 1 / (b + 1 / (c + 1 / _GOLDEN))))
    for a, b, c in product((1, 2, 3), repeat=3)
], np.uint16)  # fmt: skip


def sample_pixels(format: PixelFormat, index: int, rate: float, seed: int) -> np.ndarray:
    """The flat positions observed in one frame. Geometric gaps make them independent."""
    pixels = format.width * format.height
    if rate == 1:
        return np.arange(pixels)
    rng = np.random.default_rng([seed, index])
    count = int(pixels * rate + 8 * np.sqrt(pixels * rate) + 16)
    gaps = np.minimum(rng.standard_exponential(count) / -np.log1p(-rate), pixels).astype(np.int64)
    places = np.cumsum(gaps + 1) - 1
    return places[: np.searchsorted(places, pixels)]


def plane_places(format: PixelFormat) -> list[np.ndarray]:
    """For each plane, the flat position in it of every pixel."""
    y, x = np.arange(format.height, dtype=np.int32), np.arange(format.width, dtype=np.int32)
    return [
        (y[:, None] // rows * -(-format.width // columns) + x // columns).ravel()
        for rows, columns in format.plane_steps
    ]


@dataclass(eq=False)
class Draw:
    """One frame, and the pixels that may be read of it."""

    picture: Picture
    places: np.ndarray
    starts_shot: bool = False
    torn: bool = False


class Sampler:
    def __init__(
        self, format: PixelFormat, rate: float, seed: int, ignored: np.ndarray | None = None
    ) -> None:
        self.ignored = np.zeros((format.height, format.width), bool) if ignored is None else ignored
        self.format, self.rate, self.seed = format, rate, seed
        self.pixels = format.width * format.height
        self._plane_places = plane_places(format)
        rng = np.random.default_rng(seed)
        self._phases = rng.integers(PHASES, size=self.pixels, dtype="u2")
        self._steps = rng.choice(_STEPS, self.pixels)

    def draw(self, picture: Picture) -> Draw:
        return Draw(picture, sample_pixels(self.format, picture.index, self.rate, self.seed))

    def read(self, picture: Picture, places: np.ndarray) -> np.ndarray:
        """(planes, places), as stored."""
        pairs = zip(picture.planes, self._plane_places, self.format.plane_steps, strict=True)
        return np.array([
            plane.take(places if step == (1, 1) else at.take(places)) for plane, at, step in pairs
        ])  # fmt: skip

    def within(self, places: np.ndarray, index: int, share: float) -> np.ndarray:
        """Which of a frame's samples stay when `share` of all do. Less gives a subset of more.

        Each pixel's turns are spread evenly over the frames.
        """
        turns = self._phases.take(places) + self._steps.take(places) * np.uint16(index % PHASES)
        return turns <= min(int(share * PHASES), PHASES - 1)
