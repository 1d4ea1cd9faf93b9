"""File names: what a suffix promises, and how a name is shown in a message."""

import os
import re
from pathlib import Path

PathName = str | os.PathLike[str]

_IMAGE_SUFFIX = re.compile(r"\.(png|jpe?g|jpe|jfif|bmp|tiff?|webp|p[abgpn]m)", re.IGNORECASE)
_VIDEO_SUFFIX = re.compile(
    r"\.(mp4|m4v|mov|3gp|3g2|avi|mkv|webm|mts|m2ts|ts|mpe?g|m[12]v|vob|mod|wmv|asf|flv|ogv|mxf|dv"
    r"|dav|h?26[45]|hevc|mjpe?g|y4m|ivf|nut|gif|apng|npy|seq)",
    re.IGNORECASE,
)


def is_image_name(path: PathName) -> bool:
    """Whether the name is that of a still image. Hidden files, such as `._a.png`, are not."""
    return _has_suffix(Path(path), _IMAGE_SUFFIX)


def is_tiff_name(path: PathName) -> bool:
    return is_image_name(path) and Path(path).suffix.lower() in (".tif", ".tiff")


def is_video_name(path: PathName) -> bool:
    """Whether the name is that of a video, a GIF or a `.npy` stack. Hidden files are not."""
    return _has_suffix(Path(path), _VIDEO_SUFFIX)


def _has_suffix(path: Path, suffix: re.Pattern[str]) -> bool:
    return not path.name.startswith(".") and suffix.fullmatch(path.suffix) is not None


def printable(path: PathName) -> str:
    """The name on one line of valid text: undecodable bytes and control codes become escapes."""
    text = os.fspath(path).encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda code: f"\\x{ord(code[0]):02x}", text)
