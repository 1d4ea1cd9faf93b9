"""A shot's background and noise, with the faults that the real fit leaves in them."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import Levels, measure_levels
from vidsep.core.pixels import Planes, shrink
from vidsep.model.noise import mean_sizes

from .casts import Actor
from .dice import Dice, blur
from .shots import Moment, Shot
from .staging import paste


class Seen(NamedTuple):
    """A picture in levels."""

    luma: np.ndarray  # by pixel
    cells: np.ndarray

    def plus(self, other: "Seen", share: float) -> "Seen":
        return Seen(self.luma + share * other.luma, self.cells + share * other.cells)


class Background(NamedTuple):
    picture: Seen
    noise: np.ndarray
    ghosts: np.ndarray  # by pixel, from 0 to 1


class _Grid(Grid):
    """With any size of cell, since a shot stands for a part of a larger frame."""

    def __init__(self, shot: Shot, levels: Levels, cell: int) -> None:
        super().__init__(shot.camera.format, levels)
        vars(self)["cell"] = cell


class Fit:
    def __init__(self, shot: Shot, moments: list[Moment], cell: int) -> None:
        dice, self._shot, self._moments = shot.dice, shot, moments
        stored = shot.camera.store([picture for one in moments for picture in one.pictures])
        self._grid = grid_of(shot, stored, cell)
        self.frames = [in_levels(self._grid, planes) for planes in stored]
        self._per_moment = len(moments[0].times)
        self._empty = self._photographed(shot.empty())
        # Busy lanes, faint particles and soft shadows are often not left out.
        missed = 1 if shot.has_particles else dice.pick({0: 6.5, 0.3: 2, 1: 1.5})
        share = np.float32(1 if shot.has_particles else dice.scale(0.1, 1))  # of the real frames
        self._burn_in = dice.pick({1: 2, 0.3: 1}) if shot.has_particles else dice.scale(0.01, 0.4)
        faintest = dice.scale(0.02, 0.2)
        self._clear, self._observed = [], []
        # A bough in a gust, or a pool of light, is often left out as an object would be.
        lumas = iter(frame.cells[0] for frame in self.frames)
        usual = np.median([frame.cells[0] for frame in self.frames[::4]], axis=0)
        striking = dice.scale(20, 60) if dice.chance(0.6) else np.inf
        for moment in moments:
            spared = dice.field(self._empty.cells.shape[1:], 40) < dice.between(-0.5, 0.5)
            spared = spared & (missed > 0) | (missed == 1)
            for cover, shade in zip(moment.covers, moment.shades, strict=True):
                hidden = shrink(np.maximum(cover, shade > faintest), (cell, cell)) > 0.05
                hidden |= np.abs(blur(next(lumas) - usual, 2)) > striking
                clear = cv2.dilate(hidden.view(np.uint8), np.ones((5, 5), np.uint8)) == 0
                self._clear.append(clear)
                self._observed.append(np.maximum(clear, share * spared))

    def background(self, number: int) -> Background:
        """For that moment, which the fit may not have seen. Live, it may have seen one frame."""
        dice, count = self._shot.dice, len(self.frames)
        times = self._moments[number].times
        unseen = number if dice.chance(0.3 if self._shot.has_particles else 0.6) else -1
        used = [n for n in range(count) if n // self._per_moment != unseen]
        used = [n for n in used if n != self.place_of(number, 0)]
        if not self._shot.behind and not self._shot.has_particles and dice.chance(0.22):
            # A stream's first frames, whose noise knows nothing yet of the encoder's keyframes.
            first = (number + 1) % len(self._moments) * self._per_moment
            used = list(range(first, first + self._per_moment))
        picture = self._mean(used[:: dice.pick({1: 10, 6: 1, count: 0.7})])
        if dice.chance(0.45 if self._shot.has_particles else 0.05):  # spare components learn things
            own = self.frames[self.place_of(number, dice.pick(dict.fromkeys(times, 1)))]
            picture = picture.plus(own.plus(picture, -1), dice.between(0.1, 0.5))
        haunted, ghosts = self._haunted(picture, self._moments[number].actors)
        measured = haunted if dice.chance(0.3) else picture
        residuals = ((self.frames[n].cells - measured.cells, self._observed[n]) for n in used[::2])
        noise = mean_sizes(residuals, 1)
        error = dice.normal(0.15) + dice.between(0, 0.25) * dice.field(noise.shape[1:], 25)
        return Background(haunted, noise * np.exp(error), ghosts)

    def place_of(self, number: int, time: int) -> int:
        return number * self._per_moment + self._moments[number].times.index(time)

    def _mean(self, used: list[int]) -> Seen:
        """Of the frames where they show the scene, and the true scene where none does."""
        trace, cell = np.float32(0.1), self._grid.cell
        luma, cells = self._empty.luma * trace, self._empty.cells * trace
        total = np.full(cells.shape[1:], trace)
        for n in used:
            weight = np.maximum(self._clear[n], self._observed[n] * np.float32(self._burn_in))
            luma += self.frames[n].luma * _in_pixels(weight, cell)
            cells += self.frames[n].cells * weight
            total += weight
        return Seen(luma / _in_pixels(total, cell), cells / total)

    def _haunted(self, picture: Seen, present: list[Actor]) -> tuple[Seen, np.ndarray]:
        """With figures that have left, or with a faint copy of one that is still there."""
        shot, dice = self._shot, self._shot.dice
        ghosts = np.zeros_like(picture.luma)
        if shot.has_particles or not dice.chance(0.22):
            return picture, ghosts
        figures, share = shot.cast()[: dice.count(1, 3)], min(dice.between(0.15, 1.6), 1)
        if present and dice.chance(0.4):
            own = present[dice.count(0, len(present) - 1)]
            shift = dice.rng.normal(0, 0.4 * own.size, 2)
            if np.abs(shift).max() < 0.3 * own.size:
                share = dice.between(0.1, 0.55)
            figures = [Actor(own.sprite, own.size, own.place + shift, own.velocity)]
        light = shot.scene.picture.copy()
        # A mere tint has no outline in brightness, by which to tell a ghost from an object.
        for figure in (one for one in figures if one.sprite.rgba[..., 3].any()):
            if placed := paste(light, figure, 0):
                np.maximum(ghosts[placed.box], placed.cover, out=ghosts[placed.box])
        change = self._photographed(light).plus(self._photographed(shot.scene.picture), -1)
        if share < 1 and dice.chance(0.5):  # of something that lingered
            cell, smear = self._grid.cell, dice.scale(0.5, 3)
            cells = np.stack([blur(plane, smear) for plane in change.cells])
            change = Seen(blur(change.luma, smear * cell), cells)
        return picture.plus(change, share), ghosts

    def _photographed(self, light: np.ndarray) -> Seen:
        camera = self._shot.camera
        picture = camera.focus(light).clip(0, 255).round().astype(np.uint8)
        return in_levels(self._grid, camera.planes(picture))


def grid_of(shot: Shot, frames: list[Planes], cell: int) -> Grid:
    return _Grid(shot, _levels(shot.dice, shot, frames), cell)


def in_levels(grid: Grid, planes: Planes) -> Seen:
    terms = zip(grid.to_levels[0], planes, grid.black, strict=True)
    luma = sum(weight * (plane - np.float32(black)) for weight, plane, black in terms if weight)
    return Seen(np.asarray(luma), grid.cells(planes))


def _levels(dice: Dice, shot: Shot, frames: list[Planes]) -> Levels:
    """The shot's own, or those of a larger frame with more contrast."""
    lumas = np.stack([planes[0][::3, ::3].ravel() for planes in frames[::3]])
    own = measure_levels(shot.camera.format, lumas)
    if dice.chance(0.7 if shot.has_particles or not shot.camera.softness else 0.35):
        return own
    black = min(own.black, dice.between(-10, 25))
    return own._replace(step=max(own.step, dice.between(0.7, 1.05)), black=black)


def _in_pixels(cells: np.ndarray, cell: int) -> np.ndarray:
    return cv2.resize(cells, None, fx=cell, fy=cell, interpolation=cv2.INTER_NEAREST)
