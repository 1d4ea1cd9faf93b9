"""One run of the decoder, from the start of a file or from a key frame."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import NamedTuple

import av

from vidsep.media.read.video.container import DECODER_LIMITS, Part, open_video
from vidsep.media.read.video.packets import identify, packets_from
from vidsep.media.read.video.timeline import PacketId

_PACKETS_IN_FLIGHT = 128  # more than any decoder holds back
_MAX_HELD = 16
_MAX_THREADS = 8

# Called with the packet at fault, or None where that is not known. It may raise to end the run.
OnDamage = Callable[[PacketId | None], None]


class Decoded(NamedTuple):
    frame: av.VideoFrame
    stamp: int | None
    packet: PacketId | None
    is_key: bool


class _Sent(NamedTuple):
    packet: PacketId
    stamp: int | None
    is_key: bool


def decode(
    parts: list[Part], start: PacketId | None, on_damage: OnDamage, *, threads: int, strict: bool
) -> Generator[Decoded, None, None]:
    """Frames in display order. A `strict` run reports faults that the decoder would hide."""
    for number in range(start.part if start else 0, len(parts)):
        yield from _decode_part(parts[number], number, start, on_damage, threads, strict)
        start = None


def _decode_part(
    part: Part, number: int, start: PacketId | None, on_damage: OnDamage, threads: int, strict: bool
) -> Generator[Decoded, None, None]:
    for seek in (True, False) if start else (False,):
        with open_video(part) as (container, stream):
            packets = packets_from(
                part.path, container, stream, start, lambda: on_damage(None), seek=seek
            )
            with closing(packets):
                if (first := next(packets, None)) is None:
                    continue  # the seek missed: read up to the packet instead
                codec = stream.codec_context
                codec.thread_type = "AUTO"
                # One more than the cores, as FFmpeg chooses: a frame often waits for the last.
                codec.thread_count = min(threads + (threads > 1), _MAX_THREADS)
                checks = {"err_detect": "explode"} if strict else {}
                codec.options = {**DECODER_LIMITS, **checks}
                # AVI stores only the order of decoding, and FFmpeg's guess at the rest is wrong.
                by_dts = container.format.name == "avi"
                yield from _frames(
                    codec, chain([first], packets), number, on_damage, by_dts, strict
                )
                return


def _frames(
    codec: av.VideoCodecContext,
    packets: Iterator[av.Packet],
    part: int,
    on_damage: OnDamage,
    by_dts: bool,
    strict: bool,
) -> Iterator[Decoded]:
    in_flight: dict[int, _Sent] = {}  # by serial number, oldest first
    held: deque[tuple[int, Decoded]] = deque()
    started = False
    for serial, packet in enumerate(chain(packets, [None])):
        identity = None
        if packet is not None:
            identity = identify(packet, part)
            if packet.is_corrupt:
                on_damage(identity)
            if not packet.is_discard:
                in_flight[serial] = _Sent(identity, packet.pts, packet.is_keyframe)
            in_flight.pop(serial - _PACKETS_IN_FLIGHT, None)
            packet.pts = serial  # comes back on the frame, and tells which packet that was
        try:
            frames = codec.decode(packet)
        except av.FFmpegError:
            frames = []
            on_damage(identity)
        for frame in frames:
            number = -1 if frame.pts is None else frame.pts
            origin, stamp, is_key = in_flight.pop(number, (None, None, False))
            if is_key and not started:  # a file that begins between key frames loses those
                for lost in [sent for earlier, sent in in_flight.items() if earlier < number]:
                    on_damage(lost.packet)
            started = True
            if frame.is_corrupt:
                on_damage(origin)
            held.append((number, Decoded(frame, frame.dts if by_dts else stamp, origin, is_key)))
        # An error while the threads drain is swallowed, and only its missing frame tells.
        drained = strict and packet is None and codec.thread_count > 1
        if drained and max(in_flight, default=-math.inf) >= serial - codec.thread_count:
            on_damage(None)
        # A B-frame comes out before the frame that it was built on, which may yet prove damaged.
        most_held = _MAX_HELD if strict and packet is not None else 0
        while held and (len(held) > most_held or not _awaits(*held[0], in_flight, by_dts)):
            yield held.popleft()[1]


def _awaits(number: int, decoded: Decoded, in_flight: dict[int, _Sent], by_dts: bool) -> bool:
    """Whether a frame that was sent before this one, and shows after it, is still to come."""
    shown = None if by_dts else decoded.stamp
    return any(
        earlier < number and (shown is None or sent.stamp is None or sent.stamp > shown)
        for earlier, sent in in_flight.items()
    )
