"""Counting lost frames, and telling of them without flooding a log."""

import logging
import math
import time

from vidsep.media.read.source import count_frames

_log = logging.getLogger(__name__)
_QUIET = 60.0  # seconds after a line, in which further losses are only counted


class Tally:
    def __init__(self, before: str, after: str) -> None:
        """Its line is `before`, the number of frames, and `after`."""
        self.count = 0
        self._words = before, after
        self._told_at = -math.inf

    def add(self, frames: int) -> None:
        self.count += frames
        if frames and time.monotonic() - self._told_at >= _QUIET:
            self._told_at = time.monotonic()
            _log.warning("%s %s %s", self._words[0], count_frames(self.count), self._words[1])
