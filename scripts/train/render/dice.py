"""Seeded random choices, colours and smooth fields."""

from collections.abc import Mapping
from typing import TypeVar

import cv2
import numpy as np

_Choice = TypeVar("_Choice")


class Dice:
    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.rng.random()

    def scale(self, low: float, high: float) -> float:
        """As likely in one octave as in another."""
        return low * (high / low) ** self.rng.random()

    def normal(self, sigma: float) -> float:
        return sigma * self.rng.standard_normal()

    def count(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def sign(self) -> int:
        return 1 if self.chance(0.5) else -1

    def pick(self, weights: Mapping[_Choice, float]) -> _Choice:
        totals = np.cumsum(list(weights.values()))
        return list(weights)[int(np.searchsorted(totals, self.rng.random() * totals[-1]))]

    def tint(self, sigma: float) -> np.ndarray:
        return sigma * self.rng.standard_normal(3, np.float32)

    def colour(self) -> np.ndarray:
        """Mostly dull, as the world is."""
        return np.clip(255 * self.rng.random() ** 1.4 + self.tint(self.scale(1.5, 60)), 0, 255)

    def field(self, shape: tuple[int, ...], grain: float, stretch: float = 1) -> np.ndarray:
        """Smooth noise of about unit size. Features are `grain` tall, `stretch` times as wide."""
        rows, columns = int(shape[0] / grain) + 2, int(shape[1] / (grain * stretch)) + 2
        coarse = self.rng.standard_normal((rows, columns, *shape[2:]), np.float32)
        return cv2.resize(coarse, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)

    def patches(self, shape: tuple[int, ...], grain: float, bias: float, edge: float) -> np.ndarray:
        """From 0 to 1, with borders about `edge` pixels wide. More `bias` covers more."""
        field = self.field(shape, grain) + 0.25 * self.field(shape, grain / 4) + bias
        return np.clip(field * (0.6 * grain / edge) + 0.5, 0, 1)


def blur(picture: np.ndarray, sigma: float) -> np.ndarray:
    if sigma < 0.3:
        return picture
    if sigma < 3:
        return cv2.GaussianBlur(picture, (0, 0), sigma)
    side = 2 * round(1.2 * sigma) + 1
    return cv2.blur(cv2.blur(picture, (side, side)), (side, side))


def thrice(plane: np.ndarray) -> np.ndarray:
    """For each colour: NumPy is slow to broadcast over a last axis of three."""
    return cv2.merge([plane] * 3)


def tinted(plane: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return cv2.merge([plane * np.float32(share) for share in colour])


def mix(under: np.ndarray, over: np.ndarray, share: np.ndarray) -> np.ndarray:
    return under + (over - under) * thrice(share)
