"""From light to stored frames: lens, shake, sensor and codec."""

from fractions import Fraction
from functools import cache

import av
import cv2
import numpy as np

from vidsep.core.pixels import BT601, PixelFormat, Planes

from .dice import Dice, blur, thrice

_BYTES = np.dtype(np.uint8)
_GREY = np.tile([0.3, 0.59, 0.11], (3, 1))


@cache
def _grain(colourful: bool, coarse: bool) -> np.ndarray:
    """Cut from at random, since drawing new noise would cost more than the rest of a frame."""
    noise = Dice(0).rng.standard_normal((600, 600, 3), np.float32)
    if not colourful:
        noise = 0.25 * noise + thrice(noise[..., 0].copy())
    noise = blur(noise, 0.75 * coarse)
    return noise / noise.std()


class Camera:
    def __init__(self, dice: Dice, side: int, ideal: bool) -> None:
        """An `ideal` one has only noise and perhaps a codec, like a drawing or a screen capture."""
        self._dice, self._side = dice, side
        real = not ideal
        self.softness = real * dice.scale(0.25, 1.2)
        self._sharpening = real * dice.between(0.2, 1.2) * dice.chance(0.3)
        self._shake = real * dice.scale(0.02, 0.7) * dice.chance(0.5)
        saturation = 0 if dice.chance(0.2) else dice.between(0.6, 1.1)
        # Haze flattens the picture, and a hard tone curve crushes its darks and its highlights.
        contrast = dice.pick({1: 7.5, dice.between(0.3, 0.8): 1, dice.between(1, 1.5): 2 * real})
        colours = contrast * (saturation * np.eye(3) + (1 - saturation) * _GREY)
        if saturation and dice.chance(0.1):  # the white balance is wrong
            colours *= np.exp(dice.tint(0.2))[:, None]
        self._response = np.column_stack([colours, [dice.between(0, 110) * (1 - contrast)] * 3])
        self.contrast, self._is_grey = contrast, saturation == 0
        self.noise = (
            dice.scale(0.4 + 0.6 * ideal, 5 - ideal) if dice.chance(0.9) else dice.between(0, 10)
        )
        self._grain = _grain(dice.chance(0.4 + 0.2 * ideal), real and dice.chance(0.5))
        self._codec = dice.pick(
            {"none": 9 if ideal else 2, "mjpeg": 3, "libx264": 7 if ideal else 5, "mpeg4": 1}
        )
        self._bleed = dice.between(0, 1)  # of subsampled colour
        self._quality = dice.rng.random() ** 1.3 if dice.chance(0.94) else dice.between(1, 1.5)
        # About the least change, in levels, that comes through noise and compression.
        self.blindness = self.noise + 1 + 2.5 * self._quality * (self._codec != "none")
        self.format = PixelFormat(side, side, "grey" if self._is_grey else "rgb", _BYTES)
        if self._codec != "none":
            self.format = PixelFormat(
                side, side, "yuv", _BYTES, chroma_step=(2, 2), full_range=True, matrix=BT601
            )

    def focus(self, light: np.ndarray) -> np.ndarray:
        picture = blur(light, self.softness)
        if self._sharpening:
            k = self._sharpening
            picture = cv2.addWeighted(picture, 1 + k, blur(picture, 1.3), -k, 0)
        return cv2.transform(picture, self._response)

    def expose(self, light: np.ndarray) -> np.ndarray:
        """One frame, as bytes."""
        dice, side = self._dice, self._side
        if self._shake:
            shake = np.eye(2, 3)
            shake[:, 2] = dice.rng.normal(0, self._shake, 2).clip(-1, 1)
            light = cv2.warpAffine(light, shake, (side, side), borderMode=cv2.BORDER_REPLICATE)
        y, x = dice.rng.integers(0, len(self._grain) - side, 2)
        grain = self._grain[y : y + side, x : x + side]
        return cv2.addWeighted(self.focus(light), 1, grain, self.noise, 0, dtype=cv2.CV_8U)

    def planes(self, picture: np.ndarray) -> Planes:
        """Of a picture in bytes, as the format holds it."""
        if self._is_grey:
            picture = thrice(picture[..., 1].copy())
        if self.format.kind != "yuv":
            return tuple(cv2.split(picture))[: len(self.format.plane_steps)]
        luma, red, blue = cv2.split(cv2.cvtColor(picture, cv2.COLOR_RGB2YCrCb))
        half = (self._side // 2,) * 2
        colours = (blur(one, self._bleed) for one in (blue, red))
        return luma, *(cv2.resize(one, half, interpolation=cv2.INTER_AREA) for one in colours)

    def store(self, pictures: list[np.ndarray]) -> list[Planes]:
        """The frames as they come back from the codec."""
        frames = [self.planes(picture) for picture in pictures]
        if self._codec == "none":
            return frames
        side, is_jpeg = self._side, self._codec == "mjpeg"
        encoder = av.CodecContext.create(self._codec, "w")
        assert isinstance(encoder, av.VideoCodecContext)
        encoder.width = encoder.height = side
        encoder.pix_fmt = layout = "yuvj420p" if is_jpeg else "yuv420p"
        encoder.time_base, encoder.thread_count = Fraction(1, 25), 1
        encoder.gop_size = 5 if self._dice.chance(0.6) else 250
        encoder.qmin = encoder.qmax = round(2 + 9 * self._quality)
        if self._codec == "libx264":
            encoder.qmin, encoder.qmax = 0, 51
            encoder.options = {"preset": "superfast", "crf": f"{15 + 17 * self._quality:.0f}"}
        packets = []
        for number, planes in enumerate(frames):
            stacked = np.concatenate([plane.ravel() for plane in planes]).reshape(-1, side)
            frame = av.VideoFrame.from_ndarray(stacked, layout)
            frame.pts = number
            packets += encoder.encode(frame)
        packets += encoder.encode(None)
        decoder = av.CodecContext.create("h264" if self._codec == "libx264" else self._codec, "r")
        assert isinstance(decoder, av.VideoCodecContext)
        decoder.thread_count = 1
        decoded = [
            one.to_ndarray() for packet in [*packets, None] for one in decoder.decode(packet)
        ]
        return [(one[:side], *one[side:].reshape(2, side // 2, -1)) for one in decoded]
