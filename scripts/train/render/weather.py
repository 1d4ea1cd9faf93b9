"""What lies over the whole frame and is no object: light, rain, snow and burned-in text."""

import cv2
import numpy as np

from .dice import Dice, blur, thrice, tinted
from .dynamics import Change, Effect, waves
from .scenes import Scene


def _lit(gain: np.ndarray, colour: np.ndarray, veil: float = 0) -> Change:
    """`gain` is the log of the light's. With a `veil`, dark things brighten too."""
    more = tinted(np.expm1(gain), colour)
    return lambda frame, _: frame + (frame + veil) * more


def drifting_light(dice: Dice, scene: Scene, cell: int) -> Effect:
    """What the fit's components leave of a change of light: a little, everywhere."""
    shape, amount = scene.picture.shape[:2], dice.scale(0.002, 0.05)

    def start() -> Change:
        gain = dice.field(shape, cell * dice.scale(20, 200)) + dice.normal(0.7)
        return _lit(gain * amount * dice.scale(0.4, 2), 1 + dice.tint(0.25), dice.between(0, 20))

    return start


def changing_light(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Light that the fit has missed: sun and cloud, or lamps that reach one surface only."""
    shape, amount = scene.picture.shape[:2], dice.scale(0.05, 0.35)

    def start() -> Change:
        gain = dice.normal(0.4) + 0.4 * dice.field(shape, cell * dice.scale(25, 120))
        for part in scene.parts:
            gain += part * (dice.normal(0.6) + 0.5 * dice.field(shape, cell * dice.scale(12, 60)))
        if dice.chance(0.4):  # the sun favours the bright side of everything
            luma = blur(scene.picture[..., 1].copy(), dice.scale(0.4, 3))
            gain += (luma - luma.mean()) / (luma.std() + 20) * dice.normal(0.5)
        return _lit(gain * amount * dice.scale(0.15, 1), 1 + dice.tint(0.15), dice.between(0, 20))

    return start


def pools(dice: Dice, scene: Scene, cell: int) -> Effect:
    """A headlight's pool, a lamp's glow or a cloud's shadow, which has no sharp outline."""
    side = len(scene.picture)
    y, x = np.mgrid[:side, :side].astype(np.float32)

    def start() -> Change:
        centre, velocity = dice.rng.uniform(-0.1, 1.1, 2) * side, dice.rng.normal(0, 3 * cell, 2)
        width = cell * dice.scale(10, 60)
        height, plateau = width * dice.scale(0.35, 1.3), dice.between(1, 2)
        strength = dice.scale(0.1, 1.6) if dice.chance(0.65) else -dice.between(0.1, 0.55)
        colour, veil = 1 + dice.tint(0.12), dice.scale(2, 90) * (strength > 0)

        def change(frame: np.ndarray, time: int) -> np.ndarray:
            across, down = (centre + time * velocity).tolist()
            distance = ((x - across) / width) ** 2 + ((y - down) / height) ** 2
            return frame + (frame + veil) * tinted(strength * np.exp(-(distance**plateau)), colour)

        return change if dice.chance(0.5) else lambda frame, _: frame

    return start


def flicker(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Bands that a lamp and a rolling shutter leave."""
    rows = np.arange(len(scene.picture), dtype=np.float32)[:, None, None]
    period, depth, edge = cell * dice.scale(12, 120), dice.scale(0.01, 0.15), dice.scale(1, 8)

    def start() -> Change:
        phase, rate = dice.between(0, 7), dice.scale(0.05, 2)
        return lambda frame, time: (
            frame
            * (
                1
                + depth * np.clip(edge * np.sin(rows * (6.3 / period) + phase + rate * time), -1, 1)
            )
        )

    return start


def rain(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Streaks or flakes, which are in other places in every frame."""
    side = len(scene.picture)
    count, slant, opacity = dice.scale(0.7, 25), dice.normal(0.25), dice.scale(0.15, 1)
    length = dice.scale(4, 22) * cell**0.5 if dice.chance(0.75) else dice.scale(0.5, 3)
    softness = dice.scale(0.2, 0.9) if length > 3 else dice.scale(0.8, 2)  # flakes are out of focus

    # Some are as crisp as meteors, from which only the other frames can tell them.
    pen, softness = (cv2.LINE_8, 0) if length > 3 and dice.chance(0.4) else (cv2.LINE_AA, softness)

    def change(frame: np.ndarray, _: int) -> np.ndarray:
        drops = np.zeros((side, side), np.uint8)
        for x, y in dice.rng.integers(-5, side, (dice.rng.poisson(count), 2)).tolist():
            fall = length * dice.between(0.5, 1.5)
            end = x + round(fall * (slant + dice.normal(0.1))), y + round(fall)
            cv2.line(drops, (x, y), end, dice.count(100, 255), 1 + dice.chance(0.2), pen)
        return frame + (255 - frame) * thrice(blur(drops * np.float32(opacity / 255), softness))

    return lambda: change


def glints(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Stars, small lamps and highlights, which twinkle where they stand."""
    shape, count = scene.picture.shape[:2], dice.count(2, 30)
    places = dice.rng.integers(0, len(scene.picture), (2, count))
    radius, twinkle = dice.scale(0.5, 1.5) * cell**0.5, dice.scale(0.05, 0.5)
    strengths = dice.rng.exponential(dice.scale(20, 120), count) * 2 * np.pi * radius**2

    def start() -> Change:
        usual = strengths * np.exp(dice.rng.normal(0, twinkle / 2, count))

        def change(frame: np.ndarray, _: int) -> np.ndarray:
            points = np.zeros(shape, np.float32)
            points[*places] = usual * np.exp(dice.rng.normal(0, twinkle / 2, count))
            return frame + thrice(blur(points, radius))

        return change

    return start


def clock(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Burned-in digits. The last turn all the time, and the others seldom."""
    side = len(scene.picture)
    height = dice.scale(7, 26) * cell**0.5
    font, weight = dice.count(0, 2), max(round(height * dice.between(0.04, 0.22)), 1)
    scale = cv2.getFontScaleFromHeight(font, int(height), weight)
    place = int(dice.between(-2 * height, side / 2)), int(dice.between(height, side))
    ink, rim = (255, 0) if dice.chance(0.8) else (0, 255)
    has_rim, usual = dice.chance(0.35), dice.rng.integers(0, 10, 6)

    def start() -> Change:
        digits = np.where(
            dice.rng.random(6) < (0.15, 0.15, 0.2, 0.4, 0.9, 1), dice.rng.integers(0, 10, 6), usual
        )
        tick = dice.count(-6, 25)

        def change(frame: np.ndarray, time: int) -> np.ndarray:
            text = "{}{}:{}{}:{}{}".format(*digits[:5], (digits[5] + (time > tick)) % 10)
            drawn = np.zeros((side, side), np.uint8)
            cv2.putText(drawn, text, place, font, scale, 255, weight, cv2.LINE_AA)
            if has_rim:
                frame = frame + (rim - frame) * thrice(cv2.dilate(drawn, None) / np.float32(255))  # type: ignore[call-overload]
            return frame + (ink - frame) * thrice(drawn / np.float32(255))

        return change

    return start


def shimmer(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Blotches that a starved encoder or a denoiser leaves, most of them where there is detail."""
    shape = scene.picture.shape[:2]
    luma = scene.picture[..., 1].copy()
    detail = blur(np.abs(luma - blur(luma, 2)), 2)
    strength = dice.scale(0.3, 2.5) + detail * dice.scale(0.03, 0.4)
    grain, rate, colour = dice.scale(1.5, 8), dice.scale(0.05, 1.5), dice.scale(0.05, 0.8)

    def start() -> Change:
        blotches, hue = waves(dice, shape, grain, rate), 1 + dice.tint(colour)
        amount = strength * dice.scale(0.5, 1.8)
        return lambda frame, time: frame + tinted(blotches(time) * amount, hue)

    return start
