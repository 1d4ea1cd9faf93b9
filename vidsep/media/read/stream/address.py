"""What the user's SOURCE stands for, and how FFmpeg is to open it."""

import os
import re
import ssl
import stat
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from vidsep.core.errors import InputError
from vidsep.core.urls import hide_passwords, is_url
from vidsep.media.checks import first_bytes
from vidsep.media.names import printable
from vidsep.media.read.stream.cameras import mac_cameras, windows_cameras
from vidsep.media.read.video.container import BARE_STREAMS, FORMATS

_PICTURE_PIPES = ("png_pipe", "ppm_pipe", "pgm_pipe", "bmp_pipe")
WITHOUT_TIMESTAMPS = (*BARE_STREAMS, *_PICTURE_PIPES)
_SCHEMES = ("rtsp", "rtsps", "http", "https")
# Without "file", so that no server can make us read this computer's files.
_RTSP_PROTOCOLS = "rtsps,tcp,tls,httpproxy,rtp,udp"
_WEB_FORMATS = (*FORMATS, "hls", "aac", "mp3")  # the last two are the sound of HLS
# AVFMT_FLAG_NONBLOCK, which has no name as an option. A read that blocks on a stalled camera would
# keep the device for ever.
_NO_BLOCKING = "+4"
_MAC_CAMERA_FPS = 30.0  # FFmpeg asks for 29.97, which most cameras refuse
_HOST = re.compile(r"(\[[\da-f:.%\w]+\]|[\w.-]+)(:\d*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    name: str  # for messages
    kind: Literal["camera", "rtsp", "web", "pipe", "file"]
    url: str = field(repr=False)  # may hold a password
    options: dict[str, str] = field(default_factory=dict)
    format: str | None = None
    verify: bool = True  # whether a server must have a valid certificate
    mac_camera: str | None = None  # its name, since its number may change


def locate(source: str, fps: float | None = None, *, verify: bool = True) -> Address:
    """`fps` is asked of a camera."""
    if not source:
        raise InputError("the source's name is empty")
    if source == "-":
        if os.isatty(0):
            raise InputError("standard input: is a terminal; pipe a video into it")
        return Address("standard input", "pipe", "fd:", _local_options("fd"))
    if re.fullmatch("[0-9]{1,4}", source):
        return _camera(int(source), fps)
    if is_url(source):
        return _network(source, verify)
    return _local(source, fps)


def _local_options(protocol: str) -> dict[str, str]:
    formats = ",".join((*FORMATS, *_PICTURE_PIPES))
    return {"protocol_whitelist": protocol, "format_whitelist": formats}


def _local(source: str, fps: float | None) -> Address:
    name, path = printable(hide_passwords(source)), Path(source)
    if os.path.realpath(source).startswith("/dev/video"):
        return Address(name, "camera", source, _v4l2_options(fps), "v4l2")
    if not os.path.lexists(source):
        raise InputError(f"{name}: no such file, and neither a camera's number nor a URL")
    is_pipe = path.exists() and stat.S_ISFIFO(path.stat().st_mode)
    if not is_pipe:
        first_bytes(path)  # refuses what is not an ordinary file
    return Address(name, "pipe" if is_pipe else "file", f"file:{source}", _local_options("file"))


def _frame_rate(fps: float | None) -> dict[str, str]:
    return {"framerate": f"{fps:g}"} if fps else {}


def _v4l2_options(fps: float | None) -> dict[str, str]:
    # Frames that FFmpeg kept from its first look would hold the camera's buffers past its closing.
    return {**_frame_rate(fps), "fflags": f"{_NO_BLOCKING}+nobuffer"}


def _camera(number: int, fps: float | None) -> Address:
    name, system = f"camera {number}", sys.platform
    if system == "darwin":
        if found := mac_cameras().get(str(number)):
            rate = _frame_rate(fps or _MAC_CAMERA_FPS)
            return Address(name, "camera", f"{number}:none", rate, "avfoundation", mac_camera=found)
    elif system == "win32":
        if number < len(cameras := windows_cameras()):
            options = {**_frame_rate(fps), "fflags": _NO_BLOCKING}
            return Address(name, "camera", f"video={cameras[number]}", options, "dshow")
    else:
        return Address(name, "camera", f"/dev/video{number}", _v4l2_options(fps), "v4l2")
    raise InputError(f"{name}: no such camera")


def _network(source: str, verify: bool) -> Address:
    name = printable(hide_passwords(source))
    scheme, rest = source.split("://", 1)
    scheme = scheme.lower()
    if scheme not in _SCHEMES:
        raise InputError(f"{name}: a URL must begin with one of {', '.join(_SCHEMES)}")
    user, place = _split_off_user(rest)
    if not _HOST.fullmatch(_authority(place)):
        raise InputError(f"{name}: the URL has no valid host and port")
    login = quote(os.fsencode(user), safe="%:") + "@" if user else ""
    url = f"{scheme}://{login}{place}"
    # Frames held back to guess a rate would lose their time of arrival.
    options = {"fpsprobesize": "0"}
    if scheme.startswith("rtsp"):
        return Address(name, "rtsp", url, options | _rtsp_options(scheme, verify), verify=verify)
    options |= {
        "protocol_whitelist": "none",  # we do the fetching
        "format_whitelist": ",".join(_WEB_FORMATS),
    }
    return Address(name, "web", url, options, verify=verify)


def _rtsp_options(scheme: str, verify: bool) -> dict[str, str]:
    options = {
        "protocol_whitelist": f"{scheme},{_RTSP_PROTOCOLS}",  # a redirect may not drop TLS
        "format_whitelist": ",".join((*FORMATS, "rtsp")),
        "rtsp_flags": "prefer_tcp",  # UDP loses packets, and each loss smears the picture
        "tls_verify": str(int(verify)),  # for plain rtsp too, which may redirect
    }
    # The TLS library in PyAV's wheel does not know where this system keeps its certificates.
    if verify and (certificates := ssl.get_default_verify_paths().cafile):
        options["ca_file"] = certificates
    return options


def _authority(rest: str) -> str:
    return re.split("[/?#]", rest, maxsplit=1)[0]


def _split_off_user(rest: str) -> tuple[str, str]:
    """The user with the password, and what follows their @.

    People type a password as it is. One with / ? or # ends the host too soon, so the standard's
    reading is taken only if it gives something like a host.
    """
    user, _, host = _authority(rest).rpartition("@")
    if _HOST.fullmatch(host) and (not user or host == "localhost" or re.search("[.:]", host)):
        return user, rest[len(user) :].removeprefix("@")
    user, _, place = rest.rpartition("@")
    return user, place
