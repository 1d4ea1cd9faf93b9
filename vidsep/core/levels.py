"""A clip's own scale of brightness, on which neither a gain nor an offset has any effect."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vidsep.core.pixels import PixelFormat, Planes, white_of

CLIPPED = 3.0  # levels from the sensor's limit, within which a value may have been clipped
_TAILS = 0.001  # of a frame, at either end of its values, lie outside its range: hot pixels
_OVERSHOT = 0.02  # of the values, at the most
_FOOTROOM = 0.04  # of the range: how far black lies below the darkest values
_LEAST_LEVEL = 0.6  # steps of the stored values, so that rounding never looks like a change
_COARSEST_STEP = 1 / 32  # of the range: wider gaps between values are the picture's own
_FLOAT_PRECISION = 2.0**-20  # of a value: what float32 sums still resolve


class Levels(NamedTuple):
    """All are grey values, in the units of the input's images."""

    step: float  # one level: 1/255 of the range of a frame in the usual light
    black: float  # level 0
    least: float  # what the sensor gave at the extremes, and so where it may have clipped
    most: float
    shown: tuple[float, float]  # as black and white


def measure_levels(format: PixelFormat, lumas: np.ndarray, frames: Sequence[Planes] = ()) -> Levels:
    """`lumas` is (frames, samples) of the first plane. Whole `frames` give the extremes."""
    gain, zero = float(format.to_opponent[0].sum()), format.black[0]
    values = gain * (np.sort(lumas if lumas.size else np.zeros((1, 1))).astype(np.float64) - zero)
    tail = int(_TAILS * values.shape[1])
    # The wider of the usual frames: a flash must not set the scale, nor a spell of darkness.
    dark = float(np.quantile(values[:, tail], 0.25))
    bright = float(np.quantile(values[:, -1 - tail], 0.75))
    gaps = np.diff(values[:: len(values) // 8 + 1])
    unit = gain if format.dtype.kind == "u" else 0.0
    gap = min(gaps[gaps > 0].min(initial=np.inf), max(_COARSEST_STEP * (bright - dark), unit))
    step = max((bright - dark) / 255, _LEAST_LEVEL * gap, _FLOAT_PRECISION * abs(bright)) or 1e-6

    everything = np.sort(values[:, :: values.size // 200_000 + 1], axis=None)
    darkest, brightest = everything[[len(everything) // 10_000, -1 - len(everything) // 10_000]]
    # An ordinary picture keeps its black.
    darkest = 0.0 if 0 <= darkest < brightest / 4 else darkest
    shown = float(darkest), float(max(brightest, darkest + step))

    least, most = -np.inf, np.inf
    planes = [plane for frame in frames for plane in frame[: 1 if format.kind == "yuv" else 3]]
    if planes:
        least = gain * (float(min(plane.min() for plane in planes)) - zero)
        most = gain * (float(max(plane.max() for plane in planes)) - zero)
    if format.kind == "yuv":  # compression overshoots white, but a camera may record beyond it
        white = max(white_of(format.dtype), everything[-1 - int(_OVERSHOT * len(everything))])
        least, most = np.clip([least, most], 0, white).tolist()
    return Levels(float(step), dark - _FOOTROOM * (bright - dark), least, most, shown)
