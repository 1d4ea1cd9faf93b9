"""The sound of an MP4: written along with its pictures, or added afterwards."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from heapq import merge
from itertools import chain
from math import inf
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer
from av.stream import Stream

from vidsep.media.checks import writing

_TOLERANCE = 0.04  # seconds by which a timestamp may be off before the sound is moved to fit it
_COPIED = ("aac", "mp3", "ac3", "eac3", "alac")  # what editors read from an MP4


class SoundTrack:
    """An AAC stream. It takes float32 blocks of (channels, samples), and gives packets to mux."""

    def __init__(self, container: OutputContainer, rate: int, layout: str) -> None:
        self._stream = container.add_stream("aac", rate)
        self._stream.codec_context.layout = layout
        # Its resampler takes this count, and outlives it until a garbage collection.
        self._stream.codec_context.thread_count = 1
        self._rate, self._layout, self._samples = rate, layout, 0

    def encode(self, block: np.ndarray) -> list[av.Packet]:
        """The block follows the one before."""
        frame = av.AudioFrame.from_ndarray(
            np.nan_to_num(block).copy(order="C"), "fltp", self._layout
        )
        frame.sample_rate, frame.time_base = self._rate, Fraction(1, self._rate)
        frame.pts = self._samples
        self._samples += frame.samples
        return list(self._stream.encode(frame))

    def encode_at(self, block: np.ndarray, time: float) -> list[av.Packet]:
        """A hole before the block becomes silence, and what overlaps is cut off."""
        late, packets = round(time * self._rate) - self._samples, []
        if not self._samples or abs(late) > _TOLERANCE * self._rate:
            for done in range(0, late, self._rate):
                silence = np.zeros((len(block), min(late - done, self._rate)), np.float32)
                packets += self.encode(silence)
            block = block[:, max(-late, 0) :]
        return packets + self.encode(block) if block.size else packets

    def flush(self) -> list[av.Packet]:
        return list(self._stream.encode(None))


def add_sound(path: Path, blocks: Iterable[np.ndarray], rate: int, layout: str) -> None:
    """Give the video an AAC track of float32 (channels, samples) blocks, if there are any.

    Its pictures are copied, not encoded again.
    """
    blocks = iter(blocks)
    if (first := next(blocks, None)) is None:
        return

    def sounds(out: OutputContainer) -> Iterator[av.Packet]:
        return _encoded(SoundTrack(out, rate, layout), chain([first], blocks))

    with writing(path, av.FFmpegError):
        _mux_with(path, sounds)


def copy_sound(path: Path, packets: Iterable[tuple[float, av.Packet]]) -> bool:
    """Give the video this sound as it is stored, each packet at its time, if there is any.

    Returns False, and changes nothing, if the file cannot hold that sound.
    """
    packets = iter(packets)
    if (first := next(packets, None)) is None:
        return True
    source = first[1].stream
    assert isinstance(source, av.AudioStream)
    codec = source.codec_context.codec.canonical_name
    if codec not in _COPIED and not (path.suffix == ".mov" and codec.startswith("pcm_s")):
        return False

    def sounds(out: OutputContainer) -> Iterator[av.Packet]:
        return _restamped(chain([first], packets), source, out.add_stream_from_template(source))

    try:
        with writing(path):
            _mux_with(path, sounds)
    except (ValueError, av.FFmpegError):
        return False
    return True


def _restamped(
    packets: Iterable[tuple[float, av.Packet]], source: Stream, stream: Stream
) -> Iterator[av.Packet]:
    last = -inf
    for time, packet in packets:
        if packet.stream is not source:
            raise ValueError("the sound changes its form")
        if (stamp := round(time / float(packet.time_base))) > last:
            packet.pts = packet.dts = last = stamp
            packet.stream = stream
            yield packet


def _mux_with(path: Path, sounds: Callable[[OutputContainer], Iterator[av.Packet]]) -> None:
    """`sounds` adds a stream to the new file, and gives its packets."""
    draft, options = path.with_suffix(".draft"), {"movflags": "+faststart"}
    try:
        with (
            av.open(f"file:{path}") as silent,
            av.open(f"file:{draft}", "w", format=path.suffix[1:], options=options) as out,
        ):
            video = out.add_stream_from_template(silent.streams.video[0])
            for packet in merge(_copied(silent.demux(), video), sounds(out), key=_time_of):
                out.mux(packet)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _copied(packets: Iterable[av.Packet], stream: av.VideoStream) -> Iterator[av.Packet]:
    for packet in packets:
        if packet.dts is not None:
            packet.stream = stream
            yield packet


def _time_of(packet: av.Packet) -> float:
    return (packet.dts or 0) * float(packet.time_base or 0)


def _encoded(track: SoundTrack, blocks: Iterable[np.ndarray]) -> Iterator[av.Packet]:
    for block in blocks:
        yield from track.encode(block)
    yield from track.flush()
