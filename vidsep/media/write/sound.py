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
            pictures = (packet for packet in silent.demux() if packet.dts is not None)
            sounds = _encoded(audio, chain([first], blocks), rate, layout)
            for packet in merge(pictures, sounds, key=_time_of):
                if packet.stream.type == "video":
                    packet.stream = video
                out.mux(packet)
        draft.replace(path)


def _time_of(packet: av.Packet) -> Fraction:
    return (packet.dts or 0) * Fraction(packet.time_base or 0)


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
