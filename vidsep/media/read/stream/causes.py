"""Why a connection failed or ended, in words that never hold the URL."""

import errno
from http.client import responses

import av

from vidsep.media.read.stream.address import Address

NOT_VIDEO = "not a video in a format that can be read"
BROKE_OFF = "the stream broke off"
HUNG_UP = "it hung up before any picture"
NO_CAMERA = "no such camera"
INSECURE_HINT = "(--insecure accepts any)"
_STATUSES = {
    401: "the user name or password is missing or wrong",
    403: "the server forbids it",
    404: "the server has no such stream",
}


class ConnectionLostError(Exception):
    """Its text is the cause."""


def refusal(status: int) -> str:
    words = _STATUSES.get(status, f"the server answers {responses.get(status, 'with an error')}")
    return f"{words} ({status})"


def no_answer(seconds: float) -> str:
    return f"no answer for {seconds:g} s"


def broke_off(error: BaseException) -> str:
    return f"{BROKE_OFF} ({system_words(error)})"


def system_words(error: BaseException) -> str:
    return getattr(error, "strerror", None) or type(error).__name__


_OF_FFMPEG: dict[type[Exception], str] = {
    av.error.HTTPUnauthorizedError: refusal(401),
    av.error.HTTPForbiddenError: refusal(403),
    av.error.HTTPNotFoundError: refusal(404),
    av.error.InvalidDataError: NOT_VIDEO,
    av.error.ArgumentError: NOT_VIDEO,  # which is how the list of formats refuses one
    av.error.EOFError: "it ended before its first frame",
}


def why_not_opened(address: Address, error: Exception) -> str:
    """`error` is what FFmpeg said."""
    if address.kind == "camera":
        is_missing = isinstance(error, FileNotFoundError)
        return NO_CAMERA if is_missing else f"cannot be opened: {system_words(error)}"
    if address.kind == "rtsp" and isinstance(error, av.error.ArgumentError):
        return "its answer is invalid, or it redirects to where no certificate can be verified"
    if cause := _OF_FFMPEG.get(type(error)):
        return cause
    if address.kind != "rtsp":
        return f"cannot be read: {system_words(error)}"
    if getattr(error, "errno", None) != errno.EIO:
        return f"cannot connect: {system_words(error)}"
    # FFmpeg gives one code for all of these. An rtsp server may redirect to rtsps.
    cause = f"cannot connect: the host is unknown, or {HUNG_UP}"
    if address.verify:
        return f"{cause}, or an rtsps certificate is not trusted {INSECURE_HINT}"
    return cause
