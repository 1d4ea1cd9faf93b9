"""Deinterlacing, one output frame to each input frame."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, islice

import av
import av.filter

Numbered = Iterator[tuple[int, av.VideoFrame]]

# AVFieldOrder, for codecs that leave it to the container to say that frames are interlaced.
_FIELD_ORDERS = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
_FLAGGING_CODECS = ("h264", "hevc", "mpeg2video", "mpeg4", "dvvideo", "vc1")


def container_field_order(stream: av.VideoStream) -> str:
    codec = stream.codec_context
    if codec.name in _FLAGGING_CODECS:
        return "auto"
    return _FIELD_ORDERS.get(int(codec.field_order), "auto")


def deinterlaced(frames: Numbered, field_order: str) -> Numbered:
    """Progressive frames pass through. An interlaced one is rebuilt with its two neighbours."""
    before = None
    for index, frame in frames:
        if frame.interlaced_frame or field_order != "auto":
            # The filter softens the first frame that it sees, which would show as movement. So
            # it always gets one to throw away: the frame before or, at the start, the one after.
            ahead = list(islice(frames, 1))
            lead_in = before or (ahead[0][1] if ahead else frame)
            rest = chain([lead_in, frame], (later for _, later in chain(ahead, frames)))
            yield from enumerate(islice(_filtered(rest, frame, field_order), 1, None), index)
            return
        before = frame
        yield index, frame


def _filtered(
    frames: Iterator[av.VideoFrame], like: av.VideoFrame, field_order: str
) -> Iterator[av.VideoFrame]:
    graph = av.filter.Graph()
    graph.threads = 1
    graph.link_nodes(
        graph.add_buffer(
            width=like.width, height=like.height, format=like.format, time_base=Fraction(1)
        ),
        graph.add("setfield", field_order),
        graph.add("bwdif", "mode=send_frame:deint=interlaced"),
        graph.add("format", like.format.name),
        graph.add("buffersink"),
    ).configure()
    for position, frame in enumerate(chain(frames, [None])):
        if frame is not None:
            frame.pts = position
        graph.vpush(frame)
        with suppress(BlockingIOError, EOFError):
            while True:
                yield graph.vpull()
