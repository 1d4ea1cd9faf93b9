"""Ids that follow blobs from frame to frame."""

from dataclasses import dataclass, field
from math import hypot

import numpy as np

from vidsep.tracking.blobs import Blobs
from vidsep.tracking.matching import best_pairs

_MEMORY = 0.5  # seconds for which an object that vanished keeps its id...
_MEMORY_FRAMES = 2  # ...or frames, if that is longer
_MERGED_MEMORY = 4.0  # seconds for which it keeps its id while it shares a blob with another
_SETTLED = 3  # frames after which an object's velocity is believed
_REACH_NEW, _REACH_SETTLED = 0.12, 0.04  # of the diagonal: how far from its forecast it may be
_REACH_OF_SIZE = 0.75  # or this share of its longer side, since a large blob's centre jumps
_VELOCITY_GAIN = 0.3  # share of a surprise that goes into the velocity
_CANDIDATES = 4  # nearest blobs tried for each object


@dataclass
class _Object:
    id: int
    position: np.ndarray  # the centroid, forecast or seen
    size: np.ndarray  # width and height when last seen alone
    seen_at: float  # when it last had a blob, alone or shared
    alone_at: float
    velocity: np.ndarray = field(default_factory=lambda: np.zeros(2))  # pixels a frame
    sightings: int = 1
    missed: int = 0  # frames since seen_at
    coasted: int = 0  # frames since alone_at

    def see(self, centroid: np.ndarray, size: np.ndarray, time: float) -> None:
        gain = max(1 / self.sightings, _VELOCITY_GAIN)
        self.velocity += gain * (centroid - self.position) / (self.coasted + 1)
        self.position, self.size = centroid.copy(), size
        self.seen_at = self.alone_at = time
        self.sightings += 1
        self.missed = self.coasted = 0

    def share(self, box: np.ndarray, time: float) -> None:
        """Keep going inside a blob whose centroid is not ours."""
        margin = (np.minimum(self.size, box[2:]) - 1) / 2
        self.position = np.clip(self.position, box[:2] + margin, box[:2] + box[2:] - 1 - margin)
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

    def follow(self, blobs: Blobs, time: float) -> list[int]:
        """The ids of the next frame's blobs."""
        self._objects = [one for one in self._objects if one.is_remembered(time)]
        for one in self._objects:
            one.position += one.velocity
        owners = self._match(blobs)
        shared = self._place_the_unmatched(blobs, owners, time)
        ids = []
        for row, (box, centroid) in enumerate(zip(blobs.boxes, blobs.centroids, strict=True)):
            if row not in owners:
                self.count += 1
                owners[row] = _Object(self.count, centroid.copy(), box[2:], time, time)
                self._objects.append(owners[row])
            elif row in shared:
                owners[row].share(box, time)
            else:
                owners[row].see(centroid, box[2:], time)
            ids.append(owners[row].id)
        return ids

    def _match(self, blobs: Blobs) -> dict[int, _Object]:
        """Pair blobs with objects, so that the pairs are the likeliest together."""
        if not (self._objects and len(blobs)):
            return {}
        from scipy.spatial import KDTree

        nearest = range(1, min(_CANDIDATES, len(blobs)) + 1)
        distances, rows = KDTree(blobs.centroids).query(
            [one.position for one in self._objects], k=list(nearest)
        )
        sizes = np.array([one.size for one in self._objects])[:, None]  # (objects, 1, 2)
        blob_sizes = blobs.boxes[rows, 2:]  # (objects, candidates, 2)
        settled = np.array([[one.sightings >= _SETTLED] for one in self._objects])
        reach = np.where(settled, _REACH_SETTLED, _REACH_NEW) * self._diagonal
        reach = np.maximum(reach, np.maximum(sizes, blob_sizes).max(axis=2) * _REACH_OF_SIZE)
        costs = distances + np.abs(blob_sizes - sizes).sum(axis=2) / 2
        costs += [[min(one.coasted, _SETTLED)] for one in self._objects]  # ties go to the seen

        worth = 1 / (1 + costs / (_REACH_SETTLED * self._diagonal))
        gains: dict[int, dict[int, float]] = {}
        for number, candidate in np.argwhere(distances <= reach).tolist():
            gains.setdefault(number, {})[int(rows[number, candidate])] = worth[number, candidate]
        return {row: self._objects[number] for number, row in best_pairs(gains).items()}

    def _place_the_unmatched(
        self, blobs: Blobs, owners: dict[int, _Object], time: float
    ) -> set[int]:
        """Let objects with no blob ride in another's, or miss the frame. Returns those blobs."""
        matched = {one.id for one in owners.values()}
        starts, ends = blobs.boxes[:, :2] - 1, blobs.boxes[:, :2] + blobs.boxes[:, 2:]
        shared = set()
        for one in self._objects:
            if one.id in matched:
                continue
            if one.sightings >= _SETTLED and time - one.alone_at <= _MERGED_MEMORY:
                inside = ((starts <= one.position) & (one.position <= ends)).all(axis=1)
                if inside.any():
                    row = int(inside.argmax())
                    one.share(blobs.boxes[row], time)
                    shared.add(row)
                    continue
            one.missed += 1
            one.coasted += 1
        return shared
