"""Put actors into a frame, with their shadows and reflections."""

from typing import NamedTuple

import cv2
import numpy as np

from .casts import Actor
from .dice import Dice, blur, thrice, tinted

Box = tuple[slice, slice]


class Placed(NamedTuple):
    box: Box
    cover: np.ndarray
    change: np.ndarray  # what it adds to the frame


def warped(
    picture: np.ndarray, motion: np.ndarray, side: int, margin: int = 1
) -> tuple[Box, np.ndarray] | None:
    """The part of a frame that a picture lands on, and the picture there. None if it misses."""
    height, width = picture.shape[:2]
    corners = motion @ np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
    xs, ys = corners.tolist()
    left, top = max(int(min(xs)) - margin, 0), max(int(min(ys)) - margin, 0)
    right, bottom = min(int(max(xs)) + margin, side), min(int(max(ys)) + margin, side)
    if right - left < 2 or bottom - top < 2:
        return None
    shifted = motion - [[0, 0, left], [0, 0, top]]
    return np.s_[top:bottom, left:right], cv2.warpAffine(
        picture, shifted, (right - left, bottom - top)
    )


def paste(frame: np.ndarray, actor: Actor, time: int) -> Placed | None:
    motion = actor.motion(time)
    if not (landed := warped(actor.sprite.rgba, motion, len(frame))):
        return None
    box, rgba = landed
    change = cv2.cvtColor(rgba, cv2.COLOR_RGBA2RGB) - frame[box] * thrice(rgba[..., 3].copy())
    frame[box] += change
    exact = warped(actor.sprite.cover, motion, len(frame)) if time == 0 else None
    return Placed(box, exact[1] if exact else rgba[..., 3].clip(0, 1), change)


def pass_over(shade: np.ndarray, unseen: list[Actor], time: int, depth: np.ndarray) -> None:
    """Add the sharp shadows of things that are out of view."""
    for actor in unseen:
        if landed := warped(actor.sprite.cover, actor.motion(time), len(shade)):
            box, shape = landed
            np.maximum(shade[box], depth[box] * shape, out=shade[box])


class Lighting:
    """The lamps of one shot, and how glossy its floor is."""

    def __init__(self, dice: Dice, from_above: bool, outdoors: bool, fixed_shade: float) -> None:
        kind = dice.pick({"none": 8 if from_above else 2, "soft": 3, "hard": 6 if outdoors else 2})
        depths = {"none": 0, "soft": dice.between(0.06, 0.55), "hard": dice.between(0.3, 0.92)}
        self._depth = depths[kind]
        if kind == "hard" and fixed_shade:  # one sun casts them all
            self._depth = fixed_shade
        self._softness = dice.scale(0.03, 0.12) if kind == "soft" else dice.scale(0.003, 0.025)
        self._colour = 1 + np.array([0.08, 0, -0.12], np.float32) * dice.between(-0.3, 1)
        self._colour += dice.tint(0.015)
        # Where the shadow of a point at height 1 falls, from the foot.
        self._reach = dice.sign() * dice.scale(0.25, 3), dice.normal(0.3)
        self._thickness = dice.between(0.05, 0.7)
        # From above, before a wall or under a high sun, a shadow is its object's own shape.
        self._offset = None
        if from_above or dice.chance(0.12):
            self._offset, self._depth = dice.rng.normal(0, 0.13, 2), min(self._depth, 0.45)
            if not from_above and not outdoors:  # a room's lamps are broad
                self._softness = max(self._softness, 0.02)
        self._stretch = dice.scale(0.9, 1.25)
        self._underneath = outdoors and dice.chance(0.2)
        self._contact = dice.between(0.05, 0.5) * dice.chance(0.4)
        self.gloss = dice.between(0.05, 0.4) * dice.chance(0.15 if outdoors else 0.4)
        self._mirror = dice.sign() * dice.chance(0.7) * from_above

    def shade(self, actors: list[Actor], time: int, side: int) -> np.ndarray:
        """The share of the light that the actors keep from each pixel."""
        shade = np.zeros((side, side), np.float32)
        for actor in actors:
            if actor.size <= 3:
                continue
            motion, cover = actor.motion(time), actor.sprite.cover
            if self._depth:
                cast = self._cast(motion, cover.shape)
                self._add(shade, cover, cast, self._softness * actor.size, self._depth)
            if self._underneath and cover.shape[1] > 0.7 * len(cover):  # a vehicle's
                drop, foot = 0.1 * len(cover), 0.55 * len(cover)
                under = [[1, 0, drop * np.tanh(self._reach[0])], [0, 0.45, foot + drop], [0, 0, 1]]
                self._add(shade, cover, motion @ under, self._softness * actor.size, self._depth)
            if self._contact:
                low = motion.copy()
                low[1, 2] += 0.08 * actor.size * (self._offset is None)
                self._add(shade, cover, low, 0.1 * actor.size, self._contact)
        return shade

    def shadow_from(self, actor: Actor) -> np.ndarray:
        """From the actor's centre to that of its shadow."""
        across, down = self._reach
        lies_apart = self._depth > 0 and self._offset is None
        return np.array([across, 1 + down]) * len(actor.sprite.cover) / 2 * lies_apart

    def darken(self, frame: np.ndarray, shade: np.ndarray) -> None:
        frame -= frame * tinted(shade, self._colour)

    def reflect(self, frame: np.ndarray, actors: list[Actor], time: int) -> None:
        """In a polished floor, or in an arena's wall."""
        for actor in actors if self.gloss else ():
            height, width = actor.sprite.cover.shape
            flip = [[-1, 0, width * (1 + 1.05 * self._mirror)], [0, 1, 0], [0, 0, 1]]
            if not self._mirror:
                flip = [[1, 0, 0], [0, -1, 2 * height - 3], [0, 0, 1]]
            if landed := warped(actor.sprite.rgba, actor.motion(time) @ flip, len(frame), 6):
                box, rgba = landed[0], self.gloss * blur(landed[1], 0.5 + 0.03 * actor.size)
                frame[box] += rgba[..., :3] - frame[box] * thrice(rgba[..., 3].copy())

    def _cast(self, motion: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        height, width = shape
        if self._offset is not None:
            x, y = (self._offset + (1 - self._stretch) / 2) * (width, height)
            return motion @ [[self._stretch, 0, x], [0, self._stretch, y], [0, 0, 1]]
        across, down = self._reach
        # A body has depth, so its width gives a sideways shadow some height.
        slant = -np.sign(across) * self._thickness * (1 if down > 0 else -1) * min(abs(across), 1)
        slant *= min(height / width, 1)
        foot = height - 1.5 - abs(slant) * width / 2
        down += np.sign(down) * 0.08
        laid = [
            [1, -across, across * height],
            [slant, -down, foot + down * height - slant * width / 2],
        ]
        return motion @ np.vstack([laid, [0, 0, 1]])

    @staticmethod
    def _add(
        shade: np.ndarray, cover: np.ndarray, motion: np.ndarray, softness: float, depth: float
    ) -> None:
        if landed := warped(cover, motion, len(shade), int(2.5 * softness) + 2):
            box, shape = landed
            np.maximum(shade[box], depth * blur(shape, max(softness, 0.5)), out=shade[box])
