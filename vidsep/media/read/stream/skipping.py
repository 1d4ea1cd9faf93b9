"""Which frames to pass over, so as to keep up with a live source."""

import math

_SKIP_LAG = 2.0  # seconds behind; less is a passing delay, such as the finishing of a clip
_SKIP_FILL = 0.5  # of the queue, which raw frames fill in less than that time
_LONGEST_SKIP = 0.2  # seconds; with fewer than five frames a second, short events go unseen
_DROP_LAG = 15.0  # seconds behind, at which skipping has failed, and decoding must be spared too
_DROP_FILL = 0.9  # of the queue; once it is full, a delay builds up where we cannot see it


class Skipper:
    """`lag` is the seconds since a frame fell due, and `fill` the share of the queue in use."""

    def __init__(self) -> None:
        self._is_dropping = False
        self._last_kept = -math.inf

    def drops(self, lag: float, fill: float, is_keyframe: bool) -> bool:
        """Whether a packet is not even decoded. Nor then is any until a timely keyframe."""
        if lag > _DROP_LAG or (lag > 0 and fill > _DROP_FILL):
            self._is_dropping = True
        elif is_keyframe and not _is_behind(lag, fill):
            self._is_dropping = False
        return self._is_dropping

    def skips(self, lag: float, fill: float, time: float) -> bool:
        """Whether a decoded frame is passed over."""
        if _is_behind(lag, fill) and time - self._last_kept < _LONGEST_SKIP:
            return True
        self._last_kept = time
        return False


def _is_behind(lag: float, fill: float) -> bool:
    return lag > _SKIP_LAG or (lag > 0 and fill > _SKIP_FILL)
