"""Surfaces: photographs that are free to use, and drawn patterns."""

from functools import cache

import cv2
import numpy as np

from .dice import Dice, thrice, tinted

# scikit-image ships these, and states that each is CC0 or in the public domain.
PHOTOGRAPHS = (
    "astronaut", "brick", "camera", "cell", "chelsea", "clock", "coffee", "grass", "gravel",
    "hubble_deep_field", "retina", "rocket", "text",
)  # fmt: skip
_SIDE = 384


@cache
def _photographs() -> list[np.ndarray]:
    from skimage import data

    pictures = [getattr(data, name)() for name in PHOTOGRAPHS]
    pictures = [one if one.ndim == 3 else thrice(one) for one in pictures]
    return [
        cv2.resize(one, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        for one in pictures
        for scale in (1, 0.5, 0.3)
    ]


@cache
def _clutter(seed: int) -> np.ndarray:
    """Boxes, discs and rods of all sizes, which hide each other as a real scene's parts do."""
    dice = Dice(seed)
    palette = [dice.colour() for _ in range(dice.count(3, 14))]
    picture = np.full((_SIDE, _SIDE, 3), palette[0], np.uint8)
    least, slant, boxes = dice.scale(1.5, 14), dice.normal(25) * dice.chance(0.6), dice.rng.random()
    sizes = least * (1 - dice.rng.random(int(dice.scale(25, 1500)))) ** -0.6
    for size in np.sort(sizes.clip(0, 200))[::-1].tolist():
        colour = (palette[dice.count(0, len(palette) - 1)] + dice.normal(14)).tolist()
        centre = dice.between(0, _SIDE), dice.between(0, _SIDE)
        if dice.chance(0.3 + boxes):
            sides = 2 * size * dice.scale(0.1, 4), 2 * size * dice.scale(0.1, 3)
            corners = cv2.boxPoints((centre, sides, slant + dice.normal(4)))
            cv2.fillConvexPoly(picture, corners.astype(np.int32), colour, cv2.LINE_AA)
        else:
            oval = centre, (2 * size, 2 * size * dice.between(0.3, 1)), dice.between(0, 180)
            cv2.ellipse(picture, oval, colour, -1, cv2.LINE_AA)
    return picture


@cache
def _branches(seed: int) -> np.ndarray:
    """Twigs and clumps of leaves, as premultiplied RGBA."""
    dice = Dice(seed, 1)
    picture = np.zeros((_SIDE, _SIDE, 4), np.uint8)
    green = np.array([0.8, 1, 0.5]) + dice.tint(0.2)
    leaf, shade, bright = dice.scale(1.3, 6), dice.between(0.2, 0.7), dice.between(40, 150)
    for _ in range(int(dice.scale(25, 160))):
        centre, spread = dice.rng.uniform(0, _SIDE, 2), leaf * dice.between(2, 6)
        end = centre + dice.rng.normal(0, 3 * spread, 2)
        cv2.line(
            picture,
            centre.astype(int).tolist(),
            end.astype(int).tolist(),
            (35, 30, 25, 255),
            1,
            cv2.LINE_AA,
        )
        clump = bright * np.exp(dice.normal(0.3)) * (green + dice.tint(0.08))
        for x, y in dice.rng.normal(centre, spread, (int(120 / leaf) + 8, 2)).tolist():
            oval = (x, y), (leaf * dice.between(1, 2.2), leaf), dice.between(0, 180)
            colour = (clump * np.exp(dice.normal(shade))).tolist()
            cv2.ellipse(picture, oval, (*colour, 255), -1)
    return picture


def _cut(dice: Dice, picture: np.ndarray, shape: tuple[int, ...], zoom: float) -> np.ndarray:
    turn = cv2.getRotationMatrix2D((0, 0), dice.between(0, 360) * dice.chance(0.3), zoom)
    turn[:, 2] = -turn[:, :2] @ (dice.rng.random(2) * picture.shape[1::-1])
    cut = cv2.warpAffine(picture, turn, (shape[1], shape[0]), borderMode=cv2.BORDER_REFLECT)
    return cut.astype(np.float32)


def texture(dice: Dice, shape: tuple[int, ...]) -> np.ndarray:
    if dice.chance(0.45):
        picture = _photographs()[dice.count(0, len(_photographs()) - 1)]
    else:
        picture = _clutter(dice.count(0, 199))
    saturation = dice.between(0.1, 1.1)
    colours = saturation * dice.rng.permutation(np.eye(3)) + (1 - saturation) / 3
    return cv2.transform(_cut(dice, picture, shape, dice.scale(0.7, 2)), colours)


def foliage(dice: Dice, shape: tuple[int, ...], zoom: float = 1) -> np.ndarray:
    return _cut(dice, _branches(dice.count(0, 59)), shape, zoom * dice.scale(0.7, 1.4))


def pattern(dice: Dice, shape: tuple[int, ...]) -> np.ndarray:
    """Grey, of about unit size: stripes, checks, grain or part of a picture."""
    kind = dice.pick({"stripes": 1, "grain": 2, "picture": 2})
    if kind == "grain":
        return dice.field(shape, dice.scale(1.2, 12), dice.scale(0.4, 3))
    if kind == "picture":
        grey = texture(dice, shape)[..., 1]
        return (grey - grey.mean()) / (grey.std() + 8)
    y, x = np.ogrid[: shape[0], : shape[1]]
    angle, period = dice.normal(0.3) + np.pi / 2 * dice.chance(0.5), dice.scale(3, 30)
    waves = np.sin((x * np.sin(angle) + y * np.cos(angle)) * 2 * np.pi / period, dtype=np.float32)
    if dice.chance(0.5):
        across = (x * np.cos(angle) - y * np.sin(angle)) * 2 * np.pi / period
        waves = np.maximum(waves, np.sin(across, dtype=np.float32))
    return np.clip((waves - dice.between(0, 0.8)) * dice.scale(1, 6), -1, 1)


def surface(dice: Dice, shape: tuple[int, ...], colour: np.ndarray, most: float) -> np.ndarray:
    """A floor or a wall, with a pattern of up to `most` levels."""
    relief = pattern(dice, shape) * dice.scale(most / 25, most)
    relief += dice.field(shape, dice.scale(15, 150)) * dice.scale(0.5, 12)
    return tinted(1 + relief / (float(colour.mean()) + 20), colour)
