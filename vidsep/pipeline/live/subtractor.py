"""`Subtractor`: the live separator behind OpenCV's interface."""

import copy
import math
import os
import warnings
from numbers import Real
from typing import Any, Self

import cv2
import numpy as np

from vidsep.core.errors import OutputError, SettingsError
from vidsep.core.pixels import PixelFormat
from vidsep.core.settings import Settings
from vidsep.media import printable
from vidsep.media.read.source import DEFAULT_FPS
from vidsep.model.storage import adapted, load_model, save_model
from vidsep.pipeline.areas import ignored_and_allowed
from vidsep.pipeline.live.engine import LiveSeparator
from vidsep.pipeline.live.images import (
    Frames,
    array_of,
    delivered,
    filled,
    format_of,
    gaps_in,
    image_of,
    marked_in,
    planes_of,
    require_same,
    working_format,
)
from vidsep.pipeline.live.parameters import OpenCVParameters

_MOST_SENSITIVITY = 100.0  # as `Settings` allows


class Subtractor(OpenCVParameters):
    """Takes the place of `cv2.createBackgroundSubtractorMOG2()` or `...KNN()`, for one camera.

    >>> subtractor = vidsep.Subtractor()
    >>> mask = subtractor.apply(frame)

    Args:
        history: what rests for this many frames joins the background, if `absorb_after` is later.
        threshold: `varThreshold` by position, or from 200 up `dist2Threshold`.
        detectShadows: whether masks show cast shadows, as 127.
        varThreshold: MOG2's. Four times its usual 16 halves the sensitivity.
        dist2Threshold: KNN's. Likewise, from its usual 400.
        model: the path of a model that was saved from earlier footage of this scene.
        sensitivity: more finds more.
        absorb_after: a change that lasts this many seconds joins the background.
        fps: the rate of the frames, by which `absorb_after` is timed.
        min_area: the smallest object, in pixels.
        region: look for objects only here. It takes the same forms as in `separate`.
        ignore: likewise, what must neither sway the model nor raise an object.

    Raises:
        SettingsError: an option is out of range.
        InputError: the model cannot be read.
    """

    def __init__(
        self,
        history: int | None = None,
        threshold: float | None = None,
        detectShadows: bool = False,
        *,
        varThreshold: float | None = None,
        dist2Threshold: float | None = None,
        model: str | os.PathLike[str] | None = None,
        sensitivity: float = 1.0,
        absorb_after: float | str = 600.0,
        fps: float = DEFAULT_FPS,
        min_area: int | None = None,
        region: Any = (),
        ignore: Any = (),
    ) -> None:
        super().__init__(history, threshold, detectShadows, varThreshold, dist2Threshold)
        self._settings = Settings(
            model=model, sensitivity=sensitivity, absorb_after=absorb_after, fps=fps,
            min_area=min_area, region=region, ignore=ignore,
        )  # fmt: skip
        self._given = None if self._settings.model is None else load_model(self._settings.model)
        self._separator: LiveSeparator | None = None
        self._format: PixelFormat | None = None  # of the first frame
        self._frames = 0

    def apply(
        self,
        image: np.ndarray | cv2.UMat,
        fgmask: np.ndarray | cv2.UMat | None = None,
        learningRate: float = -1,
        *,
        knownForegroundMask: np.ndarray | cv2.UMat | None = None,
    ) -> Any:
        """Learn from a frame, and return its mask: (height, width) uint8, with 255 for objects.

        The mask is a `UMat` if `image` or `fgmask` is one.

        Args:
            image: BGR, BGRA or grey, as integers or floats. It is neither kept nor changed.
            fgmask: an array to write the mask into, if it has the mask's shape and type.
            learningRate: below 0 is automatic, 0 freezes the model, and 1 starts it again from
                this frame. Between them, the model remembers about 1 / learningRate frames.
            knownForegroundMask: pixels that are set in the mask, and not learnt from.

        Raises:
            InputError: the frame is no image, or differs in size or type from the first or from
                the model. Nothing has changed, and the next frame may follow.
        """
        pixels = array_of(image)
        format, rate = format_of(pixels), _checked_rate(learningRate)
        _check_output("fgmask", fgmask)
        require_same(format, self._format or format)
        known = marked_in(knownForegroundMask, format)
        if self._separator is None:
            self._separator = self._separator_for(working_format(format))
            self._format, self._given = format, None
        mask = self._mask_of(self._separator, self._without(pixels, known), rate)
        if known is not None:
            mask[known] = 255
        return delivered(mask, fgmask, as_umat=isinstance(image, cv2.UMat))

    def getBackgroundImage(self, backgroundImage: np.ndarray | cv2.UMat | None = None) -> Any:
        """The empty scene in the light last learnt: BGR or grey, as uint8, uint16 or float32.

        Before the first frame it is that of `model`, or None. It is written into
        `backgroundImage` if that has its shape and type.
        """
        _check_output("backgroundImage", backgroundImage)
        scene = self._scene()
        return None if scene is None else delivered(scene, backgroundImage)

    def clear(self) -> None:
        """Forget the scene, even that of `model`. The next frame may be of any size and type."""
        if self._separator is not None:
            self._separator.close()
        self._given, self._separator, self._format, self._frames = None, None, None, 0

    def empty(self) -> bool:
        """False, as OpenCV's subtractors always answer."""
        return False

    def getDefaultName(self) -> str:
        return "BackgroundSubtractor_vidsep"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, for `model=` here or in `separate`. It replaces any file at `path`.

        Raises:
            OutputError: there is no model yet, or the file cannot be written.
        """
        model = self._given if self._separator is None else self._separator.model
        if model is None:
            raise OutputError(f"{printable(path)}: there is no model to save before a first frame")
        save_model(model, path)

    def __copy__(self) -> Self:
        """Two that shared one model would spoil each other's masks."""
        return copy.deepcopy(self)

    def _mask_of(self, separator: LiveSeparator, image: np.ndarray, rate: float) -> np.ndarray:
        settings, fps = self._settings, self._settings.fps or DEFAULT_FPS
        rest = self._longest_rest if rate < 0 else math.inf  # a rate overrides the history
        separator.tune(
            min(settings.sensitivity * self._keenness, _MOST_SENSITIVITY),
            min(settings.absorb_after, rest / fps),
        )
        found = separator.push(planes_of(image, separator.format), self._frames / fps, rate)
        self._frames += 1
        mask = np.negative(found.view(np.uint8))  # 1 wraps round to 255
        if self.getDetectShadows():
            shadows = separator.shadows() & ~found
            if separator.allowed is not None:
                shadows &= separator.allowed
            mask[shadows] = self.getShadowValue()
        return mask

    def _without(self, image: np.ndarray, known: np.ndarray | None) -> np.ndarray:
        """The frame, with the background in place of its gaps and of the `known` objects."""
        hidden = [where for where in (gaps_in(image), known) if where is not None]
        return filled(image, np.any(hidden, axis=0), self._scene()) if hidden else image

    def _scene(self) -> np.ndarray | None:
        if self._separator is not None:
            planes = self._separator.background()
            return None if planes is None else image_of(planes, self._separator.format)
        if (given := self._given) is None:
            return None
        return image_of(given.planes(given.plate_right, np.dtype(np.float32)), given.grid.format)

    def _separator_for(self, format: PixelFormat) -> LiveSeparator:
        settings, model = self._settings, self._given
        ignored, allowed = ignored_and_allowed(settings, Frames(format))
        if model is not None:
            model = adapted(model, format, printable(settings.model))
        return LiveSeparator(format, settings, ignored, allowed, model)


def _checked_rate(rate: Any) -> float:
    if rate is None:
        return -1
    if not isinstance(rate, Real) or math.isnan(rate):
        raise SettingsError(f"learningRate must be a number, not {rate!r}")
    return float(rate)


def _check_output(name: str, given: Any) -> None:
    if name == "fgmask" and isinstance(given, Real):  # a common slip, which OpenCV lets pass
        message = "a number in place of fgmask does nothing; give a rate as learningRate="
        warnings.warn(message, stacklevel=3)
    elif not isinstance(given, np.ndarray | cv2.UMat | None):
        raise SettingsError(f"{name} must be an array, a UMat or None, not {type(given).__name__}")
