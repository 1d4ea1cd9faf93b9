"""From the decoder's frames to upright planes of one fixed format."""

import math
import re
import zlib
from dataclasses import dataclass, replace
from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

from vidsep.core.pixels import BT601, BT709, BT2020, UNTAGGED, YCGCO, PixelFormat, Planes
from vidsep.media.planes import plane_view
from vidsep.media.read.orientation import Orientation

_PLANAR_YUV = re.compile(r"yuv[aj]?(420|422|440|444)p(\d+le)?")
# Matrices by their code in H.273. Those of constant luminance are read as their plain twins.
_BT2020_CONSTANT = 10
_FROM_PRIMARIES = (12, 13)
_MATRIX_OF_PRIMARIES = {BT709: BT709, 4: 4, 5: BT601, 6: 7, 7: 7, BT2020: BT2020}
_REVERSIBLE_YCGCO = (16, 17)


@dataclass(frozen=True)
class Layout:
    """The form of a video's first frame, to which every later one is brought."""

    format: PixelFormat
    pixel_format: str
    stored_size: tuple[int, int]  # width and height before turning
    orientation: Orientation

    @classmethod
    def of(cls, frame: av.VideoFrame, sample_aspect: Fraction) -> "Layout":
        matrix = frame.side_data.get("DISPLAYMATRIX")
        orientation = Orientation.from_display_matrix(bytes(matrix)) if matrix else Orientation()
        height, width = orientation.pair(frame.height, frame.width)
        aspect = sample_aspect ** (-1 if orientation.transpose else 1)
        planar = av.VideoFormat(_planar_name(frame.format))
        bits = planar.components[0].bits
        dtype = np.dtype({8: np.uint8, 32: np.float32}.get(bits, np.uint16))
        format = PixelFormat(width, height, "rgb" if planar.is_rgb else "grey", dtype, aspect)
        if planar.name.startswith("yuv"):
            format = replace(
                format,
                kind="yuv",
                chroma_step=orientation.pair(
                    2 // planar.chroma_height(2), 2 // planar.chroma_width(2)
                ),
                bits=bits,
                full_range=_is_full_range(frame),
                matrix=_matrix(frame),
                primaries=_tag(frame.color_primaries),
                transfer=_tag(frame.color_trc),
            )
        return cls(format, planar.name, (frame.width, frame.height), orientation)

    def conform(self, frame: av.VideoFrame, scaler: VideoReformatter) -> av.VideoFrame:
        """The frame itself if it is planar and like the first, as nearly all are."""
        is_yuv, full_range = self.format.kind == "yuv", self.format.full_range
        if (
            frame.format.name == self.pixel_format
            and (frame.width, frame.height) == self.stored_size
            and (not is_yuv or _is_full_range(frame) == full_range)
        ):
            return frame
        if frame.format.has_palette:  # swscale goes from a palette to planes by way of YUV
            frame = frame.reformat(format="rgb24", threads=1)
        if is_yuv and not frame.format.is_rgb:
            frame.colorspace = UNTAGGED  # no matrix is applied, yet swscale refuses the rarer ones
        return scaler.reformat(
            frame,
            *self.stored_size,
            self.pixel_format,
            src_color_range=_range(_is_full_range(frame)),
            dst_color_range=_range(full_range or not is_yuv),
            threads=1,
        )

    def planes(self, frame: av.VideoFrame) -> Planes:
        """A conforming frame's planes. Never write to them: the decoder may predict from them."""
        stored = frame.planes
        order = {"grey": (0,), "yuv": (0, 1, 2), "rgb": (2, 0, 1)}[self.format.kind]
        views = [plane_view(stored[index], self.format.dtype) for index in order]
        if self.orientation == Orientation():
            return tuple(np.require(view, requirements=["C", "W"]) for view in views)
        return tuple(map(self.orientation.apply, views))


def checksum(frame: av.VideoFrame) -> int:
    """Of the palette and every fourth row of the first plane, without the padding."""
    plane, stored = frame.planes[0], frame.format
    bits = stored.components[0].bits
    pixel_bits = 8 * math.ceil(bits / 8) if stored.is_planar else stored.bits_per_pixel
    rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, -1)
    palette = bytes(frame.planes[1]) if stored.has_palette else b""
    return zlib.crc32(rows[::4, : plane.width * pixel_bits // 8].tobytes() + palette)


def _planar_name(stored: av.VideoFormat) -> str:
    """The planar pixel format that holds `stored` without loss."""
    if _PLANAR_YUV.fullmatch(stored.name):
        return stored.name
    bits = max(component.bits for component in stored.components)
    depth = "f32le" if re.search(r"f(16|32)", stored.name) else "16le" if bits > 8 else ""
    if stored.is_rgb or stored.has_palette or stored.is_bayer or stored.name.startswith("xyz"):
        return f"gbrp{depth}"
    if len(stored.components) <= 2:
        return f"gray{depth}"
    sampling = (
        "444" if stored.chroma_width(2) == 2 else "420" if stored.chroma_height(2) == 1 else "422"
    )
    return f"yuv{sampling}p{depth}"


def _is_full_range(frame: av.VideoFrame) -> bool:
    stored = frame.format
    return frame.color_range == ColorRange.JPEG or stored.name.startswith("yuvj") or stored.is_rgb


def _range(full: bool) -> ColorRange:
    return ColorRange.JPEG if full else ColorRange.MPEG


def has_known_matrix(frame: av.VideoFrame) -> bool:
    if frame.colorspace in _FROM_PRIMARIES:
        return frame.color_primaries in _MATRIX_OF_PRIMARIES
    return frame.colorspace <= _BT2020_CONSTANT


def _matrix(frame: av.VideoFrame) -> int:
    """The frame's own, or the nearest that can be applied."""
    if frame.colorspace in _FROM_PRIMARIES:
        return _MATRIX_OF_PRIMARIES.get(frame.color_primaries, BT709)
    if frame.colorspace in _REVERSIBLE_YCGCO:
        return YCGCO
    return min(_tag(frame.colorspace), BT2020)


def _tag(code: int) -> int:
    """0 and 3 are reserved, or mean RGB, and must not be copied onto a YUV output."""
    return UNTAGGED if code in (0, 3) else int(code)
