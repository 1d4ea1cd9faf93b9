"""How a frame's planes stand for a picture, and the conversions between the two."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

import cv2
import numpy as np

Planes = tuple[np.ndarray, ...]

# Colour tags are the code points of ITU-T H.273, as in FFmpeg.
BT709, UNTAGGED, BT601, YCGCO, BT2020 = 1, 2, 6, 8, 9
# The weights of red and blue in luma, by matrix tag. The rest are read as BT.601, as FFmpeg does.
_LUMA_WEIGHTS = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    7: (0.212, 0.087),
    BT2020: (0.2627, 0.0593),
}
_DEPTHS: dict[np.dtype, int] = {
    np.dtype(np.uint8): cv2.CV_8U,
    np.dtype(np.uint16): cv2.CV_16U,
    np.dtype(np.float32): cv2.CV_32F,
}
_BAND_PIXELS = 100_000


@dataclass(frozen=True)
class Picture:
    index: int  # position in the whole input, from 0, without gaps
    time: float  # seconds from the input's first frame, always rising
    planes: Planes


def opponent_matrix(tag: int) -> np.ndarray:
    """(3, 3): R, G, B to full-range luma, Cb, Cr."""
    if tag == YCGCO:
        return np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4
    return opponent_matrix_of(*_LUMA_WEIGHTS.get(tag, (0.299, 0.114)))


def opponent_matrix_of(red: float, blue: float) -> np.ndarray:
    """`opponent_matrix` for these weights of red and blue in luma."""
    luma = np.array([red, 1 - red - blue, blue])
    unit = np.eye(3)
    return np.array([luma, (unit[2] - luma) / (2 - 2 * blue), (unit[0] - luma) / (2 - 2 * red)])


def white_of(dtype: np.dtype) -> float:
    """The nominal value of white in an image of this type."""
    return float(np.iinfo(dtype).max) if dtype.kind == "u" else 1.0


@dataclass(frozen=True)
class PixelFormat:
    """Grey and RGB planes hold the image's own values; YUV planes hold the decoder's.

    YUV of more than 8 bits becomes an image on the whole 16-bit scale, so that it shows as it
    should in a PNG.
    """

    width: int
    height: int
    kind: Literal["grey", "rgb", "yuv"]
    dtype: np.dtype
    sample_aspect: Fraction = Fraction(1)
    # The rest describes YUV only.
    chroma_step: tuple[int, int] = (1, 1)
    bits: int = 8
    full_range: bool = False
    matrix: int = UNTAGGED
    primaries: int = UNTAGGED
    transfer: int = UNTAGGED

    def __post_init__(self) -> None:
        object.__setattr__(self, "dtype", np.dtype(self.dtype))

    @property
    def plane_steps(self) -> tuple[tuple[int, int], ...]:
        """For each plane, the rows and columns of pixels that share a sample."""
        return ((1, 1),) if self.kind == "grey" else ((1, 1), self.chroma_step, self.chroma_step)

    def plane_shape(self, number: int) -> tuple[int, int]:
        rows, columns = self.plane_steps[number]
        return -(-self.height // rows), -(-self.width // columns)

    @property
    def black(self) -> tuple[float, ...]:
        """For each plane, the value of no light."""
        if self.kind != "yuv":
            return (0.0,) * len(self.plane_steps)
        scale = 2.0 ** (self.bits - 8)
        return (0.0 if self.full_range else 16 * scale, 128 * scale, 128 * scale)

    @property
    def spans(self) -> tuple[float, ...]:
        """For each YUV plane, the number of steps in its nominal range."""
        if self.full_range:
            return (2.0**self.bits - 1,) * 3
        chroma = 219 if self.matrix == YCGCO else 224
        return tuple(span * 2.0 ** (self.bits - 8) for span in (219, chroma, chroma))

    @cached_property
    def to_opponent(self) -> np.ndarray:
        """Takes `planes - black` to full-range luma, Cb and Cr in the units of `to_image`."""
        if self.kind == "grey":
            return np.ones((1, 1), np.float32)
        if self.kind == "rgb":
            return opponent_matrix(BT601).astype(np.float32)
        return np.diag(white_of(self.dtype) / np.array(self.spans)).astype(np.float32)

    def to_image(self, planes: Planes) -> np.ndarray:
        """(h, w) or (h, w, 3) RGB in this format's type, rounded and clipped."""
        if self.kind == "yuv":
            return self._rgb_image(planes, self.dtype)
        return _interleaved([_cast(plane, self.dtype) for plane in planes])

    def to_float_image(self, planes: Planes) -> np.ndarray:
        """`to_image` as float32, unrounded. It clips alike, so highlights leave no residual."""
        if self.kind == "yuv":
            image = self._rgb_image(planes, np.dtype(np.float32))
        else:
            image = _interleaved(list(planes)).astype(np.float32, copy=False)
        if self.dtype.kind == "u":
            np.clip(image, 0, white_of(self.dtype), out=image)
        return image

    def from_image(self, image: np.ndarray) -> Planes:
        """Float32 planes of a grey or RGB image of this size.

        8-bit and 16-bit images are scaled to each other. Float values are taken as they are.
        """
        values: np.ndarray = image.astype(np.float32)
        if image.dtype.kind == "u" and image.itemsize <= 2 and self.dtype.kind == "u":
            values *= white_of(self.dtype) / white_of(image.dtype)
        if values.ndim == 2:
            if self.kind == "grey":
                return (values,)
            values = cv2.merge([values] * 3)
        values = np.ascontiguousarray(values[..., :3])
        if self.kind == "grey":
            return (cv2.transform(values, opponent_matrix(BT601)[:1]),)
        if self.kind == "rgb":
            return tuple(cv2.split(values))
        affine = np.column_stack([np.linalg.inv(self._to_rgb), self.black])
        planes = cv2.split(cv2.transform(values, affine))
        return tuple(map(shrink, planes, self.plane_steps))

    @cached_property
    def _to_rgb(self) -> np.ndarray:
        return np.linalg.inv(opponent_matrix(self.matrix)) @ self.to_opponent

    def _rgb_image(self, planes: Planes, dtype: np.dtype) -> np.ndarray:
        """Converted in bands that stay in the processor's cache, which is several times faster."""
        image = np.empty((self.height, self.width, 3), dtype)
        offsets = -self._to_rgb @ self.black
        band = 2 * max(1, _BAND_PIXELS // (2 * self.width))
        for top in range(0, self.height, band):
            luma, blue, red = (
                plane[top // rows : (top + band) // rows].astype(np.float32, copy=False)
                for plane, (rows, _) in zip(planes, self.plane_steps, strict=True)
            )
            channels = []
            for gains, offset in zip(self._to_rgb, offsets, strict=True):
                # The chroma terms are summed at their own, smaller size.
                tint = self._spread(cv2.addWeighted(blue, gains[1], red, gains[2], offset))
                tint = tint[: len(luma), : self.width]
                channels.append(cv2.addWeighted(luma, gains[0], tint, 1, 0, dtype=_DEPTHS[dtype]))
            cv2.merge(channels, image[top : top + band])
        return image

    def _spread(self, chroma: np.ndarray) -> np.ndarray:
        rows, columns = self.chroma_step
        if columns == 2:
            chroma = cv2.merge([chroma, chroma]).reshape(len(chroma), -1)
        return chroma.repeat(2, axis=0) if rows == 2 else chroma


def pad(plane: np.ndarray, step: tuple[int, int]) -> np.ndarray:
    """Repeat the last row and column until the shape is a multiple of `step`."""
    rows, columns = -plane.shape[0] % step[0], -plane.shape[1] % step[1]
    if rows == columns == 0:
        return plane
    return cv2.copyMakeBorder(plane, 0, rows, 0, columns, cv2.BORDER_REPLICATE)


def shrink(plane: np.ndarray, step: tuple[int, int]) -> np.ndarray:
    """The mean of each block of `step` rows and columns."""
    if step == (1, 1):
        return plane
    plane = pad(plane, step)
    size = (plane.shape[1] // step[1], plane.shape[0] // step[0])
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA)


def rescale(plane: np.ndarray, gain: float, offset: float, dtype: np.dtype) -> np.ndarray:
    """`gain * plane + offset`, rounded and clipped to `dtype`, in one pass."""
    return cv2.addWeighted(plane, gain, plane, 0, offset, dtype=_DEPTHS[dtype])


def _cast(plane: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return plane if plane.dtype == dtype else rescale(plane, 1, 0, dtype)


def _interleaved(planes: list[np.ndarray]) -> np.ndarray:
    return planes[0].copy() if len(planes) == 1 else cv2.merge(planes)
