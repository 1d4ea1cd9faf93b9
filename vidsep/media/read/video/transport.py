"""MPEG transport streams that were joined end to end, or changed their video on the way."""

import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from pathlib import Path

import av

_PACKET = 188
PACKET_SIZES = (_PACKET, 192, 204)  # bare, with a timecode, with error correction
_BLOCK = 1 << 20
_PROBES = 64  # blocks searched for a change, before a whole long file is
_PAYLOAD_START = re.compile(rb"\x47(?=[\x40-\x7f].[\x10-\x1f\x30-\x3f])", re.DOTALL)
_PAT, _PMT = 0, 2  # the tables that list the programs, and a program's streams
_VIDEO_TYPES = (0x01, 0x02, 0x10, 0x1B, 0x24, 0x33, 0xEA)  # MPEG-1, 2, 4; H.264, 5, 6; VC-1
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_FLAG_LEAD = 2  # FFmpeg flags a break in the packet counter up to this many frames early
_LONGEST_DROPOUT = 1.0  # seconds; a longer hole before a key frame is a pause in the recording


def may_be_transport_stream(head: bytes) -> bool:
    """Whether sync bytes stand a packet apart. A recording may start in mid-packet."""
    return any(
        head[at : at + size + 1 : size] == b"GG" for size in PACKET_SIZES for at in range(size)
    )


def part_starts(path: Path) -> list[int]:
    """The bytes at which the video goes on under another PID or codec, beginning with 0."""
    size = path.stat().st_size
    blocks = range(0, size, _BLOCK)
    probes = sorted({*blocks[:: max(1, len(blocks) // _PROBES)], *blocks[-2:]})
    if len(probes) < len(blocks) and len(_changes(_tables(path, probes))) == 1:
        return [0]
    return _changes(_tables(path, blocks))


def _changes(tables: Iterable[tuple[int, bytes]]) -> list[int]:
    starts, announced = [0], None
    programs: dict[bytes, set[tuple[int, int]]] = {}
    current: set[tuple[int, int]] = set()
    for position, table in tables:
        if table[0] == _PAT:
            listed = {table[at : at + 2] for at in range(8, len(table) - 4, 4)}
            programs = {number: video for number, video in programs.items() if number in listed}
            announced = position
            continue
        programs[table[3:5]] = set(_video_streams(table))
        live = set().union(*programs.values())
        if current and live and not current & live:
            starts.append(announced or position)
        current, announced = live or current, None
    return starts


def _tables(path: Path, blocks: Iterable[int]) -> Iterator[tuple[int, bytes]]:
    """Each intact PAT and PMT that fits one packet, and where that packet starts."""
    with path.open("rb") as file:
        for offset in blocks:
            file.seek(offset)
            data = file.read(_BLOCK + _PACKET)
            for found in _PAYLOAD_START.finditer(data, 0, _BLOCK + 3):
                packet = data[found.start() : found.start() + _PACKET].ljust(_PACKET)
                payload = packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]
                table = payload[1 + payload[0] :] if payload else b""
                table = table[: 3 + _field(table, 1, 12)]
                if len(table) >= 16 and table[0] in (_PAT, _PMT) and _is_intact(table):
                    yield offset + found.start(), table


def _is_intact(table: bytes) -> bool:
    """MPEG's CRC is zlib's with the bits in the other order."""
    return zlib.crc32(table.translate(_BITS_REVERSED)) == 0xFFFFFFFF


def _video_streams(pmt: bytes) -> Iterator[tuple[int, int]]:
    """The type and the PID of each."""
    at = 12 + _field(pmt, 10, 12)
    while at < len(pmt) - 4:
        if pmt[at] in _VIDEO_TYPES:
            yield pmt[at], _field(pmt, at + 1, 13)
        at += 5 + _field(pmt, at + 3, 12)


def _field(table: bytes, at: int, bits: int) -> int:
    return int.from_bytes(table[at : at + 2]) & (1 << bits) - 1


def with_joins_cleared(packets: Iterator[av.Packet | None]) -> Iterator[av.Packet | None]:
    """A new recording restarts the packet counter, which FFmpeg flags as it flags a loss."""
    ahead: list[av.Packet | None] = []
    while ahead := ahead or list(islice(packets, 1)):
        packet = ahead.pop(0)
        if packet is not None and packet.is_corrupt:
            ahead += islice(packets, _FLAG_LEAD - len(ahead))
            packet.is_corrupt = not any(
                before is not None and after is not None and _is_join(before, after)
                for before, after in pairwise(chain([packet], ahead))
            )
        yield packet


def _is_join(before: av.Packet, after: av.Packet) -> bool:
    """Whether a recording starts at `after`, with no sign that frames were lost ahead of it."""
    if not after.is_keyframe or before.dts is None or after.dts is None:
        return False
    step = after.dts - before.dts
    is_dropout = 1.5 * (before.duration or step) < step < _LONGEST_DROPOUT / float(after.time_base)
    return not is_dropout
