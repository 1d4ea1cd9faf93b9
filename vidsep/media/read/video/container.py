"""Opening a video file safely, and what its header says."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

import av
from av.container import InputContainer
from av.stream import Disposition

from vidsep.core.errors import InputError
from vidsep.media.checks import MAX_PIXELS, check_size, first_bytes, unreadable
from vidsep.media.names import printable
from vidsep.media.read.calibration import moment
from vidsep.media.read.choice import choose
from vidsep.media.read.video.transport import may_be_transport_stream, part_starts

# Bare streams have no timestamps; FFmpeg makes some up.
BARE_STREAMS = ("h264", "hevc", "m4v", "mpegvideo", "mjpeg", "jpeg_pipe", "mpjpeg", "obu", "vc1")
# Only formats that hold their own pictures. FFmpeg refuses any other before it reads the header,
# so a playlist or a concat script is never followed.
FORMATS = (
    *BARE_STREAMS,
    *("mov", "avi", "matroska", "mpegts", "mpeg", "asf", "flv", "ogg", "mxf", "dv", "dhav", "nut"),
    *("ivf", "yuv4mpegpipe", "gif", "apng", "rm", "wtv", "cine", "ser"),
)
_START_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")
_LOWERED = 1.1  # the ratio of two rates beyond which they are not one, measured twice
_FIRST_PACKETS = 64  # in which the rate is measured
# Decoders pad a frame before they compare it with this.
DECODER_LIMITS = {"max_pixels": str(MAX_PIXELS + MAX_PIXELS // 16)}
# PyAV 18 must be told to pass over badly encoded tags. Later ones do so, and refuse the keyword.
LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
)
_POINTS_ELSEWHERE = re.compile(
    rb"\A\W*(EXTM3U|ffconcat|file\s+\S|playlist\]|v=0|asx\b|\w+://)|<(MPD|smil|playlist)\b", re.I
)


class Part(NamedTuple):
    """A stretch of a file that one demuxer and one decoder can read: nearly always, all of it."""

    path: Path
    series: int | None = None  # which video stream, if not the main one
    span: tuple[int, int] | None = None  # in bytes


def parts_of(path: Path, series: int | None) -> list[Part]:
    starts = [0]
    if may_be_transport_stream(first_bytes(path)):
        with open_video(Part(path)) as (container, _):
            starts = part_starts(path) if container.format.name == "mpegts" else starts
    spans = list(pairwise([*starts, path.stat().st_size]))
    parts = [Part(path.absolute(), series, span) for span in spans if len(spans) > 1]
    return [part for part in parts if _has_video(part)] or [Part(path.absolute(), series)]


def _has_video(part: Part) -> bool:
    with suppress(InputError), open_video(part._replace(series=None)):
        return True
    return False


@contextmanager
def open_video(part: Part, **options: str) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    """The file and the video stream to read."""
    path, name, url = part.path, printable(part.path), f"file:{part.path}"
    allowed = {"format_whitelist": ",".join(FORMATS), "protocol_whitelist": "file"}
    if part.span:
        url = "subfile,,start,{},end,{},,:".format(*part.span) + url
        allowed = {"format_whitelist": "mpegts", "protocol_whitelist": "subfile,file"}
    try:
        container = av.open(
            url,
            options=DECODER_LIMITS,
            container_options=allowed | options,
            **LENIENT_TAGS,
        )
    except PermissionError as error:
        raise unreadable(name, error) from error
    except av.FFmpegError as error:
        raise InputError(f"{name}: {_why_not_video(first_bytes(path))}") from error
    with container:
        streams = video_streams(name, container)
        if part.series is None:
            yield container, max(lasting(streams), key=_area)
        else:
            yield container, streams[choose(name, "series", stream_labels(streams), part.series)]


def demuxed(container: InputContainer) -> Iterator[av.Packet]:
    """Every packet that has data, of the streams known on opening."""
    # Where a stream first appears in mid-file, PyAV 18 trips over it after the last packet.
    with suppress(IndexError):
        yield from (packet for packet in container.demux() if packet.size)


def _why_not_video(head: bytes) -> str:
    if _POINTS_ELSEWHERE.search(head):
        return "this is a playlist or a script that points to other files; give the video itself"
    if head[4:8] == b"ftyp":
        return "the video's index is missing or damaged; the file may be cut short"
    return "not a video in a format that can be read"


def video_streams(name: str, container: InputContainer) -> list[av.VideoStream]:
    """Those that can be decoded, without the cover art."""
    streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if not streams:
        raise InputError(f"{name}: the file holds no video stream")
    streams = [stream for stream in streams if stream.codec_context is not None]
    if not streams:
        raise InputError(f"{name}: there is no decoder for its video codec")
    return streams


def lasting(streams: list[av.VideoStream]) -> list[av.VideoStream]:
    """Those that run for most of the file; failing any, all."""
    longest = max(stream_seconds(stream) or 0 for stream in streams)
    return [
        stream
        for stream in streams
        if stream.frames != 1 and (stream_seconds(stream) or longest) >= longest / 2
    ] or streams


def stream_labels(streams: list[av.VideoStream]) -> list[str]:
    return [f"{s.codec_context.width}x{s.codec_context.height}" for s in streams]


def _area(stream: av.VideoStream) -> int:
    return stream.codec_context.width * stream.codec_context.height


def check_declared_size(path: Path) -> None:
    """Name the size of frames too large to open. With decoders on, FFmpeg forgets it."""
    with open_video(Part(path), codec_whitelist="none") as (_, stream):
        check_size(printable(path), stream.codec_context.width, stream.codec_context.height)


def as_fraction(ratio: Any) -> Fraction:
    """A ratio of PyAV's, whose type depends on its version; 1 where the file gives none."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio else Fraction(1)


def stream_seconds(stream: av.VideoStream) -> float | None:
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
        start = (stream.start_time or 0) * (stream.time_base or 0)
        return int(tag[1]) * 3600 + int(tag[2]) * 60 + float(tag[3]) - float(start)
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return None


def declared_frames(container: InputContainer, stream: av.VideoStream, fps: float) -> int | None:
    """The frame count that the header gives or implies."""
    if container.format.name in BARE_STREAMS:
        return None
    if container.format.name == "avi":  # it counts slots, and FFmpeg shortens a cut one's duration
        return round(stream.frames * float(stream.time_base or 0) * fps) or None
    if stream.frames and stream.average_rate and fps > _LOWERED * float(stream.average_rate):
        return stream.frames  # its duration counts pauses
    seconds = stream_seconds(stream) or (container.duration or 0) / av.time_base
    return round(seconds * fps) or stream.frames or None


def recording_start(container: InputContainer, stream: av.VideoStream) -> datetime | None:
    """Apple's tag comes first: it survives editing, and has the zone."""
    tags = {name.lower(): text for name, text in (stream.metadata | container.metadata).items()}
    stated = (moment(tags.get(name)) for name in _START_TAGS)
    return next(filter(None, stated), None)


def running_rate(container: InputContainer, stream: av.VideoStream) -> float | None:
    """A file's rate while it records. Its header's average counts the pauses too."""
    declared, guessed = declared_rate(container, stream), float(stream.guessed_rate or 0)
    if not declared or guessed < _LOWERED * declared or container.format.name in BARE_STREAMS:
        return declared
    with suppress(av.FFmpegError):
        packets = islice(container.demux(stream), _FIRST_PACKETS)
        stamps = sorted({packet.pts for packet in packets if packet.pts is not None})
        if steps := [later - earlier for earlier, later in pairwise(stamps)]:
            measured = 1 / float(median_low(steps) * as_fraction(stream.time_base))
            if guessed < _LOWERED * measured:  # or else the guess is only the clock's rate
                return guessed
            return measured if measured > 2 * declared else declared
    return declared


def declared_rate(container: InputContainer, stream: av.VideoStream) -> float | None:
    if container.format.name in BARE_STREAMS:
        return float(stream.codec_context.framerate or 0) or None
    average, guessed = float(stream.average_rate or 0), float(stream.guessed_rate or 0)
    # An AVI's average counts the empty slots between frames, and DV's is its clock rate.
    return (guessed if not average or average > 1.5 * guessed > 0 else average) or None
