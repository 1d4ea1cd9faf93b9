"""Ids that follow blobs from frame to frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np

from vidsep.tracking.blobs import Blobs
from vidsep.tracking.matching import Nearby, best_pairs

_MEMORY = 0.5  # seconds for which an object that vanished keeps its id...
_MEMORY_FRAMES = 2  # ...or frames, if that is longer
_MERGED_MEMORY = 4.0  # seconds for which it keeps its id while it shares a blob with another
_SETTLED = 3  # frames after which an object's velocity is believed
_REACH_NEW, _REACH_SETTLED = 0.12, 0.04  # of the diagonal: how far from its forecast it may be
_REACH_OF_SIZE = 0.75  # or this share of its longer side, since a large blob's centre jumps
_VELOCITY_GAIN = 0.3  # share of a surprise that goes into the velocity
_CANDIDATES = 4  # nearest blobs tried for each object
_CROWD = 20_000  # pairs of object and blob, beyond which a k-d tree repays its import


class _Blob(NamedTuple):
    """Plain numbers, which for a few objects are many times faster than arrays."""

    centre: complex  # x + iy
    x: int
    y: int
    width: int
    height: int

    def holds(self, place: complex) -> bool:
        """Whether its box does, with a pixel's margin."""
        return (
            self.x - 1 <= place.real <= self.x + self.width
            and self.y - 1 <= place.imag <= self.y + self.height
        )


@dataclass(slots=True, eq=False)
class _Object:
    id: int
    position: complex  # the centroid, forecast or seen
    width: int  # when last seen alone
    height: int
    seen_at: float  # when it last had a blob, alone or shared
    alone_at: float
    velocity: complex = 0j  # pixels a frame
    sightings: int = 1
    missed: int = 0  # frames since seen_at
    coasted: int = 0  # frames since alone_at

    def see(self, blob: _Blob, time: float) -> None:
        gain = max(1 / self.sightings, _VELOCITY_GAIN)
        self.velocity += gain * (blob.centre - self.position) / (self.coasted + 1)
        self.position, self.width, self.height = blob.centre, blob.width, blob.height
        self.seen_at = self.alone_at = time
        self.sightings += 1
        self.missed = self.coasted = 0

    def share(self, blob: _Blob, time: float) -> None:
        """Keep going inside a blob whose centroid is not ours."""
        self.position = complex(
            _kept_within(self.position.real, self.width, blob.x, blob.width),
            _kept_within(self.position.imag, self.height, blob.y, blob.height),
        )
        self.seen_at, self.missed = time, 0
        self.coasted += 1

    def is_remembered(self, time: float) -> bool:
        return self.missed <= _MEMORY_FRAMES or time - self.seen_at <= _MEMORY


class Linker:
    """Gives each blob the id of the object that was heading for it, or a new one from 1 up.

    Objects that merge into one blob keep their courses inside it, and so get their own ids back
    when they part.
    """

    def __init__(self, width: int, height: int) -> None:
        self._diagonal = hypot(width, height)
        self._objects: list[_Object] = []
        self.count = 0

    def forget(self) -> None:
        """After a pause, no blob continues an earlier one."""
        self._objects = []

    def follow(self, found: Blobs, time: float) -> list[int]:
        """The ids of the next frame's blobs."""
        rows = zip(found.centroids.tolist(), found.boxes.tolist(), strict=True)
        blobs = [_Blob(complex(*centroid), *box) for centroid, box in rows]
        self._objects = [one for one in self._objects if one.is_remembered(time)]
        for one in self._objects:
            one.position += one.velocity
        nearest = _nearest([one.position for one in self._objects], blobs)
        gains = {
            one: self._options(one, blobs, candidates)
            for one, candidates in zip(self._objects, nearest, strict=True)
        }
        pairs = best_pairs(gains)
        unmatched = [one for one in self._objects if one not in pairs]
        shared = _place_the_unmatched(unmatched, blobs, time) if unmatched else ()
        owners, ids = {row: one for one, row in pairs.items()}, []
        for row, blob in enumerate(blobs):
            if (owner := owners.get(row)) is None:
                self.count += 1
                owner = _Object(self.count, blob.centre, blob.width, blob.height, time, time)
                self._objects.append(owner)
            elif row in shared:
                owner.share(blob, time)
            else:
                owner.see(blob, time)
            ids.append(owner.id)
        return ids

    def _options(self, one: _Object, blobs: list[_Blob], rows: Sequence[int]) -> dict[int, float]:
        """What each of these blobs that is within its reach would be worth to it."""
        usual = _REACH_SETTLED * self._diagonal
        reach = usual if one.sightings >= _SETTLED else _REACH_NEW * self._diagonal
        reach = max(reach, _REACH_OF_SIZE * max(one.width, one.height))
        doubt = min(one.coasted, _SETTLED)  # ties go to the seen
        options = {}
        for row in rows:
            centre, _, _, width, height = blobs[row]
            distance = abs(centre - one.position)
            if distance <= reach or distance <= _REACH_OF_SIZE * max(width, height):
                cost = distance + (abs(width - one.width) + abs(height - one.height)) / 2 + doubt
                options[row] = 1 / (1 + cost / usual)
        return options


def _nearest(places: list[complex], blobs: list[_Blob]) -> Sequence[Sequence[int]]:
    """For each place, the rows of the blobs to try."""
    if len(blobs) <= _CANDIDATES or not places:
        return [range(len(blobs))] * len(places)
    ours, theirs = np.array(places), np.array([blob.centre for blob in blobs])
    if len(places) * len(blobs) <= _CROWD:
        return np.abs(ours[:, None] - theirs).argsort(kind="stable")[:, :_CANDIDATES].tolist()
    from scipy.spatial import KDTree

    tree = KDTree(theirs.view(float).reshape(-1, 2))
    return tree.query(ours.view(float).reshape(-1, 2), k=_CANDIDATES)[1].tolist()


def _place_the_unmatched(objects: list[_Object], blobs: list[_Blob], time: float) -> set[int]:
    """Let objects with no blob ride in another's, or miss the frame. Returns those blobs."""
    nearby = Nearby((blob.x, blob.y, row) for row, blob in enumerate(blobs))
    longest = max((max(blob.width, blob.height) for blob in blobs), default=0)
    shared = set()
    for one in objects:
        if one.sightings >= _SETTLED and time - one.alone_at <= _MERGED_MEMORY:
            around = nearby.within(one.position.real, one.position.imag, longest)
            if hosts := [row for row in around if blobs[row].holds(one.position)]:
                one.share(blobs[min(hosts)], time)
                shared.add(min(hosts))
                continue
        one.missed += 1
        one.coasted += 1
    return shared


def _kept_within(centre: float, size: int, start: int, room: int) -> float:
    margin = (min(size, room) - 1) / 2
    return min(max(centre, start + margin), start + room - 1 - margin)
