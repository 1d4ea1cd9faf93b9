"""The ids of objects.csv: one for each blob, read off the courses that the tracker follows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from vidsep.tracking.blobs import Blobs, Box
from vidsep.tracking.bodies import Body
from vidsep.tracking.linking import Linker, steps_in
from vidsep.tracking.matching import Nearby
from vidsep.tracking.motion import Motion
from vidsep.tracking.pace import Pace

_MEMORY = 0.5  # seconds for which an object that vanished keeps its id...
_MEMORY_FRAMES = 2  # ...or frames, if that is longer
_MERGED_MEMORY = 4.0  # seconds for which it keeps its id while it is lost within another's blob


@dataclass(slots=True)
class _Object:
    id: int
    seen_at: float  # when it last had a body, or lay within another's blob
    found_at: float  # when it last had a body
    is_shown: bool = True  # whether its id was a blob's in the last frame
    missed: int = 0  # frames since seen_at
    forecast: Motion | None = None  # its own, while the tracker has no body for it


class ObjectIds:
    """A stream with no delay. Of objects that merge, the blob has the id of the largest."""

    def __init__(self, width: int, height: int, fps: float) -> None:
        self.count = 0
        self._linker, self._fps, self._pace = Linker(width, height), fps, Pace(fps)
        self._objects: dict[Motion, _Object] = {}
        self._time = 0.0

    def push(
        self, index: int, time: float, blobs: Blobs, courses: Mapping[Motion, Body]
    ) -> list[int]:
        """The id of each blob. `courses` has the body that each motion found in this frame."""
        if self._pace.pause_before(index, time):
            self._objects = {}
        steps, self._time = steps_in(time - self._time, self._fps), time
        leaders: dict[int, Motion] = {}
        for motion in sorted(courses, key=lambda motion: self._claim(motion, courses[motion])):
            leaders[courses[motion].blob] = motion
        lost = self._keep_the_lost(courses, blobs, steps)
        strangers = {courses[it]: it for it in leaders.values() if it not in self._objects}
        pairs = self._linker.pair(dict.fromkeys(lost, 1.0), list(strangers), steps, lenient=True)
        for forecast, body in pairs.items():
            self._objects[strangers[body]] = self._objects.pop(lost[forecast])
        ids = []
        for row in range(len(blobs)):
            if leaders[row] not in self._objects:
                self.count += 1
                self._objects[leaders[row]] = _Object(self.count, time, time)
            ids.append(self._objects[leaders[row]].id)
        for motion, one in self._objects.items():
            one.is_shown = motion in courses and leaders[courses[motion].blob] is motion
            if motion in courses:
                one.seen_at, one.found_at, one.missed, one.forecast = time, time, 0, None
        return ids

    def _claim(self, motion: Motion, body: Body) -> tuple[bool, bool, float]:
        one = self._objects.get(motion)
        return one is not None, one is not None and one.is_shown, min(motion.area, body.area)

    def _keep_the_lost(
        self, courses: Mapping[Motion, Body], blobs: Blobs, steps: float
    ) -> dict[Motion, Motion]:
        """Move on those that have no body, and forget the long lost. Returns them by forecast."""
        missing = [motion for motion in self._objects if motion not in courses]
        boxes: list[Box] = blobs.boxes.tolist() if missing else []
        nearby = Nearby((box[0], box[1], box) for box in boxes)
        longest = max((max(box[2:]) for box in boxes), default=0)
        lost = {}
        for motion in missing:
            one = self._objects[motion]
            if one.missed > _MEMORY_FRAMES and self._time - one.seen_at > _MEMORY:
                del self._objects[motion]
                continue
            if (forecast := one.forecast) is None:
                forecast = one.forecast = replace(motion)
            else:
                forecast.advance(steps, coasting=1.0)
            is_within = any(
                -1 <= forecast.x - x <= width and -1 <= forecast.y - y <= height
                for x, y, width, height in nearby.within(forecast.x, forecast.y, longest)
            )
            if is_within and self._time - one.found_at <= _MERGED_MEMORY:
                one.seen_at, one.missed = self._time, 0
            else:
                one.missed += 1
            lost[forecast] = motion
        return lost
