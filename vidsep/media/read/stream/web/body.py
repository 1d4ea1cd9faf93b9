"""A response as a file that FFmpeg can read, and what its headers say of its end."""

import gzip
import os
import re
import zlib
from http.client import HTTPResponse

from vidsep.media.read.stream import causes
from vidsep.media.read.stream.causes import ConnectionLostError
from vidsep.media.read.stream.web.client import NETWORK_ERRORS, Client

_HEAD = 64  # bytes, enough to tell a playlist, a page and MJPEG
_PARTIAL = 206  # the status of a range
_LEAST_PLACEHOLDER = 10**8  # bytes
_LONGEST_FILE = 10**12


class Body:
    """Only making one raises. A later failure goes to the client, and looks like the end.

    Attributes:
        url: where it came from, after any redirects.
        head: its first bytes.
        length: None unless the server gives one that can be believed.
        is_stored: whether the server shows that this is a file on its disk.
    """

    def __init__(self, client: Client, url: str, start: int = 0, end: int | None = None) -> None:
        self._client = client
        self._response = response = client.get(url, start, end)
        headers = response.headers
        self.url, self.content_type = response.url, headers.get("Content-Type", "").lower()
        is_packed = headers.get("Content-Encoding") == "gzip"
        if self.content_type.startswith("multipart/") or _is_placeholder(response.length):
            response.length = None  # or reading would stop there
        self.length = response.length
        has_ranges = response.status == _PARTIAL or headers.get("Accept-Ranges") == "bytes"
        self.is_stored = has_ranges or "Last-Modified" in headers or "ETag" in headers
        self._is_seekable = has_ranges and bool(self.length) and not (is_packed or start or end)
        self._source = gzip.GzipFile(fileobj=response) if is_packed else response
        self._position = self._received = 0  # of the reader, and of the response
        self._limit = end - start if end else None
        if start and response.status != _PARTIAL:
            self._pass_over(start)
        self.head = b""
        while len(self.head) < _HEAD and (data := self._receive(_HEAD - len(self.head))):
            self.head += data

    def read(self, size: int) -> bytes:
        if self._limit is not None:
            size = min(size, self._limit - self._position)
        data = self.head[self._position : self._position + size]
        if not data and size:
            if self._position != self._received and not self._resume():
                return b""
            data = self._receive(size)
        self._position += len(data)
        return data

    def read_all(self, most: int) -> bytes:
        data = bytearray()
        while more := self.read(most - len(data)):
            data += more
        return bytes(data)

    def seekable(self) -> bool:
        return self._is_seekable

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Costs nothing until the next read, since FFmpeg also seeks just to learn the size."""
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.length or 0}
        self._position = max(origins[whence] + offset, 0)
        return self._position

    def close(self) -> None:
        self._response.close()

    def _receive(self, size: int) -> bytes:
        """What has come, without waiting for the whole `size`."""
        if self._client.has_ended:
            return b""
        try:
            data = self._source.read1(size)
        except (*NETWORK_ERRORS, EOFError, zlib.error) as error:
            self._client.failure = causes.broke_off(error)
            return b""
        if not data and self._response.length:
            self._client.failure = causes.BROKE_OFF
        self._received += len(data)
        return data

    def _resume(self) -> bool:
        """Ask again, from the reader's position."""
        if self._client.has_ended or self._position >= (self.length or 0):
            return False
        self.close()
        try:
            response: HTTPResponse = self._client.get(self.url, self._position)
        except ConnectionLostError as lost:
            self._client.failure = str(lost)
            return False
        self._source = self._response = response
        if response.status != _PARTIAL:
            self._pass_over(self._position)
        self._received = self._position
        return True

    def _pass_over(self, count: int) -> None:
        """The server has ignored our range."""
        while count and (data := self._receive(min(count, 1 << 16))):
            count -= len(data)
        self._received = 0


def _is_placeholder(length: int | None) -> bool:
    """A live server that feels bound to give a length gives 0, or a huge and round one."""
    if not length or length >= _LONGEST_FILE:
        return True
    spellings = f"{length} {length + 1} {length:x} {length + 1:x}".split()
    is_round = any(re.fullmatch(".{1,2}0+", spelling) for spelling in spellings)
    return is_round and length + 1 >= _LEAST_PLACEHOLDER
