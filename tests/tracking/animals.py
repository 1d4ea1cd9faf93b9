"""Masks of drawn animals, whose true places are known."""

from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd

from vidsep.tracking.positions import Position
from vidsep.tracking.tracks import Tracker
from vidsep.tracking.watershed import find_bodies

WIDTH, HEIGHT, FPS = 320, 240, 25


class Animal(NamedTuple):
    x: float
    y: float
    heading: float = 0.0  # degrees
    size: float = 1.0  # at 1, its body is 32 pixels by 14
    legs: bool = True
    tail: float | None = None  # degrees from straight behind


def draw(animals, random=None):
    """With `random`, the legs wave and the outline is ragged."""
    mask = np.zeros((HEIGHT, WIDTH), np.uint8)

    def limb(animal, angle, length):
        angle = np.radians(animal.heading + angle)
        tip = np.array(animal[:2]) + animal.size * length * np.array([np.cos(angle), np.sin(angle)])
        cv2.line(mask, np.rint(animal[:2]).astype(int), np.rint(tip).astype(int), 1)

    for animal in animals:
        axes = 32 * animal.size, 14 * animal.size
        cv2.ellipse(mask, (animal[:2], axes, animal.heading), 1, -1)
        for angle in (40, 90, 140, -40, -90, -140) if animal.legs else ():
            limb(animal, angle + (random.uniform(-15, 15) if random else 0), 19)
        if animal.tail is not None:
            limb(animal, 180 + animal.tail, 50)
    if random:
        rim = np.flatnonzero(cv2.dilate(mask, None) > mask)
        mask.flat[rim[random.random(len(rim)) < 0.15]] = 1
    return mask.astype(bool)


def follow_masks(masks, times=None, **options):
    """The rows that the tracker gives, as a table. A mask's values are its contrasts."""
    tracker, frames = Tracker(WIDTH, HEIGHT, FPS, **options), []
    labels = options["arenas"].labels if "arenas" in options else None
    for index, mask in enumerate(masks):
        bodies = find_bodies(mask, lambda *at, mask=mask: mask[at], labels)
        frames += tracker.push(index, times[index] if times else index / FPS, bodies)
        assert index + 1 - len(frames) <= tracker.delay
    frames += tracker.flush()
    assert [frame.index for frame in frames] == list(range(index + 1))
    rows = [(frame.index, *position) for frame in frames for position in frame.positions]
    table = pd.DataFrame(rows, columns=["frame", *Position._fields])
    assert not table.duplicated(["frame", "id"]).any()
    assert sorted(set(table.id)) == list(range(1, tracker.count + 1))
    return table


def follow(scenes, seed=0, **options):
    """`scenes` has each frame's animals."""
    random = np.random.default_rng(seed)
    return follow_masks((draw(animals, random) for animals in scenes), **options)


def errors(table, scenes):
    """(animals, frames): how far each is from the id that it has at first; inf with no row."""
    truth = np.array([[animal[:2] for animal in animals] for animals in scenes]).swapaxes(0, 1)
    first, found = table[table.frame == 0], []
    for path in truth:
        own = first.id.iloc[np.hypot(first.x - path[0, 0], first.y - path[0, 1]).argmin()]
        rows = table[table.id == own].set_index("frame").reindex(range(len(scenes)))
        found.append(np.hypot(rows.x - path[:, 0], rows.y - path[:, 1]).fillna(np.inf))
    return np.array(found)


def distance(rows):
    return np.hypot(rows.x.diff(), rows.y.diff()).sum()
