"""Frames and events in; clips, stills and rows out."""

import gc
import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from vidsep.core.errors import OutputError
from vidsep.media import printable
from vidsep.media.read.stream.feed import LiveFrame
from vidsep.outputs.footage import Footage
from vidsep.outputs.journal.clip import SOUND_SKEW, GrowingClip
from vidsep.outputs.journal.folder import Journal
from vidsep.outputs.journal.recent import MOST_BYTES, RecentFrames
from vidsep.outputs.journal.record import Record, record_of
from vidsep.tracking.events import Event

_log = logging.getLogger(__name__)
# Frames written for each waiting clip while one comes in. A long pad written in one go would make
# us fall behind just as its event begins.
_CATCH_UP = 3
_LEAST_FRAMES = 16  # always kept: a slow stream takes several to show that an event has begun
# PyAV leaves a cycle behind each clip with sound. It holds memory that Python does not count, so
# weeks could pass before it looked for them.
_CLIPS_A_COLLECTION = 64


@dataclass(frozen=True)
class Plan:
    footage: Footage
    pad: float
    notice: float  # the most seconds from an event's start until it is known
    zones: list[str]


class Recorder:
    """Clips may overlap, but are written one after another, so there is only ever one encoder."""

    def __init__(self, journal: Journal, plan: Plan, announce: Callable[[Record], None]) -> None:
        self._journal, self._plan, self._announce = journal, plan, announce
        self._recent = RecentFrames()
        self._clips: deque[GrowingClip] = deque()
        self._has_warned, self._finished = False, 0

    def push(self, frame: LiveFrame, finished: list[Event], current: Event | None) -> None:
        """Take a frame, and what the event finder knows after it."""
        self._journal.rows.retry()
        self._recent.add(frame)
        self._note([*finished, current] if current else finished)
        may_linger = frame.is_live and not self._recent.is_overfull
        most_frames = _CATCH_UP * len(self._clips) if may_linger else math.inf
        with self._writing():
            while self._clips:
                has_all = self._clips[0].write(self._journal.clip_draft, most_frames)
                if not has_all or self._clips[0].event is current:
                    break
                self._finish_first()
        self._forget(frame.time)

    def flush(self, finished: list[Event]) -> None:
        """The stream has broken off: end every clip with the frames that there are."""
        self._journal.rows.retry()
        self._note(finished)
        with self._writing():
            while self._clips:
                self._clips[0].write(self._journal.clip_draft, math.inf)
                self._finish_first()
        while self._recent:
            self._recent.drop_oldest()

    def close(self) -> None:
        """Give up what is unfinished."""
        while self._clips:
            self._clips.pop().abandon()
        self._journal.discard_drafts()

    def _note(self, events: list[Event]) -> None:
        for event in events:
            if not any(clip.event is event for clip in self._clips):
                clip = GrowingClip(event, self._plan.pad, self._plan.footage, self._recent)
                self._clips.append(clip)
                self._journal.restore()
        for clip in self._clips:
            clip.note_still()

    def _finish_first(self) -> None:
        clip = self._clips[0]
        self._journal.restore()
        clip.finish(self._journal.clip_draft, self._journal.still_draft)
        self._clips.popleft()
        self._announce(
            self._journal.add(
                lambda number: record_of(number, clip.event, self._plan.zones, clip.time_of_day)
            )
        )
        self._finished += 1
        if self._finished % _CLIPS_A_COLLECTION == 0:
            gc.collect()

    def _forget(self, now: float) -> None:
        recent, plan = self._recent, self._plan
        needed = min([now - plan.notice - plan.pad, *(clip.next_time for clip in self._clips)])
        while len(recent) > _LEAST_FRAMES and recent[0].time < needed - SOUND_SKEW:
            recent.drop_oldest()
        while len(recent) > 1 and recent.is_overfull:
            recent.drop_oldest()
            if not self._has_warned and recent[0].time > now - plan.pad:
                self._has_warned = True
                _log.warning(
                    "%d MB of memory hold only %.0f s of this stream, so clips will begin later"
                    " than --pad asks",
                    MOST_BYTES >> 20,
                    now - recent[0].time,
                )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Report a failure by the folder's name, since the draft is about to go."""
        try:
            yield
        except OutputError as error:
            message = str(error)
            for draft in (self._journal.clip_draft, self._journal.still_draft):
                message = message.replace(printable(draft), printable(draft.parent))
            raise OutputError(message) from error
