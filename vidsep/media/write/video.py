"""Writing H.264 MP4 files that a browser plays."""

import math
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import ClassVar, Self

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange

from vidsep.core.pixels import (
    BT601,
    BT709,
    YCGCO,
    PixelFormat,
    Planes,
    opponent_matrix,
    pad,
    rescale,
    shrink,
    white_of,
)
from vidsep.media.checks import writing
from vidsep.media.names import PathName
from vidsep.media.planes import plane_view
from vidsep.media.write.sound import SoundTrack

# No B-frames, so that each frame of a variable-rate clip keeps its own duration. The thread count
# is fixed because x264's output depends on it.
X264_OPTIONS = {
    "preset": "superfast",
    "crf": "18",
    "bf": "0",
    "threads": "3",
    "thread_type": "frame",
}

_TICKS_A_SECOND = (
    18_000  # whole for milliseconds and the usual rates, and holds a pause of 33 hours
)
_LONGEST_FRAME = 2**31 - 2  # in ticks: all that FFmpeg lets an MP4 hold
_LEAST_PAUSE_FRAMES = 1000  # a pause this long fits at any rate
_SHORTENED_PAUSE = 1  # seconds
_BYTE = np.dtype(np.uint8)
STUDIO = PixelFormat(0, 0, "yuv", _BYTE)  # the levels that every player expects


def _tick_rate(fps: float) -> float:
    """Slow clips get longer ticks, for longer pauses.

    A low rate may also be the average of bursts and pauses, so ticks stay near a millisecond.
    """
    finest = _LONGEST_FRAME * fps / _LEAST_PAUSE_FRAMES
    return max(_TICKS_A_SECOND * min(1.0, fps), min(1000.0, finest))


class VideoWriter:
    """An MP4 of limited-range 8-bit 4:2:0, with the input's timestamps, colours and pixel shape.

    `display_range` gives the values shown as black and white for 16-bit and float images. YUV and
    8-bit input have levels of their own, which are kept. `sound` is the rate and the layout of a
    sound track, if there is to be one.
    """

    _CONTAINER, _SIZE_STEP = "mp4", 2
    _OPTIONS: ClassVar[dict[str, str]] = X264_OPTIONS

    def __init__(
        self,
        path: PathName,
        format: PixelFormat,
        *,
        fps: float,
        display_range: tuple[float, float] | None = None,
        sound: tuple[int, str] | None = None,
    ) -> None:
        self._path = Path(path)
        self._format = format
        # Players do not know YCgCo, so it goes by way of RGB.
        self._keeps_yuv = format.kind == "yuv" and format.matrix != YCGCO
        self._stored = self._stored_format()
        if display_range is None or format.dtype == _BYTE or format.kind == "yuv":
            display_range = (0.0, white_of(format.dtype))
        self._display_range = display_range
        rate = Fraction(fps).limit_denominator(max(1001, math.ceil(10 / fps)))
        # A whole number of ticks to a frame.
        self._period = rate.denominator * math.ceil(_tick_rate(fps) / rate.numerator)
        self._tick = 1 / (rate * self._period)
        self._last_stamp = -1
        self._skipped_ticks = 0
        self.warnings: list[str] = []  # the same for every video of one clip
        with writing(path, av.FFmpegError):
            self._container = av.open(
                f"file:{self._path}",
                "w",
                format=self._CONTAINER,
                options={"movflags": "+faststart"},
            )
            stream = self._container.add_stream(self._codec(), rate, dict(self._OPTIONS))
            assert isinstance(stream, av.VideoStream)
            self._stream = stream
            self._describe_stream()
            self._sound = SoundTrack(self._container, *sound) if sound else None
            self._container.start_encoding()

    def _codec(self) -> str:
        return "libx264"

    def _stored_format(self) -> PixelFormat:
        return STUDIO

    def _stored_layout(self) -> str:
        return "yuv420p" if self._stored.bits == 8 else "yuv420p10le"

    def _describe_stream(self) -> None:
        format, codec = self._format, self._stream.codec_context
        codec.width = format.width + format.width % self._SIZE_STEP
        codec.height = format.height + format.height % self._SIZE_STEP
        codec.pix_fmt = self._stored_layout()
        codec.time_base = self._stream.time_base = self._tick
        codec.sample_aspect_ratio = format.sample_aspect
        codec.color_range = ColorRange.JPEG if self._stored.full_range else ColorRange.MPEG
        # Untagged YUV stays untagged, so that a player makes the same guess as for the input.
        own_tags = (format.matrix, format.primaries, format.transfer)
        tags = own_tags if self._keeps_yuv else (BT601, BT709, BT709)
        codec.colorspace, codec.color_primaries, codec.color_trc = tags

    def write(self, planes: Planes, time: float) -> None:
        """Add a frame that shows at `time` seconds."""
        codec = self._stream.codec_context
        frame = av.VideoFrame(codec.width, codec.height, self._stored_layout())
        convert = self._from_yuv if self._keeps_yuv else self._from_grey_or_rgb
        luma, *chroma = convert(planes)
        for target, plane in zip(frame.planes, (pad(luma, (2, 2)), *chroma), strict=True):
            plane_view(target, self._stored.dtype)[:] = plane
        self._send(frame, time)

    def _send(self, frame: av.VideoFrame, time: float) -> None:
        codec = self._stream.codec_context
        # ProRes takes its tags from each frame.
        frame.colorspace, frame.color_range = codec.colorspace, codec.color_range
        frame.color_primaries, frame.color_trc = codec.color_primaries, codec.color_trc
        frame.time_base = self._tick
        frame.pts = self._last_stamp = self._stamp(time)
        self._encode(frame)

    def write_sound(self, samples: np.ndarray, time: float) -> None:
        """Add float32 (channels, samples) that begin at `time` seconds, if there is a track."""
        with writing(self._path, av.FFmpegError):
            self._container.mux(self._sound.encode_at(samples, time) if self._sound else [])

    def _stamp(self, time: float) -> int:
        stamp = max(round(time / self._tick) - self._skipped_ticks, self._last_stamp + 1)
        if self._last_stamp < 0 or (pause := stamp - self._last_stamp) <= _LONGEST_FRAME:
            return stamp
        shown = max(self._period, round(_SHORTENED_PAUSE / self._tick))
        self._skipped_ticks += pause - shown
        hours = float(_LONGEST_FRAME * self._tick) / 3600
        self.warnings[:] = [
            f"MP4 cannot hold a pause of over {hours:.0f} hours,"
            f" so the videos shorten each such pause to {float(shown * self._tick):g} s"
        ]
        return self._last_stamp + shown

    def _from_yuv(self, planes: Planes) -> list[np.ndarray]:
        format, stored = self._format, self._stored
        rest = (2 // format.chroma_step[0], 2 // format.chroma_step[1])
        converted = [planes[0], shrink(planes[1], rest), shrink(planes[2], rest)]
        for index, plane in enumerate(converted):
            if format.spans != stored.spans or plane.dtype != stored.dtype:
                gain = stored.spans[index] / format.spans[index]
                offset = stored.black[index] - gain * format.black[index]
                converted[index] = rescale(plane, gain, offset, stored.dtype)
            if stored.bits > 8:
                converted[index] = np.minimum(converted[index], 2**stored.bits - 1)
        return converted

    def _from_grey_or_rgb(self, planes: Planes) -> list[np.ndarray]:
        if self._format.kind == "yuv":
            planes = tuple(cv2.split(self._format.to_image(planes)))
        if planes[0].dtype != _BYTE:
            low, high = self._display_range
            gain = 255 / (high - low) if high > low else 1.0
            # Clipped first: OpenCV rounds through int32, which a hot pixel can overflow.
            clipped = (np.clip(plane, np.float32(low), np.float32(high)) for plane in planes)
            planes = tuple(rescale(plane, gain, -gain * low, _BYTE) for plane in clipped)
        gains = np.array(STUDIO.spans) / 255
        if len(planes) == 1:
            neutral = np.array(STUDIO.black[1], _BYTE)
            return [rescale(planes[0], gains[0], STUDIO.black[0], _BYTE), neutral, neutral]
        affine = np.column_stack([gains[:, None] * opponent_matrix(BT601), STUDIO.black])
        luma, blue, red = cv2.split(cv2.transform(cv2.merge(planes), affine))
        return [luma, shrink(blue, (2, 2)), shrink(red, (2, 2))]

    def _encode(self, frame: av.VideoFrame | None) -> None:
        with writing(self._path, av.FFmpegError):
            for packet in self._stream.encode(frame):
                packet.duration = self._period  # counts for the last frame only
                self._container.mux(packet)

    def close(self) -> None:
        try:
            self._encode(None)
            with writing(self._path, av.FFmpegError):
                self._container.mux(self._sound.flush() if self._sound else [])
        except BaseException:
            self.abandon()
            raise
        with writing(self._path, av.FFmpegError):
            self._container.close()

    def abandon(self) -> None:
        """Let go of the file without finishing it."""
        with suppress(OSError, av.FFmpegError):
            self._container.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            self.abandon()
        else:
            self.close()
