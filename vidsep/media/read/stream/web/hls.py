"""The playlists, segments and keys that FFmpeg asks for while it plays HLS."""

import base64
import io
import logging
import re
from urllib.parse import urljoin

import av

from vidsep.media.read.stream.causes import ConnectionLostError
from vidsep.media.read.stream.web.body import Body
from vidsep.media.read.stream.web.client import Client, RefusedError

_log = logging.getLogger(__name__)
_LARGEST_PLAYLIST, _LARGEST_SEGMENT = 16 << 20, 256 << 20  # bytes; the second if it is encrypted
_LINK = re.compile(r'^[^#\s].*?(?=\s*$)|(?<=URI=")[^"\n]+', re.MULTILINE)
_ENCRYPTED = "crypto+"  # FFmpeg's prefix to the URL of such a segment


def is_playlist(body: Body) -> bool:
    return body.head.startswith(b"#EXTM3U")


class Playlist(io.BytesIO):
    """With whole URLs, since FFmpeg cannot know where a redirect has led us."""

    def __init__(self, body: Body, name: str) -> None:
        text = body.read_all(_LARGEST_PLAYLIST).decode(errors="replace")
        body.close()
        super().__init__(_LINK.sub(lambda link: _joined(body.url, link[0]), text).encode())
        self.name = name  # where FFmpeg will ask for it again


def _joined(base: str, link: str) -> str:
    try:
        return urljoin(base, link)
    except ValueError:
        return link


class Parts:
    """Opens them for one connection.

    Attributes:
        refusal: why the server last refused one. That is a hole in the stream, and not its end.
    """

    def __init__(self, client: Client, name: str) -> None:
        self._client, self._name = client, name
        self.refusal: str | None = None
        self._is_playing = False  # until then a refusal may be the cause of a failure, told as such

    def open(self, url: str, flags: int, options: dict[str, str]) -> Body | io.BytesIO:
        """PyAV's `io_open`. What cannot be had is an empty file."""
        try:
            if not self._client.has_ended:
                return self._fetch(url, options)
        except RefusedError as refusal:
            if self._is_playing and self.refusal is None:
                self._warn(str(refusal))
            self.refusal = str(refusal)
        except ConnectionLostError as lost:
            self._client.failure = str(lost)
        return io.BytesIO()

    def begin_playing(self) -> None:
        self._is_playing = True
        if self.refusal:
            self._warn(self.refusal)

    def _warn(self, refusal: str) -> None:
        _log.warning("%s: a part of the stream is missing: %s", self._name, refusal)

    def _fetch(self, url: str, options: dict[str, str]) -> Body | io.BytesIO:
        start, end = (int(options.get(key, 0)) for key in ("offset", "end_offset"))
        body = Body(self._client, url.removeprefix(_ENCRYPTED), start, end or None)
        if url.startswith(_ENCRYPTED):
            data = body.read_all(_LARGEST_SEGMENT)
            body.close()
            return io.BytesIO(_decrypted(data, options))
        return Playlist(body, url) if is_playlist(body) else body


def _decrypted(data: bytes, options: dict[str, str]) -> bytes:
    """By FFmpeg, since Python has no AES."""
    url = "crypto:data:application/octet-stream;base64," + base64.b64encode(data).decode()
    settings = {key: options[key] for key in ("key", "iv")} | {"protocol_whitelist": "crypto,data"}
    try:
        with av.open(url, "r", format="data", container_options=settings) as container:
            return b"".join(bytes(packet) for packet in container.demux() if packet.size)
    except av.FFmpegError:
        raise ConnectionLostError("a segment cannot be decrypted") from None
