"""One connection's packets, as timed pictures and sound."""

from collections import deque
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np

from vidsep.media.read.stream.connection import Contents
from vidsep.media.read.stream.receiver import Arrival
from vidsep.media.read.video.clock import Clock
from vidsep.media.read.video.container import DECODER_LIMITS
from vidsep.media.read.video.sound import RATE, Resampler

_MAX_THREADS = 4  # each holds a frame back
_MICROSECOND = Fraction(1, 1_000_000)
_KEYFRAME_PATIENCE = 600  # packets; more than any camera puts between two, if it marks them at all
_CLOCK_JUMP = 10.0  # seconds by which a live timestamp may outrun the time that really passed
_SOUND_SKEW = 10.0  # seconds; sound further from the picture than this is on another clock
_WAITING_BLOCKS = 1000  # of sound, about 20 s, kept while no picture comes


class SoundBlock(NamedTuple):
    time: float
    samples: np.ndarray  # float32 (channels, samples), of RATE and LAYOUT


class Decoded(NamedTuple):
    frame: av.VideoFrame
    time: float  # seconds from the connection's first frame


class Decoder:
    """Takes the packets in the order of their arrival.

    Attributes:
        damaged: how many frames were left out, since a smear would be taken for movement.
    """

    def __init__(self, contents: Contents, threads: int, resampler: Resampler) -> None:
        self._contents, self._resampler, self.damaged = contents, resampler, 0
        contents.video.thread_type = "AUTO"
        contents.video.thread_count = min(threads, _MAX_THREADS)
        contents.video.options = dict(DECODER_LIMITS)
        tick = _MICROSECOND if contents.timing == "arrival" else contents.tick
        self._clock = Clock(tick, contents.fps)
        self._keyframe_patience = _KEYFRAME_PATIENCE
        self._jumped = 0.0  # seconds by which the source's clock has leapt ahead
        self._last: tuple[float, float] | None = None  # a frame's time, and when it arrived
        self._sound_offset: float | None = None  # from the sound's stamps to the frames' times
        self._sound: deque[SoundBlock] = deque(maxlen=_WAITING_BLOCKS)

    def pictures(self, arrival: Arrival, *, is_last: bool = False) -> list[Decoded]:
        """The frames that this packet releases. With `is_last`, those still held after it."""
        packet = None if is_last else arrival.packet
        if packet is not None:
            # A stream is joined anywhere, and some decoders show grey until the first keyframe.
            self._keyframe_patience = 0 if packet.is_keyframe else self._keyframe_patience - 1
            if self._keyframe_patience > 0:
                return []
        try:
            is_torn = packet is not None and packet.is_corrupt and packet.is_keyframe
            frames = [] if is_torn else self._contents.video.decode(packet)
        except av.FFmpegError:
            is_torn, frames = True, []
        if is_torn:
            self.damaged += 1
            self.pass_over()
        timed = [Decoded(frame, self._time_of(frame, arrival)) for frame in frames]
        self.damaged += sum(frame.is_corrupt for frame in frames)
        return [decoded for decoded in timed if not decoded.frame.is_corrupt]

    def pass_over(self) -> None:
        """Let the time of a frame go by that is not decoded."""
        if self._contents.timing == "count":
            self._clock.advance(None)

    def _time_of(self, frame: av.VideoFrame, arrival: Arrival) -> float:
        timing = self._contents.timing
        stamp = {"pts": frame.pts, "dts": frame.dts}.get(timing)
        arrived = round(arrival.arrived / _MICROSECOND)
        time = self._clock.advance(arrived if timing == "arrival" else stamp) - self._jumped
        if self._last and arrival.is_live:
            expected = self._last[0] + max(arrival.arrived - self._last[1], 1 / self._contents.fps)
            if time > expected + _CLOCK_JUMP:
                self._jumped, time = self._jumped + time - expected, expected
        self._last = time, arrival.arrived
        if stamp is not None:
            self._sound_offset = time - float(stamp * self._contents.tick)
        return time

    def hear(self, packet: av.Packet) -> None:
        if self._contents.sound is None or packet.pts is None:
            return
        at = float(packet.pts * self._contents.sound_tick)
        with suppress(av.FFmpegError):  # a damaged packet is a moment of silence
            for frame in self._contents.sound.decode(packet):
                for samples in self._resampler.blocks(frame):
                    self._sound.append(SoundBlock(at, samples))
                    at += samples.shape[1] / RATE

    def take_sound(self, origin: float) -> tuple[SoundBlock, ...]:
        """What was heard since the last call, timed as if the first frame came at `origin`."""
        if self._sound_offset is None or self._last is None:
            return ()
        blocks = tuple(
            SoundBlock(origin + stamp + self._sound_offset, samples)
            for stamp, samples in self._sound
            if abs(stamp + self._sound_offset - self._last[0]) <= _SOUND_SKEW
        )
        self._sound.clear()
        return blocks
