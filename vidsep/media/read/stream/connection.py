"""One connection to a source: what it carries, its packets, and why it ended."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import av

from vidsep.core.errors import InputError
from vidsep.media.checks import check_size
from vidsep.media.read.source import DEFAULT_FPS
from vidsep.media.read.stream import causes
from vidsep.media.read.stream.address import WITHOUT_TIMESTAMPS, Address
from vidsep.media.read.stream.cameras import find_mac_camera
from vidsep.media.read.stream.causes import ConnectionLostError
from vidsep.media.read.stream.demuxer import Demuxer, Nature, open_container
from vidsep.media.read.stream.web.opening import open_web
from vidsep.media.read.video import container as header

_CAMERA_POLL = 0.005  # seconds; a camera says "try again" until it has a frame
_NATURES: dict[str, Nature] = {"file": "recording", "pipe": "either"}
# It opens well enough, and then cannot go back to its first frame.
_STREAMED_MP4 = "an MP4 with its index at the end cannot be piped or streamed; give the file itself"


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
    nature: Nature


@contextmanager
def connect(
    address: Address, fps: float | None, timeout: float, is_closed: Callable[[], bool]
) -> Iterator[tuple[Contents, Iterator[av.Packet]]]:
    """Raises ConnectionLostError if it fails or breaks off.

    Any wait for the source that can be broken off is, once `is_closed`.
    """
    opening: AbstractContextManager[Demuxer] = (
        open_web(address, timeout, is_closed)
        if address.kind == "web"
        else _open_directly(address, timeout)
    )
    with opening as demuxer:
        try:
            contents = _contents(address, demuxer, fps)
        except InputError as error:  # a camera that is starting up may offer no video yet
            cause = str(error).removeprefix(f"{address.name}: ")
            raise ConnectionLostError(demuxer.failure() or cause) from None
        with closing(_packets(address, demuxer, contents, is_closed)) as packets:
            yield contents, packets


@contextmanager
def _open_directly(address: Address, timeout: float) -> Iterator[Demuxer]:
    url = find_mac_camera(address.url, address.mac_camera) if address.mac_camera else address.url
    if url is None:
        raise ConnectionLostError(causes.NO_CAMERA)
    with open_container(address, timeout, url, format=address.format) as container:
        yield Demuxer(container, _NATURES.get(address.kind, "live"))


def _contents(address: Address, demuxer: Demuxer, fps: float | None) -> Contents:
    container, is_live = demuxer.container, demuxer.nature == "live"
    streams = header.lasting(header.video_streams(address.name, container))
    video = max(streams, key=lambda each: each.codec_context.width * each.codec_context.height)
    check_size(address.name, video.codec_context.width, video.codec_context.height)
    sound = next((stream for stream in container.streams.audio if stream.codec_context), None)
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
        demuxer.nature,
    )


def _packets(
    address: Address, demuxer: Demuxer, contents: Contents, is_closed: Callable[[], bool]
) -> Generator[av.Packet, None, None]:
    container, cause, has_begun = demuxer.container, None, False
    own = _copied if address.kind == "camera" else lambda packet: packet
    while not is_closed():
        try:
            # A camera's own packets must all be gone before it is closed. So no name holds one, and
            # no error leaves here whose traceback might.
            for packet in map(own, header.demuxed(container)):
                has_begun = True
                if packet.stream_index in (contents.video_index, contents.sound_index):
                    yield packet
        except BlockingIOError:
            time.sleep(_CAMERA_POLL)
            continue
        except (av.FFmpegError, OSError) as error:
            is_mp4 = "mp4" in container.format.name and address.kind != "file"
            cause = _STREAMED_MP4 if is_mp4 and not has_begun else causes.broke_off(error)
        break
    if cause := demuxer.failure() or cause:
        raise ConnectionLostError(cause)


def _copied(packet: av.Packet) -> av.Packet:
    """A camera lends its own few buffers, and takes them back when it is closed."""
    copy = av.Packet(packet.size)
    copy.update(bytes(packet))
    copy.pts, copy.dts, copy.is_keyframe = packet.pts, packet.dts, packet.is_keyframe
    copy.is_corrupt = packet.is_corrupt
    if packet.stream is not None:
        copy.stream = packet.stream
    return copy
