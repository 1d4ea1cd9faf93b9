"""Counting what was wrong with a video, for its warnings."""

from threading import Lock

from vidsep.media.read.source import count_frames
from vidsep.media.read.video.timeline import PacketId


class Faults:
    """Keeps the `warnings` up to date. A fault met on several passes counts once."""

    def __init__(self, warnings: dict[str, str], declared_frames: int, cut_short: bool) -> None:
        self._warnings = warnings
        self._declared_frames = declared_frames
        self._cut_short = cut_short
        self._places: set[int | None] = set()
        self._first: dict[str, int] = {}
        self._amount_read = ""
        self._lock = Lock()

    def damaged(self, index: int, packet: PacketId | None) -> None:
        with self._lock:
            self._places.add(packet.position if packet else None)
            self._is_first("damaged", index)
            self._describe_damage()

    def resized(self, index: int, size: str, usual_size: str) -> None:
        with self._lock:
            if self._is_first("resized", index):
                self._warnings["resized"] = (
                    f"the size changes to {size} at frame {index};"
                    f" frames of another size were scaled to {usual_size}"
                )

    def finished(self, frames: int, seconds: float) -> None:
        with self._lock:
            of = f" of about {self._declared_frames}" if self._declared_frames > frames else ""
            self._amount_read = f": {count_frames(frames)}{of} could be read ({seconds:.1f} s)"
            self._describe_damage()

    def _is_first(self, fault: str, index: int) -> bool:
        self._first[fault] = min(index, self._first.get(fault, index))
        return self._first[fault] == index

    def _describe_damage(self) -> None:
        faults = ["cut short"] if self._cut_short and self._amount_read else []
        if self._places:
            first = self._first["damaged"]
            faults.append(
                f"damaged in at least {count_frames(len(self._places))}, from about frame {first}"
            )
        if faults:
            self._warnings["damaged"] = f"the video is {' and '.join(faults)}{self._amount_read}"
