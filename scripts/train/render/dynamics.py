"""Parts of a scene that move by themselves, and are no objects.

Each maker returns an effect. At each moment of a shot the effect is started afresh, with another
gust or another light, and then changes the frames of that moment.
"""

from collections.abc import Callable

import cv2
import numpy as np

from .dice import Dice, blur, mix, thrice, tinted
from .scenes import Scene
from .textures import foliage, pattern

Change = Callable[[np.ndarray, int], np.ndarray]  # of a frame, at a time within the moment
Effect = Callable[[], Change]
_SKY = np.array([0.92, 0.97, 1], np.float32)


def waves(
    dice: Dice, shape: tuple[int, ...], grain: float, rate: float, stretch: float = 1
) -> Callable[[int], np.ndarray]:
    """A field of unit size that renews itself at about `rate` radians a frame."""
    fields = [dice.field(shape, grain, stretch) for _ in range(3)]
    rates, phases = rate * dice.rng.uniform(0.6, 1.4, 3), dice.rng.uniform(0, 7, 3)

    def at(time: int) -> np.ndarray:
        a, b, c = (0.8 * np.sin(phases + rates * time)).tolist()
        return cv2.scaleAdd(fields[2], c, cv2.addWeighted(fields[0], a, fields[1], b, 0))

    return at


def pixel_grid(side: int) -> np.ndarray:
    return np.dstack(np.meshgrid(*[np.arange(side, dtype=np.float32)] * 2))


def moved(picture: np.ndarray, places: np.ndarray) -> np.ndarray:
    return cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)


def wind(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Branches that swing and leaves that flutter, before the scene or before a bright sky."""
    shape, side = scene.picture.shape[:2], len(scene.picture)
    region = dice.patches(shape, side * dice.scale(0.3, 1.5), dice.between(-0.7, 1.5), 6)
    behind, leaves = foliage(dice, shape, cell**0.5), foliage(dice, shape, cell**0.5)
    leaves *= (region / 255)[..., None]
    leaves[..., :3] *= 255
    own_scene = dice.chance(0.3)  # a curtain, a flag or long grass: the scene's own texture moves
    if not own_scene and dice.chance(0.7):
        sky = np.full_like(scene.picture, dice.between(150, 265)) * _SKY
        thicket = behind[..., :3] + sky * thrice(1 - behind[..., 3] / 255) * dice.scale(0.1, 1)
        backdrop = sky if dice.chance(0.35) else thicket
        scene.picture[:] = mix(scene.picture, backdrop, region)
    swing, flutter = cell * dice.scale(0.2, 5), cell**0.5 * dice.scale(0.1, 1.5)
    swing *= 0.4 if own_scene else 1
    bough, rate, gusts = cell * dice.scale(10, 60), dice.scale(0.08, 0.7), dice.between(0.1, 0.7)
    glitter, grid = dice.scale(0.02, 0.3), pixel_grid(side)

    def start() -> Change:
        gust = np.exp(dice.normal(gusts) + gusts * dice.field(shape, 1.5 * bough)).clip(0, 3.5)
        gust = cv2.merge([gust * region if own_scene else gust] * 2)
        slow = waves(dice, (*shape, 2), bough, rate)
        quick = waves(dice, (*shape, 2), dice.between(2.5, 6) * cell**0.5, min(3 * rate, 1.5))

        def change(frame: np.ndarray, time: int) -> np.ndarray:
            turned = quick(time)
            places = grid + gust * cv2.addWeighted(slow(time), swing, turned, flutter, 0)
            if own_scene:
                return moved(frame, places)
            *colours, alpha = cv2.split(moved(leaves, places))
            shine = 1 + glitter * turned[..., 0]
            return frame * thrice(1 - alpha) + cv2.merge([one * shine for one in colours])

        return change

    return start


def boughs(dice: Dice, scene: Scene, cell: int) -> Effect:
    """A tree close by, whose dark branches gusts throw far across the sky or the scene."""
    shape, side = scene.picture.shape[:2], len(scene.picture)
    crown = dice.patches(shape, side * dice.scale(0.4, 1.5), dice.between(-0.3, 1.5), 6)
    if dice.chance(0.6):  # further trees, which hardly move
        far = foliage(dice, shape, 0.6 * cell**0.5) * np.array(
            [*[dice.scale(0.5, 2)] * 3, 1 / 255], np.float32
        )
        scene.picture[:] = scene.picture * thrice(1 - far[..., 3]) + far[..., :3]
    if dice.chance(0.55):
        sky = np.full_like(scene.picture, dice.between(170, 265)) * _SKY
        opening = dice.patches(shape, side * dice.scale(0.3, 1), dice.between(-0.3, 1.5), 3)
        scene.picture[:] = mix(scene.picture, sky, opening * crown)
    clumps = dice.patches(shape, cell * dice.scale(8, 24), dice.between(-1.1, 0.6), 1) * crown
    clumps = ((clumps + 0.3 * dice.field(shape, 3 * cell)) * crown > 0.5).astype(np.float32)
    leaves, zoom = np.zeros((*shape, 4), np.float32), cell**0.5 * dice.scale(0.6, 1.3)
    for _ in range(dice.count(2, 6)):
        leaves += foliage(dice, shape, zoom) * (1 - leaves[..., 3:] / 255)
    autumn = np.exp(dice.tint(0.2)) * dice.scale(0.4, 1.1)
    autumn[0] *= dice.scale(0.9, 2.6)
    leaves *= clumps[..., None] * np.append(autumn, np.float32(1 / 255))
    for _ in range(dice.count(0, 4)):
        root, tip = dice.rng.integers(-side // 4, side + side // 4, (2, 2)).tolist()
        bark = np.zeros_like(leaves)
        cv2.line(bark, root, tip, (*[dice.between(20, 70)] * 3, 1), dice.count(1, 4) * cell)
        leaves += bark * (crown * (1 - leaves[..., 3]))[..., None]
    swing, bough, rate = (
        cell * dice.scale(1, 6),
        cell * dice.scale(30, 120),
        dice.scale(0.04, 0.4),
    )
    grid = pixel_grid(side)

    def start() -> Change:
        gust = dice.scale(0.3, 1.3)
        # A strong gust holds a bough where the scene is otherwise calm.
        lean = dice.field((*shape, 2), 1.5 * bough) * cell * dice.scale(4, 14) * dice.chance(0.4)
        places_at_rest = grid + lean
        slow = waves(dice, (*shape, 2), bough, rate)
        quick = waves(dice, (*shape, 2), dice.between(5, 12) * cell, min(3 * rate, 1))

        def change(frame: np.ndarray, time: int) -> np.ndarray:
            sway = cv2.addWeighted(slow(time), gust * swing, quick(time), gust * cell, 0)
            places = places_at_rest + sway
            *colours, alpha = cv2.split(moved(leaves, places))
            return frame * thrice(1 - alpha) + cv2.merge(colours)

        return change

    return start


def water(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Ripples with glints, or a fountain's spray."""
    shape, side = scene.picture.shape[:2], len(scene.picture)
    depth = np.arange(side, dtype=np.float32)[:, None] - dice.between(-0.5, 0.7) * side
    region = np.clip(depth / dice.scale(1, 50), 0, 1) * np.ones(shape, np.float32)
    stretch = dice.scale(1, 6)
    if dice.chance(0.25):
        region = dice.patches(shape, side * dice.scale(0.2, 0.6), dice.between(-1, 0), 8)
        stretch = dice.scale(0.3, 1)
    tone = dice.between(40, 190) * (np.array([0.85, 1, 1.1], np.float32) + dice.tint(0.08))
    scene.picture[:] = mix(scene.picture, tone + 0 * scene.picture, region * dice.between(0.5, 1))
    grain, rate = cell**0.7 * dice.scale(1, 5), dice.scale(0.1, 1.2)
    height, glints = dice.scale(4, 45), dice.normal(0.4)
    colour = 1 + dice.tint(0.06)

    def start() -> Change:
        ripples = waves(dice, shape, grain, rate, stretch)
        swell = waves(dice, shape, grain * dice.between(2, 5), rate / 2, stretch)
        strength = region * height * np.exp(dice.normal(0.2) + 0.2 * dice.field(shape, side / 4, 3))
        long_waves = dice.between(0.1, 0.8)

        def change(frame: np.ndarray, time: int) -> np.ndarray:
            slope = ripples(time) + long_waves * swell(time)
            return frame + tinted(strength * (slope + glints * np.abs(slope)), colour)

        return change

    return start


def dapples(dice: Dice, scene: Scene, cell: int) -> Effect:
    """The swaying shadow of a tree, or drifting smoke and cloud."""
    shape, side = scene.picture.shape[:2], len(scene.picture)
    region = dice.patches(shape, side * dice.scale(0.3, 1), dice.between(-0.8, 0.8), 15)
    grain, stretch, depth = cell * dice.scale(2.5, 25), dice.scale(1, 8), dice.scale(0.05, 0.4)
    fixed = dice.field(shape, grain, stretch) * dice.between(0, 2)
    rate, edge = dice.scale(0.02, 0.5), dice.scale(0.4, 1.5)

    def start() -> Change:
        drift = waves(dice, shape, grain, rate, stretch)
        return lambda frame, time: (
            frame * thrice(1 - depth * region * np.clip(edge * (fixed + drift(time)), 0, 1))
        )

    return start


def clouds(dice: Dice, scene: Scene, cell: int) -> Effect:
    """A sky over a jagged skyline. Its clouds all but stand in a moment, and drift in a clip."""
    shape, side = scene.picture.shape[:2], len(scene.picture)
    roofs = dice.field((1, side), side * dice.scale(0.05, 0.5)) * side * dice.scale(0.02, 0.15)
    sky = (side * dice.between(0.25, 0.9) + roofs - np.arange(side)[:, None]).clip(0, 1)
    sky = sky.astype(np.float32)
    blue = dice.between(170, 255) * (1 - np.array([1, 0.6, 0], np.float32) * dice.between(0, 0.4))
    scene.picture[:] = mix(scene.picture, blue + 0 * scene.picture, sky)
    scene.sunlit[:] *= 1 - sky
    grain, stretch = cell * dice.scale(4, 25), dice.scale(1, 3)
    heaps = np.sum([dice.field(shape, grain / n, stretch) / n for n in (1, 2, 4)], axis=0)
    heaps -= dice.normal(0.5)
    white = tinted(sky, np.maximum(dice.between(225, 290) - blue, 0))
    edge, grid, pace = dice.scale(0.7, 5), pixel_grid(side), dice.scale(0.08, 1)

    def start() -> Change:
        drift = np.array([dice.normal(4), dice.normal(0.7)], np.float32) * cell
        now = moved(heaps, grid + pace * drift)
        now += dice.field(shape, grain / 2, stretch) * pace * dice.between(0.1, 0.5)
        light = white * thrice(np.clip(edge * now, 0, 1))
        return lambda frame, _: frame + light

    return start


def mottle(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Faint, lasting blotches: what the fit leaves of moving grass, thin cloud or warm air."""
    shape, side = scene.picture.shape[:2], len(scene.picture)
    region = dice.patches(shape, side * dice.scale(0.25, 1), dice.between(-0.8, 0.8), 8 * cell)
    grain, stretch, height = cell * dice.scale(1.5, 6), dice.scale(1, 3), dice.scale(1, 5)
    rate, colour = dice.scale(0.01, 0.3), 1 + dice.tint(0.25)

    def start() -> Change:
        blotches = waves(dice, shape, grain, rate, stretch)
        strength = region * height * np.exp(dice.normal(0.4) + 0.4 * dice.field(shape, 4 * grain))
        return lambda frame, time: frame + tinted(blotches(time) * strength, colour)

    return start


def slippage(dice: Dice, scene: Scene, cell: int) -> Effect:
    """The scene, or a part of it, lies slightly elsewhere at each moment, or is out of focus."""
    side = len(scene.picture)
    grid, amount = pixel_grid(side), dice.scale(0.2, 2.4) * cell**0.5
    part = scene.parts[0] if scene.parts and dice.chance(0.5) else None
    hunts = dice.chance(0.45)

    def start() -> Change:
        shift = dice.field((side, side, 2), side) * amount * dice.scale(0.1, 1)
        if part is not None:
            shift *= blur(part, 4).clip(0, 0.3)[..., None] / 0.3
        softness = dice.scale(0.3, 3.5) * hunts
        return lambda frame, _: blur(moved(frame, grid + shift), softness)

    return start


def nudges(dice: Dice, scene: Scene, cell: int) -> Effect:
    """Papers, mats and cushions, which lie still, but a little elsewhere after each visitor."""
    side, things = len(scene.picture), []
    for _ in range(dice.count(1, 3)):
        shape = cell * dice.count(7, 24), cell * dice.count(7, 28)
        marks = pattern(dice, shape) * dice.scale(4, 16) + dice.sign() * dice.between(3, 28)
        things.append((thrice(marks.astype(np.float32)), dice.rng.uniform(0, 0.8 * side, 2)))

    def start() -> Change:
        added = np.zeros_like(scene.picture)
        for marks, place in things:
            turn = cv2.getRotationMatrix2D((0, 0), dice.normal(5), 1)
            turn[:, 2] = place + dice.rng.normal(0, 1.8 * cell, 2)
            added += cv2.warpAffine(marks, turn, (side, side))
        return lambda frame, _: frame + added

    return start
