"""The paper's sampling: each pixel of each frame is observed with one probability."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.pixels import Picture, PixelFormat

PHASES = 2**16
_GOLDEN_STEP = 40503  # of the phases: its multiples spread most evenly, and match no period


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
    def __init__(self, format: PixelFormat, rate: float, seed: int) -> None:
        self.format, self.rate, self.seed = format, rate, seed
        self.pixels = format.width * format.height
        self._plane_places = plane_places(format)
        self._phases = np.random.default_rng(seed).integers(PHASES, size=self.pixels, dtype="u2")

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
        turns = self._phases.take(places) + np.uint16(index * _GOLDEN_STEP % PHASES)
        return turns <= min(int(share * PHASES), PHASES - 1)
