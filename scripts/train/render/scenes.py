"""Empty scenes, before anything moves in them."""

from typing import NamedTuple

import cv2
import numpy as np

from .dice import Dice, blur, mix, thrice, tinted
from .textures import surface, texture


class Scene(NamedTuple):
    picture: np.ndarray
    parts: list[np.ndarray]  # each from 0 to 1: surfaces that light may change one by one
    sunlit: np.ndarray  # 0 where a fixed shadow lies, so that no other shadow shows there
    shade: float = 0  # the share of the light that its fixed shadows take, if it has any


def _ground(dice: Dice, shape: tuple[int, int], most: float) -> np.ndarray:
    colour = dice.between(65, 225) + dice.tint(dice.scale(1, 25))
    return surface(dice, shape, dice.colour() if dice.chance(0.15) else colour, most)


def _wedge(dice: Dice, shape: tuple[int, int]) -> np.ndarray:
    """One side of a straight border, such as a wall's foot or the horizon."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    angle = dice.normal(0.35) if dice.chance(0.7) else dice.between(0, 2 * np.pi)
    past = np.cos(angle) * (shape[0] / 2 - y) + np.sin(angle) * (shape[1] / 2 - x)
    return np.clip(past - dice.between(-0.2, 0.45) * shape[0], 0, 1).astype(np.float32)


def _with_markings(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Lines that run to a vanishing point: lanes, kerbs or joints."""
    side = len(picture)
    far = np.array([dice.normal(side) + side / 2, -dice.scale(0.1, 4) * side])
    paint = np.zeros(picture.shape[:2], np.uint8)
    for _ in range(dice.count(1, 7)):
        near, dashes = np.array([dice.between(-0.7, 1.7) * side, 1.1 * side]), dice.chance(0.4)
        steps = np.linspace(0, 1, 24 if dashes else 2)[:, None]
        ends = (near + steps * (far - near)).astype(np.int32).reshape(-1, 2, 2)
        cv2.polylines(paint, list(ends), False, dice.count(60, 255), dice.count(1, 3), cv2.LINE_AA)
    colour = np.full_like(picture, dice.between(180, 255) if dice.chance(0.7) else 30)
    return mix(picture, colour, paint / np.float32(255))


def _with_sun(dice: Dice, picture: np.ndarray, parts: list[np.ndarray]) -> Scene:
    shape = picture.shape[:2]
    if dice.chance(0.65):
        return Scene(picture, parts, np.ones(shape, np.float32))
    grain, depth = dice.scale(0.04, 0.8) * shape[0], dice.between(0.25, 0.85)
    field = dice.field(shape, grain, dice.scale(1, 8)) + 0.4 * dice.field(shape, grain / 3, 3)
    shade = np.clip((field - dice.between(0, 1)) * dice.scale(0.3, 10) + 0.3, 0, 1)
    left = 1 - depth * shade
    return Scene(picture * thrice(left), [*parts, shade], (1 - shade) / left, depth)


def cluttered(dice: Dice, shape: tuple[int, int]) -> Scene:
    """A room, a square or a wood: detail above, and often a plainer floor below."""
    picture, wall = texture(dice, shape) * dice.between(0.75, 1.45), _wedge(dice, shape)
    if dice.chance(0.65):
        picture = mix(_ground(dice, shape, 25), picture, wall)
    return _with_sun(dice, picture, [wall, 1 - wall])


def room(dice: Dice, shape: tuple[int, int]) -> Scene:
    """A pale, bare wall with a few things before it, where grey clothes look like shadows."""
    wall = surface(dice, shape, dice.between(165, 250) + dice.tint(6), 2)
    things = dice.patches(shape, shape[0] * dice.scale(0.2, 0.7), dice.between(-2, -0.5), 1)
    floor = 1 - _wedge(dice, shape) if dice.chance(0.5) else np.zeros(shape, np.float32)
    picture = mix(mix(wall, _ground(dice, shape, 20), floor), texture(dice, shape), things)
    return Scene(picture, [floor, 1 - floor], np.ones(shape, np.float32))


def road(dice: Dice, shape: tuple[int, int]) -> Scene:
    asphalt = dice.between(60, 200) + dice.tint(dice.scale(1, 12))
    picture, verge = _with_markings(dice, surface(dice, shape, asphalt, 9)), _wedge(dice, shape)
    if dice.chance(0.5):
        picture = mix(picture, texture(dice, shape) * dice.between(0.6, 1.3), verge)
    return _with_sun(dice, picture, [verge, 1 - verge])


def arena(dice: Dice, shape: tuple[int, int]) -> Scene:
    """A plain floor from above, with the walls of a dish, a maze or tubes, and some dust."""
    picture, side = _ground(dice, shape, dice.scale(1, 14)), shape[0]
    parts: list[np.ndarray] = []
    if dice.chance(0.18):
        picture *= dice.between(0.02, 0.25)
    for _ in range(dice.count(0, 3)):
        drawn = np.zeros(shape, np.uint8)
        centre = dice.between(0, side), dice.between(0, side)
        width = -1 if dice.chance(0.6) else dice.count(1, 8)
        if dice.chance(0.5):
            across = dice.scale(0.5, 3) * side
            cv2.ellipse(drawn, (centre, (across, across), 0), 255, width, cv2.LINE_AA)
        else:
            box = centre, (dice.scale(0.1, 1) * side, 3 * side), 90 * dice.count(0, 1)
            cv2.drawContours(drawn, [cv2.boxPoints(box).astype(np.int32)], 0, 255, width)
        part = (255 - drawn if width < 0 and dice.chance(0.5) else drawn) / np.float32(255)
        wall = _ground(dice, shape, 8) * dice.scale(0.15, 1.2)
        picture, parts = mix(picture, wall, part), [*parts, part]
    if dice.chance(0.4):
        dust = np.zeros(shape, np.float32)
        count = dice.count(2, 50)
        dust[*dice.rng.integers(0, side, (2, count))] = dice.rng.exponential(300, count)
        picture += thrice(blur(dust, dice.scale(0.6, 2)) * dice.sign())
    return Scene(picture, parts, np.ones(shape, np.float32))


def dark_field(dice: Dice, shape: tuple[int, int]) -> Scene:
    """Next to black, as under dark-field lighting, in fluorescence or in a thermal picture."""
    scene = arena(dice, shape)
    scene.picture[:] *= dice.scale(4, 32) / max(float(np.median(scene.picture)), 8)
    return scene


def slide(dice: Dice, shape: tuple[int, int]) -> Scene:
    """A microscope's bright field, often in the strong colour of its lamp or filter."""
    colour = np.clip(dice.between(90, 190) + dice.tint(45 * dice.chance(0.7)), 30, 240)
    light = 1 + dice.field(shape, dice.scale(30, 200)) * dice.scale(0.003, 0.04)
    return Scene(tinted(light, colour), [], np.ones(shape, np.float32))


def even(dice: Dice, shape: tuple[int, int]) -> Scene:
    """One colour, or one fine texture: a screen, a backlit plate or a drawing."""
    relief = dice.field(shape, dice.scale(3, 10)) * dice.pick(
        {0: 4, dice.scale(0.5, 15): 1.5, dice.between(12, 40): 4}
    )
    picture = thrice(relief) + dice.tint(dice.scale(0.5, 20))
    picture += (
        dice.between(5, 40) if not relief.any() and dice.chance(0.3) else dice.between(60, 210)
    )
    picture += dice.field((*shape, 3), dice.scale(10, 60)) * dice.scale(0.05, 10)
    for _ in range(dice.count(2, 12) * dice.chance(0.3)):  # an encoder repaints such patches
        top, left = dice.rng.integers(0, shape)
        height, width = (dice.rng.uniform(0.05, 0.35, 2) * shape).astype(int)
        picture[top : top + height, left : left + width] += dice.tint(dice.scale(10, 45))
    return Scene(picture, [], np.ones(shape, np.float32))
