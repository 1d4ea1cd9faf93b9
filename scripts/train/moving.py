"""Examples for the network of moving cameras. Their backgrounds come from the real completion."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidsep.camera.flow import nearby
from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes, shrink
from vidsep.fitting.moving.completion import Aligned, Column, align, blend, complete
from vidsep.masks.inputs import REACH, neighbours
from vidsep.masks.motion import Motion, motion_of, moving_inputs

from .examples import SIDES, Example, answers, labels_of
from .render import casts, scenes
from .render.dice import Dice
from .render.fit import grid_of, in_levels
from .render.shots import Moment, Setting, Shot
from .render.travel import Travel, roughen, slip

_SETTINGS = {
    Setting(scenes.cluttered, True, True): 6.5,
    Setting(scenes.cluttered, False, True): 1.3,
    Setting(scenes.room, False, True): 0.4,
    Setting(scenes.road, True, True): 2,
    Setting(scenes.arena, False, False): 0.4,
    Setting(scenes.even, False, False, 0.8): 0.8,
}
_MARGIN = np.ones((9, 9), np.uint8)  # cells


@dataclass
class _Take:
    """A moment, as the camera stored it."""

    moment: Moment
    offsets: list[int]  # of the neighbours
    planes: dict[int, Planes]  # by time


def render(seed: int, number: int, cell: int) -> list[Example]:
    """Each moment of one shot, with the rough background of a fit and with the final one."""
    dice, side = Dice(seed, number, 1), SIDES[cell] * cell
    shot, travel = Shot.draw(dice, side, cell, _SETTINGS), Travel.draw(dice, side, cell)
    has_depth = travel.parallax is not None
    if dice.chance(0.55):
        roughen(dice, shot.scene, cell)
    if dice.chance(0.55):
        shot.cast = casts.troupe(dice, casts.SUBJECTS, shot.scene.picture, cell)
    makers = [travel.depth, travel.foreground][: has_depth * (1 + dice.chance(0.55))]
    makers += [travel.smear] * dice.chance(0.35)
    shot.behind = [effect for effect in shot.behind if dice.chance(0.65)]
    shot.behind += [make(dice, shot.scene, cell) for make in makers]
    returns = not has_depth and dice.chance(0.7)  # so other moments show the same place
    takes = []
    for _ in range(3 if returns else 2):
        before, after = dice.pick({(REACH, REACH): 8, (REACH, 0): 1, (0, REACH): 1})
        ways = [-1] * bool(before) + [1] * bool(after)
        far = [way * time for way in ways for time in (13, 27, 40, 55)[: 4 // len(ways)]]
        offsets, actors = neighbours(before, after), shot.cast() if dice.chance(0.92) else []
        travel.direct(dice, actors, side, cell, restless=not returns)
        takes.append(
            _Take(shot.film(actors, sorted({0, *offsets, *far * (not returns)})), offsets, {})
        )
    stored = shot.camera.store([picture for take in takes for picture in take.moment.pictures])
    grid, frames = grid_of(shot, stored, cell), iter(stored)
    for take in takes:
        take.planes = dict(zip(take.moment.times, frames, strict=False))
    return [
        example
        for take in takes
        for example in _Staged(dice, grid, take).examples(shot, travel, takes * returns)
    ]


class _Staged:
    def __init__(self, dice: Dice, grid: Grid, take: _Take) -> None:
        self._dice, self._grid, self._take = dice, grid, take
        self._cells = grid.cells(take.planes[0])
        self._error = dice.scale(0.015, 0.25)  # cells, of the registration

    def examples(self, shot: Shot, travel: Travel, others: list[_Take]) -> Iterator[Example]:
        dice, grid, take = self._dice, self._grid, self._take
        sources = [(take, time) for time in take.planes if abs(time) >= REACH]
        sources += [(one, time) for one in others if one is not take for time in one.offsets[1:]]
        motion, luma = self._motion(travel), in_levels(grid, take.planes[0]).luma
        labels = labels_of(shot, take.moment, np.zeros_like(luma), grid.cell)
        for judged in (False, True):
            planes, noise = self._background(sources, motion, judged=judged)
            ground = in_levels(grid, planes)
            inputs = moving_inputs(
                self._cells, self._cells - ground.cells, motion, noise, grid.cell
            )
            yield Example(
                inputs.transpose(1, 2, 0).astype(np.float16, order="C"),
                *answers(dice, labels, luma - ground.luma, grid.cell),
            )

    def _motion(self, travel: Travel) -> Motion:
        dice, grid, luma = self._dice, self._grid, self._cells[0]
        pan, others = travel.pan / grid.cell, []
        at_edge = dice.chance(0.3)
        for time in self._take.offsets:
            other = grid.cells(self._take.planes[time])[0]
            if at_edge:
                other = np.where(_in_view(luma.shape, pan * time), other, luma)
            others.append((time, other, slip(dice, len(luma), self._error * abs(time) ** 0.5)))
        found = nearby(luma, others)
        found = found._replace(pan=np.zeros_like(found.pan) + pan.astype(np.float32))
        # A shot stands for a part of a frame, so an object that it cuts is mostly whole in that.
        moment = self._take.moment
        covered = shrink(moment.covers[moment.times.index(0)], (grid.cell, grid.cell)) > 0.2
        inland = cv2.dilate(covered.view(np.uint8), _MARGIN, iterations=2)
        return motion_of(found, inland if dice.chance(0.75) and inland.mean() < 0.8 else None)

    def _background(
        self, sources: list[tuple[_Take, int]], motion: Motion, *, judged: bool
    ) -> tuple[Planes, np.ndarray]:
        """As a keyframe gets it or, once those are judged, as a frame beside one does."""
        dice, grid, take, shape = self._dice, self._grid, self._take, self._cells.shape[1:]
        # Parts of the objects that the judge misses, and of the scene that it takes for objects.
        bias = dice.pick({-9: 6, -0.5: 2.5, 0.7: 1, 9: 0.7})
        missed = dice.field(shape, dice.scale(15, 70)) + bias > 0
        mistaken = dice.field(shape, dice.scale(15, 50)) > dice.pick({9: 3, 1.2: 1})
        mistaken |= (motion.maps[4] > dice.pick({9: 2, dice.between(0, 0.6): 1})) & ~missed

        def column(take: _Take, time: int) -> Column:
            place = take.moment.times.index(time)
            covered = np.maximum(take.moment.covers[place], take.moment.shades[place] > 0.2)
            hidden = (shrink(covered, (grid.cell,) * 2) > 0.2) & ~missed | mistaken
            hidden = cv2.dilate(hidden.view(np.uint8), _MARGIN) * judged
            return Column(
                take.planes[time], grid.cells(take.planes[time]), (hidden == 0).astype("f4")
            )

        def aligned(own: Column, other: Column, error: float) -> Aligned:
            return align(own, other, slip(dice, len(own.clear), error), parallax=judged)

        key = take.offsets[dice.count(0, 1)] if judged and dice.chance(0.75) else 0
        own = column(take, key)
        others = [aligned(own, column(*one), 2 * self._error) for one in sources]
        if dice.chance(0.25):  # the view's edge, which few of the others reach
            way = dice.tint(1)[:2] * len(own.clear) / 60
            for n, (_, time) in enumerate(sources):
                clear = others[n].clear * _in_view(shape, way * time)
                others[n] = replace(others[n], clear=clear)
        completed = complete(own, others, grid, judged=judged)
        planes = blend(completed.columns, completed.weights, grid.patch, grid)
        if key:
            whole = np.ones(shape, np.float32)
            frame = Column(take.planes[0], self._cells, whole)
            view = aligned(frame, Column(planes, grid.cells(planes), whole), self._error)
            planes = blend([view], whole[None], grid.cell, grid)
        return planes, completed.noise


def _in_view(shape: tuple[int, ...], shift: np.ndarray) -> np.ndarray:
    y, x = np.ogrid[: shape[0], : shape[1]]
    x, y = x + shift[0], y + shift[1]
    return (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
