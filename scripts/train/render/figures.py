"""Things that move: people, vehicles, animals and plain shapes, each drawn part by part."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from .dice import Dice, blur, thrice
from .textures import pattern, texture

Point = Sequence[float] | np.ndarray
_PARTS = 10
_FRACTION = 4  # bits of a coordinate, for OpenCV


class Sprite(NamedTuple):
    rgba: np.ndarray  # premultiplied, with alpha from 0 to 1
    cover: np.ndarray  # the share of each pixel that is the figure's, however clear it is there


class Sketch:
    """Numbered parts. A figure is about 1 tall, has its centre at (0, 0), and y runs down."""

    def __init__(self, dice: Dice, size: float, ground: np.ndarray, turn: float) -> None:
        self.dice, self.size, self.ground = dice, size, ground
        self.fine = 3 if size < 20 else 2 if size < 90 else 1  # samples across a pixel
        side = self.fine * (int(3 * size) + 4)
        self.parts = np.zeros((side, side), np.uint8)
        self.colours = np.zeros((_PARTS, 4), np.float32)
        cos, sin = np.cos(turn), np.sin(turn)
        self._place = size * self.fine * np.array([[cos, sin], [-sin, cos]])
        self._place[:, 0] *= dice.sign()
        self._count = 0

    def paint(self, colour: np.ndarray | None = None, opacity: float = 1) -> int:
        """A new part. By default it is often dark, and sometimes like the ground or a shadow."""
        dice = self.dice
        if colour is None:
            shaded = 5 * (self.ground.min() > 160)
            kind = dice.pick({"any": 6, "dark": 2.5, "white": 1, "ground": 1.5, "shade": shaded})
            colour = {
                "any": dice.colour(),
                "dark": dice.colour() * dice.between(0.05, 0.3),
                "white": dice.between(190, 275) + dice.tint(5),
                "ground": self.ground + dice.normal(16) + dice.tint(5),
                "shade": self.ground * dice.between(0.35, 0.85) + dice.tint(3),
            }[kind]
        self._count += 1
        self.colours[self._count] = *(opacity * np.clip(colour, 0, 280)), opacity
        return self._count

    def colour_of(self, part: int) -> np.ndarray:
        return self.colours[part, :3] / self.colours[part, 3]

    def _points(self, points: Sequence[Point] | np.ndarray) -> np.ndarray:
        placed = np.asarray(points) @ self._place + len(self.parts) / 2
        return (placed * 2**_FRACTION).astype(np.int32)

    def polygon(self, part: int, points: Sequence[Point] | np.ndarray) -> None:
        cv2.fillPoly(self.parts, [self._points(points)], part, shift=_FRACTION)

    def oval(self, part: int, centre: Point, width: float, height: float, turn: float = 0) -> None:
        angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
        rim = (width * np.cos(angles) + 1j * height * np.sin(angles)) / 2 * np.exp(1j * turn)
        self.polygon(part, np.column_stack([rim.real, rim.imag]) + centre)

    def limb(
        self, part: int, joints: Sequence[Point] | np.ndarray, root: float, tip: float
    ) -> None:
        """A jointed line whose width runs from `root` to `tip`. It is at least a pixel wide."""
        points = self._points(joints).tolist()
        for n, width in enumerate(np.linspace(root, tip, len(points) - 1)):
            thickness = max(round(width * self.size * self.fine), self.fine)
            cv2.line(self.parts, points[n], points[n + 1], part, thickness, shift=_FRACTION)

    def curve(self, start: Point, angle: float, length: float, bend: float, n: int) -> np.ndarray:
        """n joints of a line that wanders off from `start`."""
        angles = angle + np.cumsum(self.dice.normal(bend) + self.dice.rng.normal(0, bend, n - 1))
        steps = np.column_stack([np.cos(angles), np.sin(angles)]) * length / (n - 1)
        return np.vstack([start, start + np.cumsum(steps, axis=0)])


def person(sketch: Sketch) -> None:
    dice = sketch.dice
    build, stride, lean = dice.between(0.75, 1.45), dice.scale(0.02, 0.16), dice.normal(0.03)
    top, trousers, shoes = sketch.paint(), sketch.paint(), sketch.paint()
    skin = sketch.paint(np.array([220, 165, 135], np.float32) * dice.between(0.25, 1.1))
    hair = sketch.paint(np.array([80, 60, 50], np.float32) * dice.scale(0.15, 2.2))
    if dice.chance(0.25):
        trousers = top
    for side in (-1, 1):
        knee = side * (0.04 + stride / 2) + dice.normal(0.02), 0.23
        foot = side * (0.03 + stride) + dice.normal(0.03), 0.47 - abs(dice.normal(0.03))
        sketch.limb(
            trousers, [(side * 0.04 * build, 0.02), knee, foot], 0.11 * build, 0.075 * build
        )
        sketch.oval(shoes, (foot[0] + 0.015, foot[1] + 0.01), 0.11, 0.055)
    chest, hem = 0.115 * build, dice.between(0, 0.08) + 0.2 * dice.chance(0.15)
    sketch.polygon(top, [
        (lean - 0.04, -0.37), (lean + 0.04, -0.37), (lean + chest, -0.31), (0.85 * chest, -0.1),
        (chest, hem), (-chest, hem), (-0.85 * chest, -0.1), (lean - chest, -0.31),
    ])  # fmt: skip
    if dice.chance(0.35):  # a shirt, a print or a strap
        sketch.oval(
            sketch.paint(), (lean, -0.22), dice.between(0.03, 0.14), dice.between(0.1, 0.25)
        )
    sleeve = top if dice.chance(0.6) else skin
    for side in (-1, 1):
        arm = sketch.curve((lean + side * 0.9 * chest, -0.3), np.pi / 2 - side * 0.2, 0.34, 0.3, 3)
        sketch.limb(sleeve, arm[1:], 0.05 * build, 0)
        sketch.limb(top, arm[:2], 0.065 * build, 0)
        sketch.oval(skin, arm[-1], 0.045, 0.06)
    if dice.chance(0.25):  # a bag
        centre = dice.sign() * 0.15, dice.between(-0.2, 0.2)
        sketch.oval(sketch.paint(), centre, dice.between(0.08, 0.2), dice.between(0.1, 0.22))
    head = dice.between(0.1, 0.14)
    sketch.limb(skin, [(lean, -0.36), (1.3 * lean, -0.4)], 0.05, 0)
    sketch.oval(hair, (1.3 * lean, -0.44), head, 1.15 * head)
    if dice.chance(0.7):
        sketch.oval(skin, (1.3 * lean + dice.normal(0.012), -0.42), 0.8 * head, 0.9 * head)


def vehicle(sketch: Sketch) -> None:
    """A car, van or lorry, as two boxes seen from any side and from somewhat above."""
    dice = sketch.dice
    tall = dice.chance(0.3)
    length = dice.between(0.6, 0.95)
    width, waist, height = 0.36, 0.24, dice.between(0.55, 0.85) if tall else dice.between(0.42, 0.5)
    yaw = dice.normal(0.3) + np.pi / 2 * dice.count(0, 3)
    pitch = dice.between(0.05, 0.75)
    across = np.array([np.cos(yaw), -np.sin(yaw), 0])
    down = np.array([np.sin(yaw) * np.sin(pitch), np.cos(yaw) * np.sin(pitch), -np.cos(pitch)])
    view = np.column_stack([across, down])

    def seen(points: np.ndarray | Sequence[Point]) -> np.ndarray:
        return (np.asarray(points) - (0, 0, height / 2)) @ view

    def ring(front: float, back: float, half: float, z: float) -> np.ndarray:
        return seen([(front, half, z), (front, -half, z), (back, -half, z), (back, half, z)])

    def solid(part: int, *rings: np.ndarray) -> None:
        hull = cv2.convexHull(np.vstack(rings).astype(np.float32))[:, 0]
        sketch.polygon(part, hull)

    paint = sketch.paint()
    colour = sketch.colour_of(paint)
    flank = sketch.paint(colour * dice.between(0.35, 1))
    tyres = sketch.paint(dice.between(5, 35) + dice.tint(2))
    glass = sketch.paint(dice.scale(12, 150) + dice.tint(6))
    lamps = sketch.paint(dice.between(120, 280) + dice.tint(30))
    for x in (-0.62 * length, 0.62 * length):
        for y in (-width, width):
            rim = np.linspace(0, 2 * np.pi, 10)
            disc = np.column_stack([x + 0.12 * np.cos(rim), 0 * rim + y, 0.12 + 0.12 * np.sin(rim)])
            solid(tyres, seen(disc), seen(disc * (1, 0.75, 1)))
    if dice.chance(0.6):  # the dark beneath it, which nobody tells from the vehicle
        solid(tyres, *(ring(0.95 * length, -0.95 * length, 0.9 * width, z) for z in (0, 0.1)))
    bonnet = ring(0.96 * length, -0.98 * length, 0.95 * width, waist + 0.04)
    solid(flank, ring(length, -length, width, 0.09), ring(length, -length, width, waist), bonnet)
    sketch.polygon(paint, bonnet)
    front, back = length * dice.between(0.35, 0.7), -length * dice.between(0.6, 0.97)
    slope = dice.between(0, 0.08) if tall else dice.between(0.12, 0.25)
    roof = ring(front - slope, back + slope * dice.rng.random(), width - slope / 3, height)
    sill = ring(front, back, 0.95 * width, waist + 0.04)
    solid(flank if tall and dice.chance(0.7) else glass, sill, roof)
    for low, high in zip(sill, roof, strict=True):
        sketch.limb(flank, [low, high], 0.03, 0)
    sketch.polygon(sketch.paint() if tall and dice.chance(0.5) else paint, roof)
    end = length * np.sign(np.sin(yaw) + 1e-9)
    sketch.limb(tyres, seen([(end, -0.5 * width, 0.17), (end, 0.5 * width, 0.17)]), 0.05, 0)
    for y in (-0.75 * width, 0.75 * width):
        sketch.oval(lamps, seen([(end, y, 0.21)])[0], 0.09, 0.05)


def hull(sketch: Sketch) -> None:
    """A boat, a tram or a train from the side: long and plain, with heads or windows above."""
    dice = sketch.dice
    vivid = dice.rng.uniform(20, 230, 3).astype(np.float32)
    paint, trim = sketch.paint(vivid if dice.chance(0.5) else None), sketch.paint()
    half, depth, rake = dice.between(0.9, 1.35), dice.scale(0.07, 0.35), dice.between(0, 0.25)
    for _ in range(dice.count(0, 3)):
        x, height, part = dice.between(-0.7, 0.7) * half, dice.between(0.12, 0.4), sketch.paint()
        sketch.oval(part, (x, -depth - height / 3), height * dice.between(0.5, 1.2), height)
        sketch.oval(trim, (x, -depth - 0.9 * height), 0.3 * height, 0.35 * height)
    sheer = dice.between(0, 0.08)
    sketch.polygon(paint, [
        (-half, -depth - sheer), (0, -depth), (half, -depth - sheer), (half - rake, depth),
        (rake - half, depth),
    ])  # fmt: skip
    if dice.chance(0.5):
        height = dice.between(-1, 0.5) * depth
        sketch.limb(trim, [(rake - half, height), (half - rake, height)], depth / 4, 0)


def quadruped(sketch: Sketch) -> None:
    """A dog, a deer or a bird, from the side."""
    dice, coat = sketch.dice, sketch.paint()
    other = sketch.paint(sketch.colour_of(coat) * dice.scale(0.5, 1.8))
    length, depth, leg = dice.between(0.7, 1.2), dice.between(0.3, 0.55), dice.scale(0.02, 0.1)
    for x in (-0.35, -0.28, 0.25, 0.33)[dice.count(0, 2) :]:
        sketch.limb(coat, sketch.curve((x * length, 0), np.pi / 2, 0.5, 0.18, 3), 1.5 * leg, leg)
    sketch.limb(coat, sketch.curve((-0.45 * length, -0.1), np.pi, 0.45, 0.3, 5), leg, leg / 2)
    neck = sketch.curve(
        (0.35 * length, -0.1), dice.normal(0.5) - 0.7, dice.between(0.2, 0.5), 0.2, 3
    )
    sketch.oval(coat, (0, -0.08), length, depth)
    sketch.limb(coat, neck, dice.between(0.08, 0.2), 0.08)
    sketch.oval(other, neck[-1], 0.28, 0.16, dice.normal(0.5))
    if dice.chance(0.4):
        sketch.oval(other, (dice.normal(0.1), -0.05), 0.5 * length, 0.5 * depth)


def _lab_colour(sketch: Sketch) -> int:
    dice = sketch.dice
    is_dark = dice.chance(0.7 if sketch.ground.mean() > 35 else 0.15)
    grey = dice.scale(8, 90) if is_dark else dice.between(120, 255)
    return sketch.paint(grey + dice.tint(4) if dice.chance(0.7) else None)


def rodent(sketch: Sketch) -> None:
    """From above, with a tail that is often paler."""
    dice, coat = sketch.dice, _lab_colour(sketch)
    pale = sketch.paint(sketch.colour_of(coat), dice.between(0.2, 1))
    sketch.limb(pale, sketch.curve((-0.4, 0), np.pi, dice.between(0.5, 1), 0.15, 9), 0.07, 0.02)
    head = 0.33, dice.normal(0.08)
    sketch.oval(coat, (-0.08, 0), dice.between(0.6, 0.85), dice.between(0.35, 0.55))
    sketch.oval(coat, head, 0.42, 0.26, 3 * head[1])
    for side in (-1, 1):
        sketch.oval(coat, (head[0] - 0.05, head[1] + side * 0.13), 0.1, 0.12)


def insect(sketch: Sketch) -> None:
    """A fly or a spider from above, with faint legs and clear wings."""
    dice, body = sketch.dice, _lab_colour(sketch)
    colour, reach, width = sketch.colour_of(body), dice.between(0.4, 1), dice.scale(0.015, 0.05)
    legs = sketch.paint(colour, dice.scale(0.08, 1))
    for angle in np.linspace(0.6, 2.5, dice.count(3, 4)):
        for side in (-1, 1):
            leg = sketch.curve((0.1, 0), side * angle, reach * dice.between(0.8, 1.1), 0.18, 4)
            sketch.limb(legs, leg, 1.4 * width, 0.7 * width)
    if dice.chance(0.6):
        wings = sketch.paint(colour, dice.between(0.15, 0.6))
        for side in (-1, 1):
            back = np.pi + side * dice.scale(0.05, 0.9)
            sketch.oval(wings, (0.4 * np.cos(back), 0.4 * np.sin(back)), 0.75, 0.24, back)
    sketch.oval(sketch.paint(colour * dice.between(0.6, 1.1)), (-0.2, 0), 0.55, 0.3)
    sketch.oval(body, (0.12, 0), 0.36, 0.28)
    sketch.oval(body, (0.37, 0), 0.17, 0.24)


def swimmer(sketch: Sketch) -> None:
    """A fish, a larva or a worm."""
    dice, body = sketch.dice, _lab_colour(sketch)
    spine = sketch.curve((-0.7, 0), 0, 1.5, dice.scale(0.03, 0.25), 13)
    width = dice.scale(0.1, 0.3)
    if dice.chance(0.3):
        spine[:, 1] += 0.12 * np.sin(np.arange(13) * dice.between(0.5, 1.1))
        sketch.limb(body, spine, width, width)
        return
    tip = dice.between(0.15, 0.8)
    for n in (10, 8, 6):  # the tail grows clearer towards its tip
        tail = sketch.paint(sketch.colour_of(body), tip ** ((n - 4) / 6))
        sketch.limb(tail, spine[n : n + 3], (1.2 - 0.09 * n) * width, (1.1 - 0.09 * n) * width)
    sketch.limb(body, spine[:7], width, 0.6 * width)
    if dice.chance(0.5):  # a larva's head
        sketch.oval(body, spine[1], dice.between(0.2, 0.4), width * dice.between(1.1, 1.5))


def block(sketch: Sketch) -> None:
    """A box or an oval of one or two colours: a parcel, a ball, a door, or a test pattern."""
    dice, part = sketch.dice, sketch.paint()
    half = dice.scale(0.15, 0.9)
    if dice.chance(0.45):
        sketch.oval(part, (0, 0), 2 * half, 1)
    else:
        sketch.polygon(part, [(-half, -0.5), (half, -0.5), (half, 0.5), (-half, 0.5)])
    if dice.chance(0.35):
        lower = sketch.parts[int(len(sketch.parts) * dice.between(0.42, 0.55)) :]
        lower[lower > 0] = sketch.paint()


def post(sketch: Sketch) -> None:
    """A pole, a tree or a fence, which stand still."""
    dice, part = sketch.dice, sketch.paint()
    width, count = dice.scale(0.02, 0.2), dice.pick({1: 3, 4: 1})
    for x in np.linspace(-1, 1, count) * (count > 1):
        sketch.limb(part, [(x, 0.5), (x + dice.normal(0.05), -dice.between(0.5, 1.2))], width, 0)
    for y in dice.rng.uniform(-0.5, 0.3, dice.count(1, 3) * (count > 1)):
        sketch.limb(part, [(-1.3, y), (1.3, y + dice.normal(0.05))], width / 2, 0)
    crown = sketch.paint()
    for _ in range(dice.count(1, 14) * (count == 1) * dice.chance(0.5)):
        sketch.oval(crown, dice.rng.normal((0, -0.5), 0.2), *dice.rng.uniform(0.05, 0.5, 2))


def tangle(sketch: Sketch) -> None:
    """Any shape at all: a cyclist, a pram, a boat, a hand or leaves close to the lens."""
    dice = sketch.dice
    parts = [sketch.paint() for _ in range(dice.count(1, 4))]
    for n in range(dice.count(2, 9)):
        part, centre = parts[n % len(parts)], dice.rng.normal(0, 0.2, 2).clip(-0.5, 0.5)
        if dice.chance(0.3):
            line = sketch.curve(centre, dice.between(0, 7), dice.between(0.3, 0.8), 0.2, 4)
            sketch.limb(part, line, dice.scale(0.02, 0.12), 0.02)
        else:
            sketch.oval(part, centre, dice.between(0.2, 1), dice.between(0.15, 0.5), dice.normal(2))


def draw(
    dice: Dice, figure: Callable[[Sketch], None], size: float, ground: np.ndarray, turn: float
) -> Sprite:
    """A figure about `size` pixels tall. `ground` is the colour that camouflage would take."""
    sketch = Sketch(dice, size, ground, turn)
    figure(sketch)
    fine = sketch.fine
    x, y, width, height = cv2.boundingRect(sketch.parts)
    shape = -(-height // fine) + 2, -(-width // fine) + 2
    parts = np.zeros((fine * shape[0], fine * shape[1]), np.uint8)
    parts[fine : fine + height, fine : fine + width] = sketch.parts[y : y + height, x : x + width]
    flags = np.column_stack([np.arange(_PARTS) > 0, dice.rng.random(_PARTS) < 0.35]).astype(
        np.float32
    )
    rgba, extras = (
        cv2.resize(table.take(parts, axis=0), shape[::-1], interpolation=cv2.INTER_AREA)
        for table in (sketch.colours, flags)
    )
    cover, patterned = cv2.split(extras)
    if figure is not block or dice.chance(0.5):
        _shade(dice, rgba, cover, patterned, size)
    return Sprite(rgba, cover)


def _shade(
    dice: Dice, rgba: np.ndarray, cover: np.ndarray, patterned: np.ndarray, size: float
) -> None:
    """Add folds, a lit side, and a pattern on some parts."""
    shape = cover.shape
    if dice.chance(0.08):
        rgba[..., :3] = texture(dice, shape) * thrice(rgba[..., 3].copy())
        return
    round_off = blur(cover, 0.05 * size + 0.5)
    lit = np.roll(round_off, (round(0.05 * size), round(dice.normal(0.05 * size))), (0, 1))
    light = (round_off - lit) * dice.between(0, 1.2)
    light += dice.field(shape, max(size * dice.scale(0.04, 0.3), 1.5)) * dice.scale(0.01, 0.22)
    detail = pattern(dice, shape) * (patterned * dice.scale(3, 55) + dice.scale(0.3, 6))
    rgba[..., :3] = rgba[..., :3] * thrice(np.exp(light)) + thrice(detail * rgba[..., 3])
