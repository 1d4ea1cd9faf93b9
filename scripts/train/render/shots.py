"""A shot: one scene and camera, filmed at a few moments that lie far apart."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.masks.inputs import REACH, neighbours

from . import casts, dynamics, scenes, weather
from .camera import Camera
from .casts import Actor, Cast
from .dice import Dice, blur, mix
from .dynamics import Change, Effect
from .scenes import Scene
from .staging import Lighting, pass_over, paste

MOMENTS = 4
_Chances = dict[Callable[[Dice, Scene, int], Effect], float]
_VISIBLE = 2.0  # deviations of the noise: a fainter figure is neither right nor wrong to find


class Setting(NamedTuple):
    scene: Callable[[Dice, tuple[int, int]], Scene]
    outdoors: bool
    upright: bool  # or seen from above
    ideal: float = 0.06  # the chance of a drawing, with no lens and little trouble


_SETTINGS = {
    Setting(scenes.cluttered, True, True): 3.6,
    Setting(scenes.cluttered, False, True): 1.9,
    Setting(scenes.room, False, True): 1.1,
    Setting(scenes.road, True, True): 2.4,
    Setting(scenes.arena, False, False): 2.6,
    Setting(scenes.dark_field, False, False, 0.6): 1.3,
    Setting(scenes.even, False, False, 0.8): 4.4,
    Setting(scenes.slide, False, False, 0.3): 2.6,
}
# The chance of them, on a plain ground.
_PARTICLES: dict[object, float] = {scenes.slide: 0.45, scenes.even: 0.2}
# The chance of each effect: behind the actors, and then over them.
_BEHIND: dict[bool, _Chances] = {
    True: {
        dynamics.wind: 0.22,
        dynamics.boughs: 0.26,
        dynamics.water: 0.15,
        dynamics.dapples: 0.15,
        dynamics.slippage: 0.18,
        dynamics.clouds: 0.14,
        dynamics.mottle: 0.25,
    },
    False: {
        dynamics.wind: 0.04,
        dynamics.dapples: 0.04,
        dynamics.slippage: 0.15,
        dynamics.nudges: 0.35,
    },
}
_OVER: _Chances = {
    weather.drifting_light: 0.6, weather.changing_light: 0.2, weather.pools: 0.12,
    weather.flicker: 0.04, weather.shimmer: 0.35, weather.clock: 0.06,
    weather.glints: 0.06,
}  # fmt: skip


class Moment(NamedTuple):
    """The frame that is labelled, at time 0, and its neighbours."""

    times: list[int]
    pictures: list[np.ndarray]
    covers: list[np.ndarray]  # for each frame, the share of each pixel that is an object's
    shades: list[np.ndarray]  # and the share of its light that a shadow takes
    doubtful: np.ndarray  # the pixels of figures too faint to be seen
    actors: list[Actor]


@dataclass
class Shot:
    dice: Dice
    scene: Scene
    camera: Camera
    cast: Cast
    lighting: Lighting
    behind: list[Effect]
    over: list[Effect]
    front: np.ndarray | None  # poles and trunks that hide the actors
    has_particles: bool
    stray_shade: np.ndarray | None  # by pixel, the depth of shadows whose casters are out of view
    presence: float  # the chance that anybody is there

    @classmethod
    def draw(
        cls, dice: Dice, side: int, cell: int, settings: dict[Setting, float] = _SETTINGS
    ) -> "Shot":
        setting = dice.pick(settings)
        scene = setting.scene(dice, (side, side))
        np.clip(scene.picture, 0, 275, out=scene.picture)
        is_ideal = dice.chance(setting.ideal)
        luma = scene.picture[..., 1].copy()
        textured = blur(np.abs(luma - blur(luma, 3)), 3) > 3
        is_plain = not setting.upright and float(textured.mean()) < 0.3
        has_particles = is_plain and dice.chance(_PARTICLES.get(setting.scene, 0.1))
        trouble = 0.2 if has_particles or is_ideal else 1
        makers = [
            [make for make, odds in chances.items() if dice.chance(odds * trouble)]
            for chances in (_BEHIND[setting.outdoors], _OVER)
        ]
        if not has_particles and dice.chance(0.2 if is_ideal else 0.13):
            makers[1].append(weather.rain)
        behind, over = ([make(dice, scene, cell) for make in some] for some in makers)
        presence = 0.3 if dynamics.boughs in makers[0] else 0.93  # few things pass a tree's crown
        if has_particles:
            cast = casts.particles(dice, scene.picture, cell)
        elif not makers[0] and dice.chance((0.02 if setting.upright else 0.08) * cell):
            cast = casts.darts(dice, scene.picture, cell)
        elif is_ideal and dice.chance(0.25):
            cast = casts.stains(dice, scene.picture, cell)
        else:
            kinds = casts.UPRIGHT if setting.upright else casts.ANIMALS
            if setting.scene is scenes.road:
                kinds = casts.TRAFFIC
            if dynamics.water in makers[0] and dice.chance(0.7):
                kinds = casts.AFLOAT
            if setting.scene is scenes.dark_field:
                kinds = casts.GLOWING
            elif setting.scene in (scenes.slide, scenes.arena) and dice.chance(0.5):
                kinds = casts.SHOAL
            elif is_ideal:
                kinds = casts.SHAPES
            cast = casts.troupe(dice, kinds, scene.picture, cell)
        if is_ideal and not has_particles and dice.chance(0.75):
            cast = casts.crisp(cast)
        # Such a shadow can be told from an object only where the ground's texture shows through.
        strays = dice.chance(0.7 if is_ideal else 0.2 * setting.upright)
        strays = strays and float(textured.mean()) > 0.6 and not has_particles
        stray_shade = blur(textured * np.float32(dice.between(0.15, 0.6)), 3) if strays else None
        front = _poles(dice, side) if setting.upright and dice.chance(0.1) else None
        if is_ideal:  # a drawing's shadows may lie any way, and are mostly hard
            lighting = Lighting(dice, dice.chance(0.6), True, scene.shade)
            lighting.gloss = 0
        else:
            lighting = Lighting(dice, not setting.upright, setting.outdoors, scene.shade)
        camera = Camera(dice, side, is_ideal)
        return cls(
            dice,
            scene,
            camera,
            cast,
            lighting,
            behind,
            over,
            front,
            has_particles,
            stray_shade,
            presence,
        )

    def moment(self) -> Moment:
        """Live or offline: with earlier neighbours only, or with later ones too."""
        before, after = self.dice.pick({(REACH, REACH): 6, (REACH, 0): 3, (0, REACH): 0.5})
        times = sorted([0, *neighbours(before, after)])
        actors = self.cast() if self.has_particles or self.dice.chance(self.presence) else []
        for actor in actors:  # or the shadows of large figures would seldom be in view
            most = 1 if actor.size > len(self.scene.picture) / 2 else 0.65
            shift = self.dice.between(-0.2, most) * self.lighting.shadow_from(actor)
            actor.place = actor.place - shift.round()
        return self.film(actors, times)

    def film(self, actors: list[Actor], times: list[int]) -> Moment:
        unseen = [] if self.stray_shade is None else self.cast()[: len(actors) + 1]
        for stray, actor in zip(unseen, actors, strict=False):  # some lie right beside an object
            if self.dice.chance(0.8):
                sizes = np.add(stray.sprite.cover.shape, actor.sprite.cover.shape)[::-1]
                side = np.array(self.dice.pick({(0, 1): 2, (1, 0): 1, (-1, 0): 1}))
                shift = side * (sizes / 2 - 3) + self.dice.rng.normal(0, 3, 2)
                stray.place, stray.velocity = actor.place + shift.round(), actor.velocity
        actors.sort(key=lambda actor: actor.place[1])
        behind, over = ([start() for start in effects] for effects in (self.behind, self.over))
        doubtful = np.zeros(self.scene.sunlit.shape, bool)
        frames = [self._frame(actors, unseen, behind, over, time, doubtful) for time in times]
        pictures, covers, shades = map(list, zip(*frames, strict=True))
        return Moment(times, pictures, covers, shades, doubtful, actors)

    def empty(self) -> np.ndarray:
        """The scene with nobody in it, as light."""
        light = self.scene.picture
        for start in self.behind:
            light = start()(light, 0)
        return light

    def _frame(
        self, actors: list[Actor], unseen: list[Actor], behind: list[Change], over: list[Change],
        time: int, doubtful: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:  # fmt: skip
        frame, side = self.scene.picture.copy(), len(doubtful)
        for change in behind:
            frame = change(frame, time)
        empty = frame.copy()
        actors = [actor for actor in actors if time in actor.frames]
        cover, shade = np.zeros((2, side, side), np.float32)
        if not self.has_particles:
            shade = self.lighting.shade(actors, time, side)
            if self.stray_shade is not None:
                pass_over(shade, unseen, time, self.stray_shade)
            shade *= self.scene.sunlit
            self.lighting.darken(frame, shade)
            self.lighting.reflect(frame, actors, time)
        for actor in actors:
            if placed := paste(frame, actor, time):
                np.maximum(cover[placed.box], placed.cover, out=cover[placed.box])
                if time == 0 and not self._shows(placed.change[placed.cover > 0.4]):
                    doubtful[placed.box] |= placed.cover > 0.1
        if self.front is not None:
            frame, cover = mix(frame, empty, self.front), cover * (1 - self.front)
        for change in over:
            frame = change(frame, time)
        return self.camera.expose(frame), cover, shade

    def _shows(self, change: np.ndarray) -> bool:
        """`change` is (pixels, 3). More pixels make up for less contrast, up to a point."""
        if not len(change):
            return True
        pixels = min(len(change) / 4, 4 if self.camera.softness or self.has_particles else 25)
        contrast = self.camera.contrast * np.abs(change).mean() * pixels**0.5
        return bool(contrast > _VISIBLE * self.camera.blindness)


def _poles(dice: Dice, side: int) -> np.ndarray:
    drawn = np.zeros((side, side), np.uint8)
    for _ in range(dice.count(1, 3)):
        x = dice.count(0, side)
        cv2.line(drawn, (x, 0), (x + int(dice.normal(side / 8)), side), 1, dice.count(3, 12))
    return drawn.astype(np.float32)
