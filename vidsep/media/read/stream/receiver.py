"""A thread that takes a connection's packets as they come, however busy the rest may be."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import av

from vidsep.core.process import BLOCKING_THREAD
from vidsep.media.read.stream.address import Address
from vidsep.media.read.stream.causes import ConnectionLostError, no_answer
from vidsep.media.read.stream.connection import Contents, connect
from vidsep.media.read.stream.pace import Pace

_QUEUE_BYTES = 64 << 20  # a minute of a good camera's H.264, or 16 raw 1080p frames
_PACKET_OVERHEAD = 2048  # bytes; so that tiny packets are bounded too
POLL = 0.1  # seconds between looks at whether to stop
_GOODBYE = 1.0  # seconds that the thread gets to end its session with the server
_OPENING_STEPS = (
    3  # each may take a timeout: to connect, to find the streams, and the first picture
)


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
        self._has_picture = False
        self._silent_since = time.monotonic()
        self._thread = threading.Thread(target=self._run, name=BLOCKING_THREAD, daemon=True)

    @property
    def fill(self) -> float:
        """The share of the queue that is taken."""
        return self._bytes / _QUEUE_BYTES

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def arrivals(self, should_stop: Callable[[], bool]) -> Iterator[Arrival | None]:
        """Raises what ended the connection, after its last packet.

        A stall is noticed here, since the thread may be stuck. It ends any connection but that of
        a pipe, which cannot be opened again: a pipe gives None, once for each stall.
        """
        told = None
        while not should_stop():
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._has_ended, POLL)
                arrival = self._queue.popleft() if self._queue else None
                if arrival:
                    self._bytes -= arrival.packet.size + _PACKET_OVERHEAD
                    self._changed.notify_all()
                elif self._has_ended:
                    if self._failure:
                        raise self._failure
                    return
                elif told == self._silent_since or not (stall := self._stall()):
                    continue
                elif self._address.kind != "pipe":
                    raise ConnectionLostError(stall)
                else:
                    told = self._silent_since
            yield arrival

    def _stall(self) -> str | None:
        kind, silence = self._address.kind, time.monotonic() - self._silent_since
        if self._has_picture or kind == "pipe":
            is_stalled = silence >= self._timeout and kind != "file"
            return f"no picture for {self._timeout:g} s" if is_stalled else None
        is_stalled = silence >= _OPENING_STEPS * self._timeout and kind != "file"
        return no_answer(_OPENING_STEPS * self._timeout) if is_stalled else None

    def _run(self) -> None:
        try:
            connection = connect(self._address, self._fps, self._timeout, lambda: self._is_closed)
            with connection as (contents, packets):
                self._receive(contents, packets)
        except ConnectionLostError as lost:
            # A new one, whose traceback holds nothing of the connection.
            self._failure = ConnectionLostError(self._stall() or str(lost))
        except Exception as error:
            self._failure = error
        finally:
            with self._changed:
                self._has_ended = True
                self._changed.notify_all()

    def _receive(self, contents: Contents, packets: Iterator[av.Packet]) -> None:
        pace = Pace(is_live=contents.nature == "live", may_prove_live=contents.nature == "either")
        frames, stamp = 0, 0.0
        for packet in packets:
            due = now = time.monotonic()
            if is_video := packet.stream_index == contents.video_index:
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
                if is_video:
                    self._has_picture, self._silent_since = True, time.monotonic()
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
        self._failure = None  # once raised, it holds the reader's frames, and they hold this
