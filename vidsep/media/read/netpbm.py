"""PGM, PPM and PAM images with their stored values, which Pillow and OpenCV would rescale."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vidsep.media.checks import UnreadableError, check_size
from vidsep.media.names import printable

_COMMENT = rb"#[^\r\n]*+"
_FIELD = rb"(?:\s|" + _COMMENT + rb")++(\d+)"
_PNM_HEADER = re.compile(rb"P[2356]" + 3 * _FIELD + rb"(?:" + _COMMENT + rb")?\s")
_PAM_HEADER = re.compile(rb"P7\s.*?^ENDHDR[^\n]*\n", re.DOTALL | re.MULTILINE)
_LONGEST_HEADER = 1 << 16  # bytes, comments and all


class Header(NamedTuple):
    width: int
    height: int
    depth: int
    maxval: int
    length: int


def is_netpbm(head: bytes) -> bool:
    """Bitmaps (P1 and P4) have no levels, and are left to Pillow."""
    return head.startswith((b"P2", b"P3", b"P5", b"P6", b"P7"))


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        head = file.read(_LONGEST_HEADER)
    sizes = [0] * 4
    if found := _PNM_HEADER.match(head):
        sizes = [int(found[1]), int(found[2]), 3 if head[1:2] in b"36" else 1, int(found[3])]
    elif found := _PAM_HEADER.match(head):
        fields = dict(re.findall(rb"(?m)^\s*(\w+)[ \t]+(\d+)", found[0]))
        sizes = [int(fields.get(key, 0)) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")]
    width, height, depth, maxval = sizes
    if not found or not all(sizes) or maxval > 65535:
        raise UnreadableError(f"{printable(path)}: the image's header is damaged")
    return Header(width, height, depth, maxval, found.end())


def read_netpbm(path: Path) -> np.ndarray:
    """(h, w, channels). An image of two levels is boolean."""
    width, height, depth, maxval, length = read_header(path)
    check_size(printable(path), width, height)
    data, count = path.read_bytes(), width * height * depth
    dtype = np.dtype(">u2" if maxval > 255 else "u1")
    if data[1:2] in b"23":
        values = np.array(re.sub(_COMMENT, b"", data[length:]).split()[:count], dtype)
    else:
        values = np.frombuffer(data, dtype, count, length)
    return (values > 0 if maxval == 1 else values).reshape(height, width, depth)
