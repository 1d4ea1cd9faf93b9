"""Adding sound to a finished MP4."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from heapq import merge
from itertools import chain
from pathlib import Path

import av
import numpy as np

from vidsep.media.checks import writing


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
            audio = out.add_stream("aac", rate)
            audio.codec_context.layout = layout
            pictures = _copied(silent.demux(), video)
            sounds = _encoded(audio, chain([first], blocks), rate, layout)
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


def _encoded(
    stream: av.AudioStream, blocks: Iterable[np.ndarray], rate: int, layout: str
) -> Iterator[av.Packet]:
    samples = 0
    for block in blocks:
        frame = av.AudioFrame.from_ndarray(np.nan_to_num(block).copy(order="C"), "fltp", layout)
        frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), samples
        samples += frame.samples
        yield from stream.encode(frame)
    yield from stream.encode(None)
