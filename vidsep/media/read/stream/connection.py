"""One connection to a source: what it carries, its packets, and why it ended."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Literal

import av
from av.container import InputContainer

from vidsep.media.checks import check_size
from vidsep.media.read.source import DEFAULT_FPS
from vidsep.media.read.stream.address import WITHOUT_TIMESTAMPS, Address
from vidsep.media.read.video import container as header

_CAMERA_POLL = 0.005  # seconds; a Mac's camera says "try again" until it has a frame
_NOT_VIDEO = "not a video in a format that can be read"
_CAUSES: dict[type[Exception], str] = {
    av.error.HTTPUnauthorizedError: "the user name or password is missing or wrong (401)",
    av.error.HTTPForbiddenError: "the server forbids it (403)",
    av.error.HTTPNotFoundError: "the server has no such stream (404)",
    av.error.InvalidDataError: _NOT_VIDEO,
    av.error.ArgumentError: _NOT_VIDEO,  # which is how the list of formats refuses one
    av.error.EOFError: "it ended before its first frame",
}


class ConnectionLostError(Exception):
    """Its text is the cause. Unlike PyAV's errors, it never holds the URL."""


@dataclass(frozen=True)
class Contents:
    """What a connection carries. This outlives it, as PyAV's streams do not."""

    video_index: int
    video: av.VideoCodecContext
    tick: Fraction
    timing: Literal["pts", "dts", "count", "arrival"]  # what gives a frame its time
    fps: float  # true if frames are counted, and otherwise only a hint
    fps_is_assumed: bool
    sample_aspect: Fraction
    sound_index: int | None
    sound: av.AudioCodecContext | None
    sound_tick: Fraction
    is_live: bool  # it goes on whether or not we keep up, and has no end


@contextmanager
def connect(
    address: Address, fps: float | None, timeout: float
) -> Iterator[tuple[Contents, Iterator[av.Packet]]]:
    """Raises ConnectionLostError if it fails, or if a live source stalls or ends."""
    patience = timeout if address.kind in ("camera", "network") else None
    began = time.monotonic()
    try:
        container = av.open(
            address.url,
            "r",
            format=address.format,
            options=header.DECODER_LIMITS,
            container_options=address.options,
            timeout=patience,
            **header.LENIENT_TAGS,
        )
    except (av.FFmpegError, OSError, ValueError) as error:
        if patience and time.monotonic() - began >= patience:
            raise ConnectionLostError(f"no answer for {patience:g} s") from None
        raise ConnectionLostError(_why_not_opened(address, error)) from None
    with container:
        contents = _contents(address, container, fps)
        packets = _packets(container, contents, patience)
        if "mp4" in container.format.name and address.kind != "file":
            packets = _of_streamed_mp4(packets)
        yield contents, map(_copied, packets) if address.kind == "camera" else packets


def _why_not_opened(address: Address, error: Exception) -> str:
    if address.kind == "camera":
        is_missing = isinstance(error, FileNotFoundError)
        return "no such camera" if is_missing else f"cannot be opened: {_system_words(error)}"
    if cause := _CAUSES.get(type(error)):
        return cause
    if address.kind != "network":
        return f"cannot be read: {_system_words(error)}"
    if getattr(error, "errno", None) != errno.EIO:
        return f"cannot connect: {_system_words(error)}"
    # FFmpeg gives one code for all of these.
    cause = "cannot connect: the host is unknown, or it hung up before any picture"
    if address.options.get("tls_verify") == "1":
        return f"{cause}, or its certificate is not trusted (--insecure accepts any)"
    return cause


def _system_words(error: Exception) -> str:
    return getattr(error, "strerror", None) or type(error).__name__


def _contents(address: Address, container: InputContainer, fps: float | None) -> Contents:
    streams = header.lasting(header.video_streams(address.name, container))
    video = max(streams, key=lambda each: each.codec_context.width * each.codec_context.height)
    check_size(address.name, video.codec_context.width, video.codec_context.height)
    sound = next((stream for stream in container.streams.audio if stream.codec_context), None)
    is_live = address.kind == "camera" or (address.kind == "network" and _is_endless(container))
    rate = header.declared_rate(container, video)
    timing: Literal["pts", "dts", "count", "arrival"] = "pts"
    if container.format.name in WITHOUT_TIMESTAMPS:
        timing, rate = "arrival" if is_live and not fps else "count", fps or rate
    elif container.format.name == "avi":  # which stores only the order of decoding
        timing = "dts"
    return Contents(
        video.index,
        video.codec_context,
        header.as_fraction(video.time_base),
        timing,
        rate or DEFAULT_FPS,
        timing == "count" and not rate,
        header.as_fraction(video.sample_aspect_ratio),
        sound.index if sound else None,
        sound.codec_context if sound else None,
        header.as_fraction(sound.time_base if sound else None),
        is_live,
    )


def _is_endless(container: InputContainer) -> bool:
    """As against a file on a web server, whose events would repeat with each new connection."""
    if container.format.name in ("rtsp", "mpjpeg"):
        return True
    if container.format.name == "hls":
        return not container.duration
    return (container.size or 0) <= 0


def _packets(
    container: InputContainer, contents: Contents, patience: float | None
) -> Iterator[av.Packet]:
    last_picture = time.monotonic()

    def check_for_stall() -> None:
        if patience and time.monotonic() - last_picture >= patience:
            raise ConnectionLostError(f"no picture for {patience:g} s") from None

    while True:
        try:
            for packet in header.demuxed(container):
                if packet.stream_index == contents.video_index:
                    yield packet
                    last_picture = time.monotonic()
                    continue
                check_for_stall()  # the sound may go on alone
                if packet.stream_index == contents.sound_index:
                    yield packet
        except BlockingIOError:
            check_for_stall()
            time.sleep(_CAMERA_POLL)
            continue
        except (av.FFmpegError, OSError) as error:
            check_for_stall()
            raise ConnectionLostError(f"the stream broke off ({_system_words(error)})") from None
        check_for_stall()
        if contents.is_live:
            raise ConnectionLostError("the stream broke off")
        return


def _of_streamed_mp4(packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
    """It opens well enough, and then cannot go back to its first frame."""
    try:
        yield from islice(packets, 1)
    except ConnectionLostError:
        cause = "an MP4 with its index at the end cannot be piped or streamed; give the file itself"
        raise ConnectionLostError(cause) from None
    yield from packets


def _copied(packet: av.Packet) -> av.Packet:
    """A camera lends its own few buffers, and takes them back when it is closed."""
    copy = av.Packet(packet.size)
    copy.update(bytes(packet))
    copy.pts, copy.dts, copy.is_keyframe = packet.pts, packet.dts, packet.is_keyframe
    copy.is_corrupt = packet.is_corrupt
    return copy
