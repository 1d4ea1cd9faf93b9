"""From a video's timestamps to times that start at 0 and always rise."""

from fractions import Fraction
from typing import NamedTuple

_RESET_FRAMES = 2.5  # a timestamp further back than this is a reset of the clock, not a repeat
_STRAY_FRAMES = 16  # after damage, a decoder may let out this many frames late


class _Origin(NamedTuple):
    stamp: int
    time: float
    frame: int


class Clock:
    """Mends timestamps that repeat, jump back or are missing. A jump forward is a true pause."""

    def __init__(self, tick: Fraction, fps: float) -> None:
        self._tick, self._fps = tick, fps
        self._origin: _Origin | None = None
        self._before_reset: _Origin | None = None
        self._trusted = (0, 0.0)  # the latest frame timed by its own stamp, and its time
        self._frame = 0
        self._time = 0.0

    def advance(self, stamp: int | None) -> float:
        """The time of the next frame."""
        trusted_frame, trusted_time = self._trusted
        time = trusted_time + (self._frame - trusted_frame) / self._fps
        if stamp is not None:
            stamped = self._read(stamp, expected=time)
            if stamped > self._time:
                time = stamped
                self._trusted = (self._frame, time)
            elif stamped < trusted_time - _RESET_FRAMES / self._fps:
                self._before_reset = self._before_reset or self._origin
                self._origin = _Origin(stamp, time, self._frame)
                self._trusted = (self._frame, time)
            elif trusted_frame:  # a repeat: leave room for the next frame to be on time
                time -= 0.5 / self._fps
        self._time = max(time, self._time + 1e-6) if self._frame else 0.0
        self._frame += 1
        return self._time

    def _read(self, stamp: int, expected: float) -> float:
        """The time that a stamp stands for. Undoes a reset that was only a stray frame."""

        def time_from(origin: _Origin) -> float:
            ticks = stamp - origin.stamp
            return origin.time + ticks * self._tick.numerator / self._tick.denominator

        self._origin = self._origin or _Origin(stamp, expected, self._frame)
        if self._frame > self._origin.frame + _STRAY_FRAMES:
            self._before_reset = None
        if earlier := self._before_reset:
            closer = abs(time_from(earlier) - expected) < abs(time_from(self._origin) - expected)
            if closer:
                self._origin, self._before_reset = earlier, None
        return time_from(self._origin)
