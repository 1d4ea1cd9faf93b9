"""The sound of an MP4: written along with its pictures, or added afterwards."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from heapq import merge
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer

from vidsep.media.checks import writing

_TOLERANCE = 0.04  # seconds by which a timestamp may be off before the sound is moved to fit it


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
    draft = path.with_suffix(".draft")
    with writing(path, av.FFmpegError):
        with (
            av.open(f"file:{path}") as silent,
            av.open(f"file:{draft}", "w", format="mp4", options={"movflags": "+faststart"}) as out,
        ):
            video = out.add_stream_from_template(silent.streams.video[0])
            pictures = _copied(silent.demux(), video)
            sounds = _encoded(SoundTrack(out, rate, layout), chain([first], blocks))
            for packet in merge(pictures, sounds, key=_time_of):
                out.mux(packet)
        draft.replace(path)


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
