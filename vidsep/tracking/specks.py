"""Which specks are small things on the move."""

from dataclasses import dataclass
from math import sqrt

from vidsep.tracking.blobs import Blobs
from vidsep.tracking.bodies import box_body
from vidsep.tracking.linking import Linker, steps_in
from vidsep.tracking.motion import Motion

_TRAVEL = 3.0  # its own widths, after which a speck is a small thing on the move...
_SIGHTINGS = 5  # ...if it has been seen this often
_MEMORY, _MEMORY_FRAMES = 0.5, 3  # one that has vanished is awaited for the longer of these


@dataclass(slots=True, eq=False)
class Speck:
    origin: complex
    seen_at: float
    has_travelled: bool = False


class Specks:
    def __init__(self, width: int, height: int, fps: float) -> None:
        self._linker, self._fps, self._time = Linker(width, height), fps, 0.0
        self._specks: dict[Motion, Speck] = {}

    def forget(self) -> None:
        self._specks = {}

    def follow(self, blobs: Blobs, time: float) -> list[Speck]:
        """That of each blob. Frames without specks may be left out."""
        steps, self._time = steps_in(time - self._time, self._fps), time
        earliest = time - max(_MEMORY, (_MEMORY_FRAMES + 0.5) / self._fps)
        self._specks = {key: it for key, it in self._specks.items() if it.seen_at >= earliest}
        for motion in self._specks:
            motion.advance(steps)
        columns = blobs.centroids.tolist(), blobs.boxes[:, 2:].tolist(), blobs.areas.tolist()
        bodies = [box_body(x, y, w, h, area) for (x, y), (w, h), area in zip(*columns, strict=True)]
        pairs = self._linker.pair(dict.fromkeys(self._specks, 1.0), bodies, steps, lenient=True)
        owners, found = {body: motion for motion, body in pairs.items()}, []
        for body in bodies:
            if body in owners:
                (motion := owners[body]).correct(body)
            else:
                self._specks[motion := Motion.of(body)] = Speck(body.centre, time)
            speck = self._specks[motion]
            speck.seen_at = time
            if motion.steps + 1 >= _SIGHTINGS:
                speck.has_travelled |= abs(body.centre - speck.origin) >= _TRAVEL * sqrt(body.area)
            found.append(speck)
        return found
