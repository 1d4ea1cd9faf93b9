"""Ids that follow blobs from frame to frame."""

from dataclasses import dataclass, field
from math import hypot

import numpy as np

from vidsep.tracking.blobs import Blobs

_MEMORY = 0.5  # seconds for which an object that vanished keeps its id...
_MEMORY_FRAMES = 2  # ...or frames, if that is longer
_MERGED_MEMORY = 4.0  # seconds for which it keeps its id while it shares a blob with another
_SETTLED = 3  # frames after which an object's velocity is believed
_REACH_NEW, _REACH_SETTLED = 0.12, 0.04  # of the diagonal: how far from its forecast it may be
_CANDIDATES = 4  # nearest blobs tried for each object


@dataclass
class _Track:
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
        gain = max(1 / self.sightings, 0.3)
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


class Tracker:
    """Gives each blob the id of the object that was heading for it, or a new one from 1 up.

    Objects that merge into one blob keep their courses inside it, and so get their own ids back
    when they part.
    """

    def __init__(self, width: int, height: int) -> None:
        self._diagonal = hypot(width, height)
        self._tracks: list[_Track] = []
        self.count = 0

    def follow(self, blobs: Blobs, time: float) -> list[int]:
        """The ids of the next frame's blobs."""
        self._tracks = [track for track in self._tracks if track.is_remembered(time)]
        for track in self._tracks:
            track.position += track.velocity
        owners = self._match(blobs)
        shared = self._place_the_unmatched(blobs, owners, time)
        ids = []
        for row, (box, centroid) in enumerate(zip(blobs.boxes, blobs.centroids, strict=True)):
            if row not in owners:
                self.count += 1
                owners[row] = _Track(self.count, centroid.copy(), box[2:], time, time)
                self._tracks.append(owners[row])
            elif row in shared:
                owners[row].share(box, time)
            else:
                owners[row].see(centroid, box[2:], time)
            ids.append(owners[row].id)
        return ids

    def _match(self, blobs: Blobs) -> dict[int, _Track]:
        """Pair blobs with tracks, the likeliest pair first."""
        if not (self._tracks and len(blobs)):
            return {}
        from scipy.spatial import KDTree

        nearest = range(1, min(_CANDIDATES, len(blobs)) + 1)
        distances, rows = KDTree(blobs.centroids).query(
            [track.position for track in self._tracks], k=list(nearest)
        )
        sizes = np.array([track.size for track in self._tracks])[:, None]  # (tracks, 1, 2)
        blob_sizes = blobs.boxes[rows, 2:]  # (tracks, candidates, 2)
        settled = np.array([[track.sightings >= _SETTLED] for track in self._tracks])
        reach = np.where(settled, _REACH_SETTLED, _REACH_NEW) * self._diagonal
        reach = np.maximum(reach, np.maximum(sizes, blob_sizes).max(axis=2) * 0.75)
        costs = distances + np.abs(blob_sizes - sizes).sum(axis=2) / 2
        costs += [[min(track.coasted, _SETTLED)] for track in self._tracks]  # ties go to the seen

        owners: dict[int, _Track] = {}
        matched = set()
        pairs = np.argwhere(distances <= reach)
        for number, candidate in pairs[np.argsort(costs[tuple(pairs.T)], kind="stable")].tolist():
            row = int(rows[number, candidate])
            if row not in owners and number not in matched:
                owners[row] = self._tracks[number]
                matched.add(number)
        return owners

    def _place_the_unmatched(
        self, blobs: Blobs, owners: dict[int, _Track], time: float
    ) -> set[int]:
        """Let tracks with no blob ride in another's, or miss the frame. Returns those blobs."""
        matched = {track.id for track in owners.values()}
        starts, ends = blobs.boxes[:, :2] - 1, blobs.boxes[:, :2] + blobs.boxes[:, 2:]
        shared = set()
        for track in self._tracks:
            if track.id in matched:
                continue
            if track.sightings >= _SETTLED and time - track.alone_at <= _MERGED_MEMORY:
                inside = ((starts <= track.position) & (track.position <= ends)).all(axis=1)
                if inside.any():
                    row = int(inside.argmax())
                    track.share(blobs.boxes[row], time)
                    shared.add(row)
                    continue
            track.missed += 1
            track.coasted += 1
        return shared
