"""FFmpeg's end of a connection."""

import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import av
from av.container import InputContainer

from vidsep.media.read.stream import causes
from vidsep.media.read.stream.address import Address
from vidsep.media.read.stream.causes import ConnectionLostError
from vidsep.media.read.video import container as header

# What is live goes on whether or not we keep up, and has no end. The events of a recording would
# repeat with each new connection. Only time can tell which a pipe is, or some servers' streams.
Nature = Literal["live", "recording", "either"]


class Demuxer(NamedTuple):
    container: InputContainer
    nature: Nature
    failure: Callable[[], str | None] = lambda: None  # one that FFmpeg has taken for the end


def open_container(address: Address, timeout: float, file: Any, **how: Any) -> InputContainer:
    """`file` and `how` are those of `av.open`."""
    patience = None if address.kind in ("pipe", "file") else timeout
    began = time.monotonic()
    try:
        return av.open(
            file,
            "r",
            options=header.DECODER_LIMITS,
            container_options=address.options,
            timeout=patience,
            **header.LENIENT_TAGS,
            **how,
        )
    except (av.FFmpegError, OSError, ValueError) as error:
        if patience and time.monotonic() - began >= patience:
            raise ConnectionLostError(causes.no_answer(patience)) from None
        raise ConnectionLostError(causes.why_not_opened(address, error)) from None
