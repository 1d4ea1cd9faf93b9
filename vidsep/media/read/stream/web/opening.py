"""Open an http or https source, by what its server sends."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from vidsep.media.read.stream import causes
from vidsep.media.read.stream.address import Address
from vidsep.media.read.stream.causes import ConnectionLostError
from vidsep.media.read.stream.demuxer import Demuxer, open_container
from vidsep.media.read.stream.web.body import Body
from vidsep.media.read.stream.web.client import Client
from vidsep.media.read.stream.web.hls import Parts, Playlist, is_playlist
from vidsep.media.read.stream.web.login import without_login
from vidsep.media.read.stream.web.mjpeg import TidyMjpeg

_PAGE = "not a video but a web page, perhaps one to log in; give the URL of the stream itself"
_HTML = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|!--|html|head|body|script|meta|form)", re.I)
_PART_HEAD = re.compile(rb"\s*--[ -~]+\r?\n|[ -~\s]*\ncontent-(type|length):", re.I)


@contextmanager
def open_web(address: Address, timeout: float, is_closed: Callable[[], bool]) -> Iterator[Demuxer]:
    with (
        closing(Client(verify=address.verify, timeout=timeout, is_closed=is_closed)) as client,
        closing(Body(client, address.url)) as body,
    ):
        if _HTML.match(body.head):
            raise ConnectionLostError(_PAGE)
        if is_playlist(body):
            demuxer = _open_hls(address, timeout, client, body)
        else:
            demuxer = _open_body(address, timeout, client, body)
        with demuxer.container:
            yield demuxer


def _open_hls(address: Address, timeout: float, client: Client, body: Body) -> Demuxer:
    parts, playlist = Parts(client, address.name), Playlist(body, without_login(address.url))
    # Or FFmpeg would take our files for connections of its own.
    address = replace(address, options=address.options | {"http_persistent": "0"})
    try:
        container = open_container(address, timeout, playlist, format="hls", io_open=parts.open)
    except ConnectionLostError as lost:
        raise ConnectionLostError(client.failure or parts.refusal or str(lost)) from None
    parts.begin_playing()
    return Demuxer(container, "recording" if container.duration else "live", lambda: client.failure)


def _open_body(address: Address, timeout: float, client: Client, body: Body) -> Demuxer:
    is_mjpeg = body.content_type.startswith("multipart/") or _PART_HEAD.match(body.head)
    file, format = (TidyMjpeg(body.read), "mpjpeg") if is_mjpeg else (body, None)
    try:
        container = open_container(address, timeout, file, format=format)
    except ConnectionLostError as lost:
        cause = causes.HUNG_UP if is_mjpeg or not body.head else str(lost)
        cause = _PAGE if "html" in body.content_type else cause
        raise ConnectionLostError(client.failure or cause) from None
    if body.length is None:
        return Demuxer(container, "live", lambda: client.failure)
    is_recording = body.is_stored or container.duration
    return Demuxer(container, "recording" if is_recording else "either", lambda: client.failure)
