"""What is left of a camera's motion once its frames are registered: parallax, blur and slips."""

from dataclasses import dataclass

import cv2
import numpy as np

from . import figures
from .casts import Actor
from .dice import Dice, blur, mix, thrice
from .dynamics import Change, Effect, moved, pixel_grid
from .scenes import Scene
from .staging import paste
from .textures import pattern, texture

_PROPS = {figures.tangle: 3, figures.block: 3, figures.vehicle: 2, figures.post: 5}


@dataclass(frozen=True)
class Travel:
    pan: np.ndarray  # how the registered plane moves through the frame, in pixels a frame
    parallax: np.ndarray | None  # (rows, columns, 2): how each place moves against that plane

    @classmethod
    def draw(cls, dice: Dice, side: int, cell: int) -> "Travel":
        angle = dice.normal(0.25) + np.pi * dice.count(0, 1) if dice.chance(0.8) else dice.normal(9)
        pan = cell * dice.scale(0.25, 9) * np.array([np.cos(angle), np.sin(angle)], np.float32)
        if dice.chance(0.33):
            return cls(pan * (dice.chance(0.85)), None)
        y, x = np.mgrid[:side, :side].astype(np.float32) / side
        horizon = dice.between(-0.3, 0.9) + dice.normal(0.15) * (x - 0.5)
        nearness = np.maximum(y - horizon, 0) * dice.scale(0.3, 2) * dice.chance(0.85)
        nearness += dice.field((side, side), side * dice.scale(0.15, 1)) * dice.scale(0.02, 0.2)
        if dice.chance(0.5):  # a wall's end, or a bush
            edge = dice.patches((side, side), side * dice.scale(0.4, 1.5), dice.normal(1), 3)
            nearness += edge * dice.normal(0.25)
        nearness -= np.quantile(nearness, dice.between(0.1, 0.8)) + dice.normal(0.04)
        heading = pan if dice.chance(0.75) else dice.tint(cell)[:2]
        parallax = nearness[..., None] * heading * dice.scale(0.15, 1.2)
        return cls(pan, parallax.clip(-3 * cell, 3 * cell).astype(np.float32))

    def depth(self, dice: Dice, scene: Scene, cell: int) -> Effect:
        """The ground slides, and things that stand on it go with their feet."""
        parallax, side = self.parallax, len(scene.picture)
        assert parallax is not None
        grid = pixel_grid(side)

        def prop() -> Actor:
            size = min(cell * dice.scale(12, 130), 1.5 * side)
            sprite = figures.draw(dice, dice.pick(_PROPS), size, scene.picture[0, 0], 0)
            place = dice.rng.uniform(0, side, 2)
            x, y = np.clip(np.add(place, (0, size / 2)), 0, side - 1).astype(int)
            below = max(place[1] + size / 2 - side, 0) / side  # the nearer, the lower its foot
            return Actor(
                sprite, size, place, parallax[y, x] + self.pan * below * dice.scale(0.2, 2)
            )

        def start() -> Change:
            props = [prop() for _ in range(dice.pick({0: 2, 1: 2, 2: 2, 4: 2, 7: 1}))]

            def change(frame: np.ndarray, time: int) -> np.ndarray:
                frame = moved(frame, grid - np.float32(time) * parallax)
                for one in props:
                    paste(frame, one, time)
                return frame

            return change

        return start

    def foreground(self, dice: Dice, scene: Scene, cell: int) -> Effect:
        """Rocks, a hedge or a railing close by, which sweep past faster than all else."""
        shape, grid = scene.picture.shape[:2], pixel_grid(len(scene.picture))
        y, x = grid[..., 1] / shape[0] - 0.5, grid[..., 0] / shape[0] - 0.5

        def start() -> Change:
            slant = dice.normal(0.4) if dice.chance(0.65) else dice.normal(9)
            inside = y * np.cos(slant) + x * np.sin(slant) + dice.between(-0.35, 0.4)
            inside += dice.field(shape, cell * dice.scale(8, 50)) * dice.scale(0.005, 0.15)
            cover = (inside * shape[0]).clip(0, 1)
            if dice.chance(0.4):  # it has gaps
                cover *= (3 * pattern(dice, shape) + dice.normal(1)).clip(0, 1)
            layer = np.dstack([texture(dice, shape), cover]).astype(np.float32)
            heading = self.pan * dice.scale(0.15, 1.3) if dice.chance(0.6) else dice.tint(cell)[:2]
            if dice.chance(0.15):  # far hills, which lag as a followed subject does
                heading = -self.pan * dice.between(0.2, 0.9)
            speed = (1 + inside * dice.between(0, 2))[..., None] * heading.clip(-4 * cell, 4 * cell)

            def change(frame: np.ndarray, time: int) -> np.ndarray:
                now = moved(layer, (grid - time * speed).astype(np.float32))
                return mix(frame, now[..., :3], now[..., 3].copy())

            return change

        return start

    def smear(self, dice: Dice, scene: Scene, cell: int) -> Effect:
        """The scene's motion blur, which in the hand is different in each frame."""
        shutter, jitter = dice.between(0.1, 0.7), dice.scale(0.1, 1) * dice.chance(0.5)

        def change(frame: np.ndarray, _: int) -> np.ndarray:
            size = np.abs(self.pan * shutter + dice.tint(jitter * cell)[:2]).astype(int) // 2
            return blur(cv2.blur(frame, (2 * size.clip(0, 4) + 1).tolist()), dice.normal(jitter))

        return lambda: change

    def direct(
        self, dice: Dice, actors: list[Actor], side: int, cell: int, *, restless: bool
    ) -> None:
        """The camera often follows them. With only near frames to go by, a still one is unseen."""
        followed = dice.chance(0.55) and np.hypot(*self.pan) > 0
        for actor in actors:
            actor.place = actor.place + (side / 2 - actor.place) * dice.between(0, 0.5)
            if followed and dice.chance(0.8):
                actor.velocity = dice.tint(0.2 * cell)[:2] - self.pan * dice.between(0.6, 1.25)
            while restless and np.hypot(*actor.velocity) < 0.25 * cell:
                actor.velocity = dice.tint(cell)[:2]
            actor.frames = range(-99, 99)


def roughen(dice: Dice, scene: Scene, cell: int) -> None:
    """Grass, gravel or bark all over. Flow is far surer on those than on a drawn floor."""
    shape = scene.picture.shape[:2]
    grain = dice.field(shape, cell * dice.scale(1.2, 4), dice.scale(0.7, 3))
    grain += dice.field(shape, cell * dice.scale(4, 14), dice.scale(0.7, 3)) * dice.between(0, 1)
    scene.picture[:] *= thrice(1 + grain * dice.scale(0.025, 0.2))


def slip(dice: Dice, side: int, error: float) -> np.ndarray:
    """A homography that is wrong by about so many cells."""
    homography = np.eye(3)
    homography[:2, :2] += dice.rng.normal(0, error / side, (2, 2))
    homography[:2, 2] = (
        dice.rng.normal(0, error, 2) + (1 - homography[:2, :2].sum(axis=1)) * side / 2
    )
    return homography
