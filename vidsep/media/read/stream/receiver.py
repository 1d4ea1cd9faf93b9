"""A thread that takes a connection's packets as they come, however busy the rest may be."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import av

from vidsep.core.process import BLOCKING_THREAD
from vidsep.media.read.stream.address import Address
from vidsep.media.read.stream.connection import Contents, connect
from vidsep.media.read.stream.pace import Pace

_QUEUE_BYTES = 64 << 20  # a minute of a good camera's H.264, or 16 raw 1080p frames
_PACKET_OVERHEAD = 2048  # bytes; so that tiny packets are bounded too
POLL = 0.1  # seconds between looks at whether to stop
_GOODBYE = 1.0  # seconds that the thread gets to end its session with the server


class Arrival(NamedTuple):
    contents: Contents
    packet: av.Packet
    is_video: bool
    is_live: bool
    arrived: float  # by the monotonic clock
    due: float  # by the same
    time_of_day: float  # seconds since 1970


class Receiver:
    """Reads one connection. When its queue is full it waits, and so holds up the source."""

    def __init__(self, address: Address, fps: float | None, timeout: float) -> None:
        self._address, self._fps, self._timeout = address, fps, timeout
        self._queue: deque[Arrival] = deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._has_ended = self._is_closed = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name=BLOCKING_THREAD, daemon=True)

    @property
    def fill(self) -> float:
        """The share of the queue that is taken."""
        return self._bytes / _QUEUE_BYTES

    def arrivals(self, should_stop: Callable[[], bool]) -> Iterator[Arrival]:
        """Raises what ended the connection, after its last packet."""
        while not should_stop():
            with self._changed:
                if not self._changed.wait_for(lambda: self._queue or self._has_ended, POLL):
                    continue
                if not self._queue:
                    if self._failure:
                        raise self._failure
                    return
                arrival = self._queue.popleft()
                self._bytes -= arrival.packet.size + _PACKET_OVERHEAD
                self._changed.notify_all()
            yield arrival

    def _run(self) -> None:
        try:
            with connect(self._address, self._fps, self._timeout) as (contents, packets):
                self._receive(contents, packets)
        except Exception as error:
            self._failure = error
        finally:
            with self._changed:
                self._has_ended = True
                self._changed.notify_all()

    def _receive(self, contents: Contents, packets: Iterator[av.Packet]) -> None:
        pace = Pace(is_live=contents.is_live, may_prove_live=self._address.kind == "pipe")
        frames, stamp = 0, 0.0
        for packet in packets:
            due = now = time.monotonic()
            # Not by its index alone: a camera's packet is a copy, which has none.
            if is_video := contents.sound is None or packet.stream_index == contents.video_index:
                ticks = packet.pts if packet.dts is None else packet.dts
                if contents.timing == "count":
                    stamp = frames / contents.fps
                elif contents.timing == "arrival":
                    stamp = now
                elif ticks is not None:
                    stamp = float(ticks * contents.tick)
                frames, due = frames + 1, pace.due(stamp, now)
            arrival = Arrival(contents, packet, is_video, pace.is_live, now, due, time.time())
            with self._changed:
                while self.fill >= 1 and not self._is_closed:
                    pace.held_up()
                    self._changed.wait()
                if self._is_closed:
                    return
                self._queue.append(arrival)
                self._bytes += packet.size + _PACKET_OVERHEAD
                self._changed.notify_all()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._is_closed = True
            self._queue.clear()
            self._changed.notify_all()
        self._thread.join(_GOODBYE)  # a read from a silent source cannot be interrupted
