"""A source's frames in one format and on one clock, over as many connections as it takes."""

import logging
import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from inspect import GEN_SUSPENDED, getgeneratorstate

import av
from av.video.reformatter import VideoReformatter

from vidsep.core.errors import InputError
from vidsep.core.pixels import PixelFormat, Planes
from vidsep.media.checks import check_size, unreadable
from vidsep.media.read.stream.address import Address
from vidsep.media.read.stream.causes import BROKE_OFF, ConnectionLostError
from vidsep.media.read.stream.decoding import Decoded, Decoder, SoundBlock
from vidsep.media.read.stream.demuxer import Nature
from vidsep.media.read.stream.receiver import POLL, Arrival, Receiver
from vidsep.media.read.stream.skipping import Skipper
from vidsep.media.read.stream.tally import Tally
from vidsep.media.read.video.layout import Layout
from vidsep.media.read.video.sound import Resampler

_log = logging.getLogger(__name__)
# Seconds before a new attempt. They double, so that a camera that is down is not hammered.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 8.0
_MOST_STUCK = 4  # connections that a driver has not let go of; each keeps a thread
_NO_FRAME = "no frame of the video can be decoded"


@dataclass(frozen=True)
class LiveFrame:
    index: int  # from 0; skipped frames count too
    time: float  # seconds from the first frame, always rising
    time_of_day: float  # seconds since 1970
    planes: Planes  # in the feed's format
    sent_size: tuple[int, int]  # its width and height as it came
    sound: tuple[SoundBlock, ...]  # what arrived since the frame before
    is_live: bool


class Feed:
    """Reads until the source has run its course, or `should_stop`.

    Attributes:
        format: that of the first frame, to which all are brought. Set when that frame comes.
        fps: what the source says of itself, which may be far off.
    """

    format: PixelFormat
    fps: float

    def __init__(
        self,
        address: Address,
        should_stop: Callable[[], bool],
        *,
        fps: float | None = None,
        timeout: float,
        threads: int = 1,
    ) -> None:
        self.name, self._address, self._should_stop = address.name, address, should_stop
        self._given_fps, self._timeout, self._threads = fps, timeout, threads
        self.skipped = Tally(f"{self.name}: falling behind; skipped", "so far")
        self.damaged = Tally(f"{self.name}: left out", "so far as damaged")
        self._layout: Layout | None = None
        self._scaler, self._resampler = VideoReformatter(), Resampler()
        self._index = 0
        self._began = 0.0  # the first frame's time of day
        self._last_time, self._last_arrived = 0.0, 0.0
        self._origin: float | None = None  # the time of this connection's first frame
        self._nature: Nature = "either"  # as far as it has shown itself
        self._cause: str | None = None  # why this connection ended, unless it had run its course

    def connections(self) -> Generator[Iterator[LiveFrame], None, None]:
        """The frames of each connection in turn. Read one through before asking for the next.

        A pipe that goes on after a stall counts as a new connection.
        """
        pause, told = _FIRST_PAUSE, None
        stuck: list[Receiver] = []
        while not self._should_stop():
            self._origin = self._cause = None
            if len(stuck := [each for each in stuck if each.is_running]) < _MOST_STUCK:
                with Receiver(self._address, self._given_fps, self._timeout) as receiver:
                    stuck.append(receiver)
                    yield from _stretches(self._frames(receiver))
            else:
                self._cause = "its driver does not let go of the earlier connections"
            if self._should_stop():
                return
            if self._layout is None or (self._cause and not self._may_return):
                raise InputError(f"{self.name}: {self._cause or _NO_FRAME}")
            if not (self._may_return and (self._cause or self._nature == "live")):
                return
            if self._origin is not None:
                pause, told = _FIRST_PAUSE, None
            if (cause := self._cause or BROKE_OFF) != told:
                _log.warning("%s: %s; reconnecting", self.name, told := cause)
            self._wait(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    @property
    def _may_return(self) -> bool:
        return self._address.kind != "pipe" and self._nature != "recording"

    def _wait(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while time.monotonic() < until and not self._should_stop():
            time.sleep(POLL)

    def _arrivals(self, receiver: Receiver) -> Iterator[Arrival | None]:
        try:
            for arrival in receiver.arrivals(self._should_stop):
                if arrival and arrival.contents.nature == "recording" and self._nature == "live":
                    # As HLS does when its encoder stops. Those events have been recorded.
                    raise ConnectionLostError(
                        "the stream has ended, and only its recording is left"
                    )
                yield arrival
        except ConnectionLostError as lost:
            self._cause = str(lost)

    def _frames(self, receiver: Receiver) -> Generator[LiveFrame | None, None, None]:
        """None marks a stall of a pipe."""
        decoder, last, skipper, damaged = None, None, Skipper(), self.damaged.count
        for arrival in self._arrivals(receiver):
            if arrival is None:
                _log.warning("%s: no picture for %g s; waiting", self.name, self._timeout)
                yield None
                continue
            decoder = decoder or Decoder(arrival.contents, self._threads, self._resampler)
            if not arrival.is_video:
                decoder.hear(arrival.packet)
                continue
            last, fill = arrival, receiver.fill
            lag = time.monotonic() - arrival.due if arrival.is_live else -math.inf
            if skipper.drops(lag, fill, arrival.packet.is_keyframe):
                decoder.pass_over()
                self._skip()
                continue
            for decoded in decoder.pictures(arrival):
                if skipper.skips(lag, fill, decoded.time):
                    self._skip()
                else:
                    yield self._frame(decoded, arrival, decoder)
            self.damaged.add(damaged + decoder.damaged - self.damaged.count)
        if decoder and last:
            for decoded in decoder.pictures(last, is_last=True):
                yield self._frame(decoded, last, decoder)

    def _skip(self) -> None:
        self._index += 1
        self.skipped.add(1)

    def _frame(self, decoded: Decoded, arrival: Arrival, decoder: Decoder) -> LiveFrame:
        frame = decoded.frame
        check_size(self.name, frame.width, frame.height)
        if self._layout is None:
            self._layout, self._origin = self._begin(frame, arrival), -decoded.time
        elif self._origin is None:
            away = max(arrival.arrived - self._last_arrived, 1 / self.fps)
            self._origin = self._last_time + away - decoded.time
            _log.info("%s: connected again after %.0f s", self.name, away)
        try:
            planes = self._layout.planes(self._layout.conform(frame, self._scaler))
        except av.FFmpegError as error:
            raise unreadable(self.name, error) from error
        self._nature = "live" if arrival.is_live else self._nature
        at = self._last_time = self._origin + decoded.time
        self._index, self._last_arrived = self._index + 1, arrival.arrived
        return LiveFrame(
            self._index - 1,
            at,
            arrival.time_of_day if arrival.is_live else self._began + at,
            planes,
            self._layout.orientation.pair(frame.width, frame.height),
            decoder.take_sound(self._origin),
            arrival.is_live,
        )

    def _begin(self, frame: av.VideoFrame, arrival: Arrival) -> Layout:
        contents = arrival.contents
        layout = Layout.of(frame, contents.sample_aspect)
        self.format, self.fps, self._nature = layout.format, contents.fps, contents.nature
        self._began = arrival.time_of_day
        if contents.fps_is_assumed:
            _log.warning(
                "%s: has no timestamps, so %g fps is assumed; --fps sets it", self.name, self.fps
            )
        elif self._given_fps and contents.timing != "count" and self._address.kind != "camera":
            _log.warning("%s: has timestamps of its own, so --fps is not applied", self.name)
        return layout


def _stretches(frames: Generator[LiveFrame | None, None, None]) -> Iterator[Iterator[LiveFrame]]:
    """The frames up to each None, and those after the last."""
    with closing(frames):
        while True:
            yield iter(partial(next, frames, None), None)
            if getgeneratorstate(frames) != GEN_SUSPENDED:
                return
