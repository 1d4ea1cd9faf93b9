"""Signs of damage in a container, which FFmpeg steps over without telling its caller."""

import re
from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path

import av
from av.container import InputContainer

from vidsep.media.checks import first_bytes
from vidsep.media.read.video.transport import PACKET_SIZES

# Given every packet in turn, says whether something was lost just before it.
LossDetector = Callable[[av.Packet], bool]

_MATROSKA_OVERHEAD = 512  # bytes between two packets, at most
_AVI_CHUNK_HEADER = 8
_GIF_OVERHEAD = 1 << 16
_BOUNDARY_BYTES = 256  # MIME allows a boundary 70


def loss_detector(container: InputContainer, stream: av.VideoStream) -> LossDetector:
    kind = container.format.name
    if kind.startswith("matroska") and "alpha_mode" not in map(str.lower, stream.metadata):
        return _unread_bytes()  # alpha is stored beside the packets, and would look like a loss
    if kind == "avi":
        return _skipped_index_entries(stream)
    if kind == "gif":  # the rest of a broken GIF comes as one impossibly large frame
        largest = 2 * stream.codec_context.width * stream.codec_context.height + _GIF_OVERHEAD
        return lambda packet: packet.size > largest
    return lambda packet: False


def _unread_bytes() -> LossDetector:
    read_to = 0

    def follows_loss(packet: av.Packet) -> bool:
        nonlocal read_to
        gap = (packet.pos or 0) - read_to if read_to else 0
        read_to = max(read_to, packet.pos or 0) + packet.size
        return gap > _MATROSKA_OVERHEAD

    return follows_loss


def _skipped_index_entries(stream: av.VideoStream) -> LossDetector:
    entries = stream.index_entries
    expected: int | None = None

    def follows_loss(packet: av.Packet) -> bool:
        nonlocal expected
        if packet.stream_index != stream.index or packet.pos is None:
            return False
        chunk = packet.pos - _AVI_CHUNK_HEADER
        if expected is None:
            expected = bisect_left(range(len(entries)), chunk, key=lambda at: entries[at].pos)
        lost = False
        while expected < len(entries) and (entry := entries[expected]).pos <= chunk:
            lost |= entry.pos < chunk and entry.size > 0
            expected += 1
        return lost

    return follows_loss


def is_closing_boundary(path: Path, position: int) -> bool:
    """Whether only its last boundary is left of a multipart stream. FFmpeg calls that damage."""
    with path.open("rb") as file:
        file.seek(position)
        return re.fullmatch(rb"\s*(--[ -~]*)?\s*", file.read(_BOUNDARY_BYTES)) is not None


def is_cut_short(path: Path, container: InputContainer, stream: av.VideoStream) -> bool:
    """Whether the file is shorter than its own structure says. The frame count is no evidence."""
    head, size, kind = first_bytes(path), path.stat().st_size, container.format.name
    if kind.startswith("mov") and len(stream.index_entries):
        last = stream.index_entries[len(stream.index_entries) - 1]
        return last.pos + last.size > size
    if kind.startswith("matroska") and (at := head.find(b"\x18\x53\x80\x67") + 4) > 4:
        width = 9 - head[at].bit_length()  # the segment's length, as an EBML number
        unknown = (1 << 7 * width) - 1
        length = int.from_bytes(head[at : at + width]) & unknown
        return length != unknown and at + width + length > size
    if kind == "avi":
        return _riff_end(path, size) > size
    if kind == "mpegts":
        return all(size % packet_size for packet_size in PACKET_SIZES)
    if kind == "gif":
        with path.open("rb") as file:
            file.seek(-1, 2)
            return file.read() != b";"
    return False


def _riff_end(path: Path, size: int) -> int:
    """Where an AVI should end. One over a gigabyte is a chain of RIFF chunks."""
    end = 0
    with path.open("rb") as file:
        while end < size and (header := file.read(8)).startswith(b"RIFF"):
            end = file.seek(end + 8 + int.from_bytes(header[4:], "little"))
    return end
