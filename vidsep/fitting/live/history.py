"""The few past frames of a stream that are kept whole, for the next fit."""

from dataclasses import replace

import numpy as np

from vidsep.core.pixels import Picture, Planes
from vidsep.fitting.observing.lattice.thumbnails import Lattice, Thumbnail

KEYFRAMES = 16  # a third as many as a file gets: the scene is carried, so they need not reveal it
_FEWEST_KEYFRAMES = 8
_KEYFRAME_BYTES = 150_000_000
_LONGEST_SPAN = 4000  # frames: older ones tell little of the present light and wind


class History:
    """Keyframes spread evenly over the recent past. Each is a copy."""

    def __init__(self, lattice: Lattice, rng: np.random.Generator) -> None:
        self._lattice, self._rng = lattice, rng
        self._kept: list[Thumbnail] = []
        self._earlier: list[np.ndarray] = []  # the last two frames on the lattice, to tell motion
        self._due = 0

    def offer(self, picture: Picture, *, keep: bool = False) -> None:
        """The indexes must rise. With `keep`, this frame becomes a keyframe in any case."""
        luma = picture.planes[0][self._lattice.pixels].astype(np.float32)
        if keep or picture.index >= self._due:
            thumbnail = self._lattice.thumbnail(replace(picture, planes=_copied(picture.planes)))
            if self._earlier:
                thumbnail.nearby = np.where(thumbnail.usable, self._earlier[0], thumbnail.luma)
            self._add(thumbnail)
        self._earlier = [*self._earlier[-1:], luma]

    def keyframes(self) -> list[Thumbnail]:
        return list(self._kept)

    def _add(self, thumbnail: Thumbnail) -> None:
        now, kept = thumbnail.picture.index, self._kept
        fitting = _KEYFRAME_BYTES // sum(plane.nbytes for plane in thumbnail.picture.planes)
        room = min(max(fitting, _FEWEST_KEYFRAMES), KEYFRAMES)
        kept.append(thumbnail)
        if len(kept) > room:
            indexes = np.array([one.picture.index for one in kept])
            crowded = 1 + int(np.argmin(indexes[2:] - indexes[:-2]))
            del kept[0 if now - indexes[0] > _LONGEST_SPAN else crowded]
        # At random, so that no periodic motion looks still.
        spacing = (now - kept[0].picture.index) / room
        self._due = now + 1 + int(spacing * self._rng.uniform(0.5, 1.0))


def _copied(planes: Planes) -> Planes:
    return tuple(plane.copy() for plane in planes)
