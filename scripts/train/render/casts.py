"""Who appears in a shot, and how they move."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from . import figures
from .dice import Dice, blur
from .figures import Sketch, Sprite

Figures = dict[Callable[[Sketch], None], float]
UPRIGHT: Figures = {
    figures.person: 6, figures.vehicle: 1.5, figures.quadruped: 1, figures.tangle: 1.5,
    figures.block: 0.7, figures.hull: 0.6,
}  # fmt: skip
AFLOAT: Figures = {figures.hull: 3, figures.person: 1, figures.quadruped: 1, figures.tangle: 1}
SUBJECTS: Figures = {  # what a camera follows
    figures.person: 4, figures.quadruped: 4, figures.vehicle: 2.5, figures.tangle: 2,
}  # fmt: skip
TRAFFIC: Figures = {figures.vehicle: 8, figures.person: 1.5, figures.tangle: 0.5, figures.hull: 0.5}
ANIMALS: Figures = {
    figures.rodent: 2, figures.insect: 4, figures.swimmer: 6, figures.block: 1, figures.tangle: 0.5,
}  # fmt: skip
SHOAL: Figures = {figures.swimmer: 1}
GLOWING: Figures = {figures.insect: 5, figures.rodent: 1, figures.swimmer: 1, figures.block: 1}
SHAPES: Figures = {figures.block: 6, figures.insect: 2, figures.swimmer: 0.8}
_ALWAYS = range(-99, 99)


@dataclass
class Actor:
    sprite: Sprite
    size: float
    place: np.ndarray  # (x, y) of its centre, in the frame that is labelled
    velocity: np.ndarray  # pixels a frame
    sway: float = 0  # radians a frame, which stand in for moving limbs
    frames: range = _ALWAYS  # those in which it exists

    def motion(self, time: int) -> np.ndarray:
        """The affine map from the sprite into the frame at that time."""
        middle = (np.array(self.sprite.cover.shape[::-1]) - 1) / 2
        turn = cv2.getRotationMatrix2D(middle, np.degrees(self.sway * np.sin(time)), 1)
        turn[:, 2] += self.place + time * self.velocity - middle
        return turn


Cast = Callable[[], list[Actor]]  # gives other actors at each call


def _heading(dice: Dice, speed: float) -> np.ndarray:
    angle = dice.between(0, 2 * np.pi)
    return speed * np.array([np.cos(angle), np.sin(angle)])


def _smeared(sprite: Sprite, velocity: np.ndarray) -> Sprite:
    """With motion blur."""
    size = tuple(np.clip(np.abs(velocity), 1, 9).astype(int).tolist())
    rgba, cover = (cv2.copyMakeBorder(one, 4, 4, 4, 4, cv2.BORDER_CONSTANT) for one in sprite)
    return Sprite(cv2.blur(rgba, size), cv2.blur(cover, size))


def _clear(dice: Dice, sprite: Sprite, strength: float) -> Sprite:
    """Of tinted glass, or a living cell: the scene shows through, but not as through a shadow."""
    tint = dice.tint(1)
    tint = tint - tint.mean() if dice.chance(0.7) else np.abs(tint.mean()) + 0.2 * tint
    tint *= strength / np.abs(tint).max()
    return Sprite(sprite.cover[..., None] * np.append(tint, np.float32(0)), sprite.cover)


def _flat(colour: np.ndarray, sprite: Sprite) -> Sprite:
    """In one colour. A vivid one may differ from the ground in nothing else."""
    return Sprite(sprite.cover[..., None] * np.append(colour, np.float32(1)), sprite.cover)


def stains(dice: Dice, scene: np.ndarray, cell: int) -> Cast:
    """Faint patches of colour, most of them at rest, which only their outlines give away."""

    def actor() -> Actor:
        size = cell * dice.scale(10, 35)
        shape = figures.draw(dice, figures.block, size, scene[0, 0], 0)
        place, speed = dice.rng.uniform(0.1, 0.9, 2) * len(scene), 2 * dice.chance(0.3)
        sprite, frames = _clear(dice, shape, dice.scale(4, 24)), range(-dice.count(0, 12), 99)
        return Actor(sprite, size, place, _heading(dice, speed), 0, frames)

    return lambda: [actor() for _ in range(dice.count(1, 4))]


def crisp(cast: Cast) -> Cast:
    """On whole pixels, with no smoothing, as in a drawing or on a screen."""

    def snapped(actor: Actor) -> Actor:
        rgba, cover = actor.sprite
        solid = (cover > 0.5).astype(np.float32)
        middle = (np.array(cover.shape[::-1]) - 1) / 2
        return replace(
            actor, sprite=Sprite(rgba * (solid / np.maximum(cover, 0.5))[..., None], solid), sway=0,
            place=(actor.place - middle).round() + middle, velocity=actor.velocity.round(),
        )  # fmt: skip

    return lambda: [snapped(actor) for actor in cast()]


def troupe(dice: Dice, kinds: Figures, scene: np.ndarray, cell: int) -> Cast:
    """Figures of about one size, from a few cells to more than the picture."""
    side, from_above = len(scene), kinds in (ANIMALS, SHOAL, GLOWING)
    sizes = {(4, 14): 1.2, (12, 45): 4, (40, 100): 4, (100, 260): 0.3 if from_above else 1.8}
    if kinds is SUBJECTS or kinds is SHOAL:
        sizes = {(45, 120): 2, (100, 240): 1} if kinds is SUBJECTS else {(12, 45): 1}
    band = dice.pick(sizes)
    usual = min(cell * dice.scale(*band), 2.2 * side) * (0.7 if kinds is not UPRIGHT else 1)
    room = int(np.clip(1.5 * (side / usual) ** 1.1, 1, 14))
    most, pace = dice.count(1, max(room, 2)), dice.scale(0.01, 0.35)
    if dice.chance(0.4):
        kinds = {dice.pick(kinds): 1}
    lane = dice.rng.uniform(0.2, 0.8, 2) * side, _heading(dice, 1)
    in_lane, blurs = dice.chance(0.35), dice.chance(0.3)
    # In a time-lapse, or beside a pause, the other frames do not show the same figures.
    frames = dice.pick({_ALWAYS: 89, range(1): 4, range(99): 5, range(-99, 1): 2})

    def actor() -> Actor:
        size = max(
            usual * dice.scale(0.65, 1.5) * (dice.scale(0.2, 1) if dice.chance(0.15) else 1), 2
        )
        place = dice.rng.uniform(0.03, 0.97, 2) * side + dice.rng.normal(0, 0.15 * size, 2)
        speed = min(size * pace * dice.scale(0.5, 2), 14 * cell) * dice.chance(0.8)
        velocity = _heading(dice, speed)
        if in_lane:
            place = (
                lane[0] + lane[1] * dice.normal(0.35 * side) + dice.rng.normal(0, 0.4 * usual, 2)
            )
            velocity = lane[1] * speed
        x, y = np.clip(place, 0, side - 1).astype(int)
        turn = dice.between(0, 7) if from_above else dice.normal(0.08) * dice.chance(0.6)
        figure = dice.pick(kinds)
        if figure is figures.hull:  # along its own length, so that its middle hardly changes
            velocity = np.array([dice.sign() * min(speed, 4 * cell), 0])
        if figure in (figures.swimmer, figures.rodent) and dice.chance(0.6):
            turn = dice.normal(0.2)  # level and dark, it is most like a long shadow
        sprite = figures.draw(dice, figure, size, scene[y, x], turn)
        if kinds.get(figures.block, 0) >= 1 and dice.chance(0.18 if kinds is SHAPES else 0.08):
            sprite = _clear(dice, sprite, dice.scale(5, 35))
        elif kinds is SHAPES and figure is figures.block and dice.chance(0.4):
            sprite = _flat(dice.rng.uniform(20, 240, 3).astype(np.float32), sprite)
        if blurs:
            sprite = _smeared(sprite, velocity * dice.between(0.3, 1))
        if dice.chance(0.06):  # in haze, or out of focus
            sprite = Sprite(
                blur(sprite.rgba, dice.scale(0.3, 1.5)) * dice.between(0.25, 0.7), sprite.cover
            )
        sway = dice.normal(0.03) * dice.chance(0.6)
        return Actor(sprite, size, place, velocity, sway, frames if size > 14 * cell else _ALWAYS)

    return lambda: [actor() for _ in range(dice.count((most + 1) // 2, most))]


def _spot(radius: float, colour: np.ndarray, opacity: float, halo: float) -> Sprite:
    """A particle's image, outlined above half its peak. A halo is a ring of the other sign."""
    reach = int(3.5 * radius) + 1
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    squares = ((x**2 + y**2) / (2 * radius**2)).astype(np.float32)
    profile = np.exp(-squares) - halo * squares * np.exp(-squares / 1.5)
    return Sprite(
        opacity * profile[..., None] * np.append(colour, np.float32(1)), profile.clip(0, 1) ** 2
    )


def particles(dice: Dice, scene: np.ndarray, cell: int) -> Cast:
    """Many faint specks of one sign, which drift or diffuse."""
    side, ground = len(scene), float(np.median(scene))
    colour = np.full(3, 0 if dice.chance(0.7) and ground > 60 else 290, np.float32)
    radius, halo = dice.scale(0.9, 2.2) * cell**0.4, dice.between(0, 0.3) * dice.chance(0.5)
    strength = dice.scale(6, 40 if dice.chance(0.6) else 14) / max(abs(colour[0] - ground), 40)
    count, speed = int(min(dice.scale(15, 400), side**2 / (40 * radius**2))), dice.scale(0.1, 3)
    unfocused = dice.between(0.3, 0.7) * dice.chance(0.5)  # their share: they are only a haze

    def actor() -> Actor:
        opacity = min(strength * dice.scale(0.5, 1.3), 1)
        sprite = _spot(radius * dice.scale(0.8, 1.4), colour, opacity, halo)
        if dice.chance(unfocused):
            haze = _spot(radius * dice.scale(1.3, 3), colour, strength * dice.scale(0.06, 0.3), 0)
            sprite = haze._replace(cover=0 * haze.cover)
        return Actor(sprite, 3 * radius, dice.rng.uniform(0, side, 2), dice.rng.normal(0, speed, 2))

    # Slow ones stay near their places for a whole clip, and so a part of each is in the background.
    actors, range_ = [actor() for _ in range(count)], radius * dice.scale(0.5, 5)
    if dice.chance(0.55):
        return lambda: [
            replace(one, place=one.place + dice.rng.normal(0, range_, 2), velocity=one.velocity / 3)
            for one in actors
        ]
    return lambda: [actor() for _ in range(count)]


def _dart(dice: Dice, side: int, cell: int) -> Actor:
    length = dice.scale(5, 25) * cell**0.5 if dice.chance(0.6 / cell**0.7) else 0
    velocity = _heading(dice, length * dice.between(0.7, 1.4) or dice.between(0.2, 15) * cell)
    width, reach = dice.pick({1: 2, 2: 1, 3: 0 if length else 1}), int(length / 2) + 2
    drawn = np.zeros((2 * reach + 1,) * 2, np.uint8)
    end = (velocity / np.hypot(*velocity) * length / 2).round().astype(int)
    cv2.line(drawn, reach - end, reach + end, 1)
    cover = cv2.dilate(drawn, np.ones((width, width), np.uint8)).astype(np.float32)
    colour = np.array([*[0 if dice.chance(0.3) and not length else 255] * 3, 1], np.float32)
    sprite = Sprite(cover[..., None] * colour * dice.scale(0.07 if length else 0.4, 1), cover)
    frames = range(-dice.count(0, 8), dice.count(2, 9)) if length else _ALWAYS
    return Actor(sprite, 2, dice.rng.integers(0, side, 2).astype(float), velocity, 0, frames)


def darts(dice: Dice, scene: np.ndarray, cell: int) -> Cast:
    """Tiny, fast things that keep to a course, as rain does not: insects, birds and meteors."""
    one = partial(_dart, dice, len(scene), cell)
    return lambda: [one() for _ in range(dice.count(2, 6))]
