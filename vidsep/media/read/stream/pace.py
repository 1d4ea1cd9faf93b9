"""When each frame of a stream falls due, and whether a source such as a pipe is live."""

import math

# A burst, such as a segment of HLS, falls due at nearly the pace of its timestamps. A little
# faster, so that a lead from a camera's fast clock or from one early burst wears off.
_BURST_PACE = 0.9
_LONGEST_STEP = 1.0  # seconds; a larger step of the timestamps is a pause or a jump
_TRIAL = 5.0  # seconds for which it must keep to real time to count as live
_TRIAL_TOLERANCE = 0.1  # share of that time


class Pace:
    """Times of arrival are those of a monotonic clock, in seconds."""

    def __init__(self, *, is_live: bool, may_prove_live: bool) -> None:
        self.is_live, self._may_prove_live = is_live, may_prove_live
        self._due = -math.inf
        self._stamp: float | None = None
        self._trial: tuple[float, float] | None = None  # the stamp and arrival at its start

    def due(self, stamp: float, arrived: float) -> float:
        """Take the next frame. Returns when a viewer would see it."""
        step = 0.0 if self._stamp is None else min(max(stamp - self._stamp, 0), _LONGEST_STEP)
        self._stamp = stamp
        self._due = max(arrived, self._due + _BURST_PACE * step) if self.is_live else arrived
        if self._may_prove_live and not self.is_live:
            self._try_out(stamp, arrived)
        return self._due

    def held_up(self) -> None:
        """The source had to wait for us, so its pace was ours."""
        self._trial = None

    def _try_out(self, stamp: float, arrived: float) -> None:
        first_stamp, first_arrival = self._trial = self._trial or (stamp, arrived)
        if (elapsed := arrived - first_arrival) >= _TRIAL:
            self.is_live = abs(stamp - first_stamp - elapsed) <= _TRIAL_TOLERANCE * elapsed
            self._trial = stamp, arrived
