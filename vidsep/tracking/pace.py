"""Which steps between frames are pauses, in which nothing was recorded."""

from collections.abc import Sequence
from itertools import pairwise
from math import isclose

_LEAST_PAUSE = 1.0  # seconds lost; less is a few dropped frames
_LEAST_STEPS = 3  # usual steps lost, so that a time-lapse may miss a picture or two
# Two steps in a row set a new pace if they differ by no more than one of these.
_ALIKE_SECONDS, _ALIKE_SHARE = 1.0, 0.02
_BURST_FRAMES, _BURST_SECONDS = 30, 60.0  # a longer run of stills is footage like any other


class Pace:
    """A stream: `pause_before` each frame in order.

    A camera may slow down for good, as at night. The first step of that is a pause, the rest not.
    """

    def __init__(self, fps: float) -> None:
        self._period = self._usual = self._step = 1 / fps
        self._last: tuple[int, float] | None = None

    def pause_before(self, index: int, time: float) -> float:
        """The seconds from the end of the frame before, or 0 if the recording ran on."""
        last, self._last = self._last, (index, time)
        if last is None or index <= last[0]:
            return 0.0
        step = (time - last[1]) / (index - last[0])  # live, frames may be skipped
        is_repeated = isclose(step, self._step, rel_tol=_ALIKE_SHARE, abs_tol=_ALIKE_SECONDS)
        if step < self._usual or (is_repeated and self._step > _LEAST_PAUSE):
            self._usual = max(step, self._period)
        self._step = step
        lost = step - self._usual
        return lost if lost >= max(_LEAST_PAUSE, _LEAST_STEPS * self._usual) else 0.0


def in_bursts(times: Sequence[float], fps: float) -> list[bool]:
    """For each still, whether it is one of a few in quick succession between two pauses."""
    pace = Pace(fps)
    starts = [index for index, time in enumerate(times) if pace.pause_before(index, time)]
    marks = []
    for first, end in pairwise([0, *starts, len(times)]):
        is_burst = end - first <= _BURST_FRAMES and times[end - 1] - times[first] <= _BURST_SECONDS
        marks += [is_burst] * (end - first)
    return marks
