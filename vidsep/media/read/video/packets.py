"""Reading a video's packets without decoding them."""

from array import array
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from vidsep.media.read.video.container import BARE_STREAMS, Part, demuxed, open_video
from vidsep.media.read.video.integrity import is_closing_boundary, loss_detector
from vidsep.media.read.video.timeline import PacketId
from vidsep.media.read.video.transport import with_joins_cleared

# These have no index, and timestamps that may jump, so they are searched by position.
_SEEK_BY_BYTE = (*BARE_STREAMS, "mpegts", "mpeg")
_SEEK_MARGIN = 1 << 16
_MAX_READ_FAILURES = 100
_ONE_FRAME_A_PACKET = ("h264", "hevc", "av1", "vp9", "mpeg2video", "mjpeg", "prores", "ffv1")


def identify(packet: av.Packet, part: int) -> PacketId:
    return PacketId(packet.pos, packet.size, packet.dts if packet.pts is None else packet.pts, part)


def packets_from(
    path: Path,
    container: InputContainer,
    stream: av.VideoStream,
    start: PacketId | None,
    on_loss: Callable[[], None],
    *,
    seek: bool,
) -> Generator[av.Packet, None, None]:
    """The stream's packets from `start` on; none, if a seek lands beyond it."""
    if start and start.position is not None and seek:
        with suppress(av.FFmpegError):
            if container.format.name in _SEEK_BY_BYTE:
                container.seek(max(0, start.position - _SEEK_MARGIN), unsupported_byte_offset=True)
            elif start.seek_stamp is not None:
                container.seek(start.seek_stamp, stream=stream)
    for packet in _packets(path, container, stream):
        if packet is None:
            if start is None:
                on_loss()
        elif start is None or start.is_same(identify(packet, start.part)):
            start = None
            yield packet
        elif seek and (packet.pos or 0) > (start.position or 0):
            return


def _packets(
    path: Path, container: InputContainer, stream: av.VideoStream
) -> Iterator[av.Packet | None]:
    """None marks a place where the demuxer stepped over damage, as it mostly does in silence."""
    packets = _as_demuxed(path, container, stream)
    return with_joins_cleared(packets) if container.format.name == "mpegts" else packets


def _as_demuxed(
    path: Path, container: InputContainer, stream: av.VideoStream
) -> Iterator[av.Packet | None]:
    follows_loss = loss_detector(container, stream)
    read_to = 0
    for _ in range(_MAX_READ_FAILURES):
        try:
            for packet in demuxed(container):
                read_to = (packet.pos or 0) + packet.size
                if follows_loss(packet):
                    yield None
                if packet.stream_index == stream.index:
                    yield packet
            return
        except av.FFmpegError:
            if container.format.name == "mpjpeg" and is_closing_boundary(path, read_to):
                return
            yield None


def skim(part: Part, first_stamp: int, seconds: float) -> Iterator[tuple[int, PacketId | None]]:
    """Each frame's timestamp, and a key frame's packet, up to the last key frame before `seconds`.

    Gives nothing unless the packets can be trusted to number the frames as the decoder would.
    """
    stamps, keys = array("q"), {}
    with open_video(part) as (container, stream):
        codec, kind = stream.codec_context, container.format.name
        unordered = kind == "avi" and codec.has_b_frames
        if codec.name not in _ONE_FRAME_A_PACKET or kind == "mpeg" or unordered:
            return
        last_stamp = first_stamp + seconds / float(stream.time_base or 1)
        for packet in _packets(part.path, container, stream):
            if packet is None or packet.pts is None or packet.is_corrupt:
                break
            if packet.is_discard:
                continue
            stamps.append(packet.pts)
            if packet.is_keyframe and packet.pos is not None:
                keys[packet.pts] = identify(packet, 0)
                if packet.pts >= last_stamp:
                    break
    # Only a later key frame proves that all the frames shown before one have been counted.
    last_key = max((stamp for stamp in list(keys)[:-1] if stamp < last_stamp), default=first_stamp)
    ordered = np.sort(stamps)
    steady = np.all(np.diff(ordered) > 0) and list(keys) == sorted(keys)
    if steady and stamps and ordered[0] == first_stamp:
        for stamp in map(int, ordered[ordered <= last_key]):
            yield stamp, keys.get(stamp)
