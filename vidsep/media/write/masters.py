"""Videos that an editor works on further, and which must therefore lose little."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

import av
import cv2
import numpy as np

from vidsep.core.pixels import BT601, PixelFormat, opponent_matrix
from vidsep.media.planes import plane_view
from vidsep.media.write.video import STUDIO, X264_OPTIONS, VideoWriter

_TEN_BITS = replace(STUDIO, dtype=np.dtype(np.uint16), bits=10)
_OPAQUE = 2**_TEN_BITS.bits - 1


class ShotWriter(VideoWriter):
    """An MP4 that keeps the input's grain and range, and up to 10 bits of its depth."""

    # At CRF 18, x264 smooths away most grain. Deblocking would too.
    _OPTIONS: ClassVar = X264_OPTIONS | {"crf": "11", "tune": "grain"}

    def _stored_format(self) -> PixelFormat:
        if not self._keeps_yuv:
            return STUDIO
        stored = _TEN_BITS if self._format.bits > 8 else STUDIO
        return replace(stored, full_range=self._format.full_range)


class MatteWriter(VideoWriter):
    """ProRes 4444 with straight alpha, in a QuickTime file."""

    _CONTAINER, _SIZE_STEP = "mov", 1
    _OPTIONS: ClassVar = {"profile": "4", "threads": "1"}  # 4 is ProRes 4444

    def _codec(self) -> str:
        """The first takes five times as long, and the second refuses an odd width."""
        return "prores_ks" if self._format.width % 2 else "prores_aw"

    def _stored_format(self) -> PixelFormat:
        return _TEN_BITS

    def _stored_layout(self) -> str:
        return "yuva444p10le"

    def write_matte(
        self, alpha: np.ndarray, colours: Iterable[tuple[tuple[slice, slice], np.ndarray]],
        time: float,
    ) -> None:  # fmt: skip
        """`colours` has boxes of the input's planes, stacked at full size. The rest is black."""
        frame = av.VideoFrame(self._format.width, self._format.height, self._stored_layout())
        *planes, opacity = (plane_view(plane, _TEN_BITS.dtype) for plane in frame.planes)
        opacity[:] = alpha * _OPAQUE + 0.5
        for plane, black in zip(planes, _TEN_BITS.black, strict=True):
            plane[:] = black
        for box, part in colours:
            stored = cv2.transform(
                cv2.merge([part[..., n] for n in self._channels()]), self._affine()
            )
            for plane, values in zip(planes, cv2.split(stored), strict=True):
                plane[box] = np.clip(values + 0.5, 4, _OPAQUE - 4)  # the rest are reserved codes
        self._send(frame, time)

    def _channels(self) -> tuple[int, ...]:
        return (0, 0, 0) if self._format.kind == "grey" else (0, 1, 2)

    def _affine(self) -> np.ndarray:
        """From three of the input's planes to ours."""
        format, (low, high) = self._format, self._display_range
        black = np.array(format.black if format.kind == "yuv" else [low] * 3)
        if format.kind != "yuv":
            matrix = opponent_matrix(BT601) / (high - low if high > low else 1)
        else:
            matrix = np.diag(1 / np.array(format.spans))
            if not self._keeps_yuv:
                to_rgb = np.linalg.inv(opponent_matrix(format.matrix))
                matrix = opponent_matrix(BT601) @ to_rgb @ matrix
        matrix = np.array(_TEN_BITS.spans)[:, None] * matrix
        return np.column_stack([matrix, _TEN_BITS.black - matrix @ black])
