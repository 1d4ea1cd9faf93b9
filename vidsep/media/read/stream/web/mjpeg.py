"""MJPEG from cameras that break the rules of multipart, as a stream that keeps them.

Boundaries, types and lengths are each wrong on some camera. So the pictures are found by their own
markers, and all between them is passed over.
"""

import re
from collections.abc import Callable, Iterator

_START, _END = b"\xff\xd8\xff", b"\xff\xd9"
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")  # but for restarts, which have no length
_BLOCK = 1 << 16
_LARGEST_PICTURE = 64 << 20
_TORN = b"torn"  # stands for a picture, so that it takes its time and is counted as damaged
_PART = b"--part\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"


class TidyMjpeg:
    """A file for FFmpeg. `read` gives what has come of the camera's stream, and b"" at its end."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._pictures, self._unread = pictures_in(read), memoryview(b"")

    def read(self, size: int) -> bytes:
        if not self._unread and (picture := next(self._pictures, None)):
            self._unread = memoryview(_PART % (len(picture), picture))
        data, self._unread = self._unread[:size], self._unread[size:]
        return bytes(data)


def pictures_in(read: Callable[[int], bytes]) -> Iterator[bytes]:
    """Each JPEG as soon as its last byte has come."""
    data, searched = bytearray(), 0  # 0 between pictures; otherwise `data` begins with one
    ends_are_marked = False  # a few cameras never do that
    while block := read(_BLOCK):
        data += block
        while True:
            if not searched:
                if (start := data.find(_START)) < 0:
                    del data[: 1 - len(_START)]
                    break
                del data[:start]
                searched = 2
            if not (marker := _MARKER.search(data, searched)):
                searched = max(searched, len(data) - 1) if len(data) < _LARGEST_PICTURE else 0
                del data[: 0 if searched else None]
                break
            start, end = marker.span()
            if data[start:end] == _END:
                ends_are_marked, picture = True, bytes(data[:end])
            elif _START.startswith(data[start:end]):
                end, picture = start, _TORN if ends_are_marked else bytes(data[:start])
            elif end + 2 <= len(data):  # a segment, which may hold a thumbnail with its markers
                searched = end + int.from_bytes(data[end : end + 2])
                continue
            else:
                break
            del data[:end]
            searched = 0
            yield picture
