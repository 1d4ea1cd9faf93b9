"""A video's sound, on the clock of its pictures."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain
from typing import Any, NamedTuple

import av
import numpy as np

from vidsep.media.read.joined import JoinedSource
from vidsep.media.read.source import Source
from vidsep.media.read.video.container import Part, as_fraction, demuxed, open_video, parts_of
from vidsep.media.read.video.decoder import decode
from vidsep.media.read.video.source import VideoSource

RATE, LAYOUT = 48_000, "stereo"  # which every browser plays
_RUN_UP = 0.5  # seconds decoded before a stretch, since a packet builds on those before it
_TOLERANCE = 0.04  # seconds by which a timestamp may be off before the sound is moved to fit it
_RESET = 1.0  # seconds; a longer step back is a new clock, as where two recordings were joined
_LONGEST_SILENCE = 60.0  # seconds; a longer hole in the sound ends it
# From 18.1.1 on, a resampler has threads that last until a garbage collection. A forked child that
# made that collection would wait for them for ever.
_ONE_THREAD: dict[str, Any] = {"threads": 1} if hasattr(av.AudioResampler, "threads") else {}


class Resampler:
    """Brings sound of any form, which may change, to float32 of RATE and LAYOUT."""

    def __init__(self) -> None:
        self._form: tuple[str, str, int] | None = None
        self._resampler = av.AudioResampler()

    def blocks(self, frame: av.AudioFrame) -> list[np.ndarray]:
        """Each is (channels, samples). The frame loses its timestamp."""
        if (form := (frame.format.name, frame.layout.name, frame.sample_rate)) != self._form:
            self._form = form
            self._resampler = av.AudioResampler("fltp", LAYOUT, RATE, **_ONE_THREAD)
        frame.pts = None
        return [converted.to_ndarray() for converted in self._resampler.resample(frame)]


class _Timed(NamedTuple):
    time: float
    packet: av.Packet
    codec: av.AudioCodecContext


@contextmanager
def open_sound(source: Source, series: int | None = None) -> Iterator["Sound"]:
    """The first sound track that can be decoded. It is empty if the source has none."""
    with ExitStack() as opened:  # a file stays open to the end, since packets need its decoder
        yield Sound(_packets_of(source, series, opened))


def _packets_of(source: Source, series: int | None, opened: ExitStack) -> Iterator[_Timed]:
    if isinstance(source, VideoSource):
        yield from _timed_packets(parts_of(source.files[0], series), opened)
    elif isinstance(source, JoinedSource):
        start = 0.0
        for number, part in enumerate(source.parts):
            for timed in _packets_of(part, series, opened):
                yield timed._replace(time=start + timed.time)
            start += source.extent(number).seconds


class Sound:
    """The file is read through once, and only the stretches asked for are decoded."""

    def __init__(self, packets: Iterator[_Timed]) -> None:
        self._unread = packets
        self._kept: deque[_Timed] = deque()

    def stretch(self, start: float, end: float, following: float) -> Iterator[np.ndarray]:
        """Blocks of float32 (channels, samples) from `start`, with silence where there are holes.

        Ask in order of time. `following` is the start of the next stretch, which may overlap.
        """
        given, wanted = 0, round((end - start) * RATE)
        for time, block in self._decoded(start - _RUN_UP, end, following - _RUN_UP):
            late = round((time - start) * RATE) - given
            if late > _LONGEST_SILENCE * RATE:
                return
            if not given or abs(late) > _TOLERANCE * RATE:
                block = np.pad(block, ((0, 0), (late, 0))) if late > 0 else block[:, -late:]
            if (block := block[:, : wanted - given]).size:
                given += block.shape[1]
                yield block

    def packets(self, start: float, end: float) -> Iterator[tuple[float, av.Packet]]:
        """The stored packets of a stretch, with their times from `start`. A run-up comes first."""
        for time, packet, _ in self._unread:
            if time >= end:
                return
            if packet.size and time >= start - _RUN_UP:
                yield time - start, packet

    def _decoded(
        self, start: float, end: float, keep_from: float
    ) -> Iterator[tuple[float, np.ndarray]]:
        earlier, self._kept = self._kept, deque()
        codec, resampler = None, Resampler()
        for timed in chain(_drained(earlier), self._unread):
            time, packet = timed.time, timed.packet
            if time >= min(keep_from, end):
                self._kept.append(timed)
            if time >= end:
                self._kept += earlier
                return
            if time < start:
                continue
            if codec is not timed.codec:
                codec = timed.codec
                codec.flush_buffers()
            with suppress(av.FFmpegError):  # a damaged packet is a moment of silence
                for frame in timed.codec.decode(packet):
                    # Later than the packet where the decoder has dropped its run-up.
                    at = time + _seconds_between(packet, frame)
                    for block in resampler.blocks(frame):
                        yield at, block
                        at += block.shape[1] / RATE


def _drained(waiting: deque[_Timed]) -> Iterator[_Timed]:
    while waiting:
        yield waiting.popleft()


def _seconds_between(packet: av.Packet, frame: av.AudioFrame) -> float:
    if packet.pts is None or frame.pts is None:
        return 0.0
    return float((frame.pts - packet.pts) * as_fraction(packet.time_base))


def _timed_packets(parts: list[Part], opened: ExitStack) -> Iterator[_Timed]:
    """Where the pictures' clock starts again, so does the sound's."""
    origin, pictures_end, sound_end = None, 0.0, 0.0
    for part in parts:
        container, video = opened.enter_context(open_video(part))
        audio = next((stream for stream in container.streams.audio if stream.codec_context), None)
        if audio is None and part is parts[-1]:
            return
        if origin is None:
            with closing(decode(parts, None, lambda _: None, threads=1, strict=False)) as frames:
                first = next((decoded.stamp for decoded in frames), None)
            origin = float((first or 0) * as_fraction(video.time_base))
        with suppress(av.FFmpegError):  # the pictures have already told of a file that is cut short
            for packet in demuxed(container):
                tick = float(as_fraction(packet.time_base))
                length = (packet.duration or 0) * tick
                time = None if packet.pts is None else packet.pts * tick - origin
                if audio and packet.stream_index == audio.index:
                    time = sound_end if time is None else time
                    sound_end = time + length
                    yield _Timed(time, packet, audio.codec_context)
                elif packet.stream_index == video.index and time is not None:
                    if pictures_end and time < pictures_end - _RESET:
                        origin, time = origin + time - pictures_end, pictures_end
                    if time >= 0:
                        pictures_end = max(pictures_end, time + length)
