"""`vidsep watch`: a stream in, and each event's clip, still and row out, for as long as it runs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from itertools import chain
from typing import NamedTuple

from vidsep.core.errors import InputError
from vidsep.core.settings import Settings
from vidsep.media import printable
from vidsep.media.read.stream.feed import Feed, LiveFrame
from vidsep.model.background import Model
from vidsep.model.storage import adapted, load_model
from vidsep.outputs.footage import Footage
from vidsep.outputs.journal.folder import Journal
from vidsep.outputs.journal.record import Record
from vidsep.outputs.journal.recorder import Plan, Recorder
from vidsep.pipeline.areas import ignored_and_allowed, zone_masks
from vidsep.pipeline.live.engine import LiveSeparator
from vidsep.tracking.events import EventFinder
from vidsep.tracking.pace import Pace
from vidsep.tracking.zones import Zones

_log = logging.getLogger(__name__)
# Seconds after which an event is ended and another begun. An open clip is what a kill loses, and
# its index is held in memory.
LONGEST_EVENT = 300.0
# The frame rate is measured over the first second or the first frames, whichever ends sooner.
_LEAD_IN_SECONDS, _LEAD_IN_FRAMES = 1.0, 16
_FASTEST_LIVE = 120.0  # frames a second; more is a burst of frames that had been held up


class Watched(NamedTuple):
    frames: int  # those that were looked at
    events: int


def watch(
    feed: Feed, journal: Journal, settings: Settings, announce: Callable[[Record], None]
) -> Watched:
    """Go on until the feed ends. `announce` is called when an event's files and row are written."""
    model = load_model(settings.model) if settings.model else None
    watcher = None
    with ExitStack() as opened:
        for frames in opened.enter_context(closing(feed.connections())):
            if watcher is None:
                first, fps = _lead_in(frames, feed)
                if not first:
                    continue
                watcher = _Watcher(feed, fps, journal, settings, model, announce)
                opened.callback(watcher.close)
                frames = chain(iter(first), frames)  # which lets go of them in passing
                del first
            watcher.follow(frames)
    return Watched(watcher.frames, watcher.events) if watcher else Watched(0, 0)


def _lead_in(frames: Iterator[LiveFrame], feed: Feed) -> tuple[list[LiveFrame], float]:
    """The first frames, and their rate between any pauses.

    Many cameras declare no rate, or the one that they reach in daylight.
    """
    if (frame := next(frames, None)) is None:
        return [], 0.0
    first, pace, steps, seconds = [frame], Pace(feed.fps), 0, 0.0
    pace.pause_before(frame.index, frame.time)
    for frame in frames:
        if not pace.pause_before(frame.index, frame.time):
            steps += frame.index - first[-1].index
            seconds += frame.time - first[-1].time
        first.append(frame)
        if seconds >= _LEAD_IN_SECONDS or len(first) == _LEAD_IN_FRAMES:
            break
    is_burst = first[0].is_live and steps > _FASTEST_LIVE * seconds
    return first, feed.fps if is_burst or not steps else steps / seconds


class _Watcher:
    def __init__(
        self,
        feed: Feed,
        fps: float,
        journal: Journal,
        settings: Settings,
        model: Model | None,
        announce: Callable[[Record], None],
    ) -> None:
        self._name, self._announce, format = feed.name, announce, feed.format
        self._size = self._sent_size = format.width, format.height
        self.frames = self.events = 0
        ignored, allowed = ignored_and_allowed(settings, feed)
        zones = Zones(zone_masks(settings.zones, feed))
        if model is not None:
            model = adapted(model, format, printable(settings.model))
        self._finder = EventFinder(
            format.width, format.height, fps,
            min_duration=settings.min_duration, min_area=settings.min_area, zones=zones,
        )  # fmt: skip
        notice = self._finder.delay + (settings.min_duration or 0.0)
        plan = Plan(Footage(format, fps, 0, 0.0, None), settings.pad, notice, list(zones.masks))
        journal.begin()
        self._recorder = Recorder(journal, plan, self._count)
        self._separator = LiveSeparator(format, settings, ignored, allowed, model)
        _log.info("Watching %s: %dx%d at %.3g fps", feed.name, *self._size, fps)

    def follow(self, frames: Iterator[LiveFrame]) -> None:
        """Take one connection's frames. Its end is that of any event."""
        try:
            for frame in frames:
                self._push(frame)
        except InputError:
            self._recorder.flush(self._finder.flush())
            raise
        self._recorder.flush(self._finder.flush())

    def _push(self, frame: LiveFrame) -> None:
        is_resized, self._sent_size = frame.sent_size != self._sent_size, frame.sent_size
        if is_resized:
            _log.warning(
                "%s: now sends %dx%d; watching it at %dx%d, and learning the scene again",
                self._name, *frame.sent_size, *self._size,
            )  # fmt: skip
        # Another size has another sharpness, and often another view.
        mask = self._separator.push(frame.planes, frame.time, 1 if is_resized else -1)
        finder = self._finder
        finished = finder.push(frame.index, frame.time, finder.measure(mask))
        if finder.current and finder.current.end - finder.current.start >= LONGEST_EVENT:
            finished += finder.flush()
        self._recorder.push(frame, finished, finder.current)
        self.frames += 1

    def _count(self, record: Record) -> None:
        self.events += 1
        self._announce(record)

    def close(self) -> None:
        self._recorder.close()
        self._separator.close()
