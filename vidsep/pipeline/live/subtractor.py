"""`Subtractor`: the live separator behind OpenCV's interface."""

import math
import os
from numbers import Real
from typing import Any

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
    format_of,
    image_of,
    planes_of,
    require_same,
    working_format,
)


class Subtractor:
    """Takes the place of `cv2.createBackgroundSubtractorMOG2()`, for one camera.

    >>> subtractor = vidsep.Subtractor()
    >>> mask = subtractor.apply(frame)

    Args:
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
        *,
        model: str | os.PathLike[str] | None = None,
        sensitivity: float = 1.0,
        absorb_after: float | str = 600.0,
        fps: float = DEFAULT_FPS,
        min_area: int | None = None,
        region: Any = (),
        ignore: Any = (),
    ) -> None:
        self._settings = Settings(
            model=model, sensitivity=sensitivity, absorb_after=absorb_after, fps=fps,
            min_area=min_area, region=region, ignore=ignore,
        )  # fmt: skip
        self._given = None if self._settings.model is None else load_model(self._settings.model)
        self._separator: LiveSeparator | None = None
        self._format: PixelFormat | None = None  # of the first frame
        self._frames = 0

    def apply(
        self, image: np.ndarray, fgmask: np.ndarray | None = None, learningRate: float = -1
    ) -> np.ndarray:
        """Learn from a frame, and return its mask: (height, width) uint8, 0 or 255.

        Args:
            image: BGR, BGRA or grey, as uint8 or uint16. It is neither kept nor changed.
            fgmask: an array to write the mask into, if it has the mask's shape and type.
            learningRate: below 0 is automatic, 0 freezes the model, and 1 starts it again from
                this frame. Between them, the model remembers about 1 / learningRate frames.

        Raises:
            InputError: the frame is no image, or differs in size or type from the first or from
                the model. Nothing has changed, and the next frame may follow.
        """
        format = format_of(image)
        if not isinstance(learningRate, Real) or math.isnan(learningRate):
            raise SettingsError(f"learningRate must be a number, not {learningRate!r}")
        if not isinstance(fgmask, np.ndarray | None):
            raise SettingsError(
                f"fgmask must be an array or None, not {type(fgmask).__name__}; "
                "give a rate as learningRate="
            )
        require_same(format, self._format or format)
        if self._separator is None:
            self._separator = self._separator_for(working_format(format))
            self._format, self._given = format, None
        time = self._frames / (self._settings.fps or DEFAULT_FPS)
        planes = planes_of(image, self._separator.format)
        found = self._separator.push(planes, time, float(learningRate))
        self._frames += 1
        fits = fgmask is not None and fgmask.shape == found.shape and fgmask.dtype == np.uint8
        out = fgmask if fgmask is not None and fits and fgmask.flags.writeable else None
        return np.negative(found.view(np.uint8), out=out)  # 1 wraps round to 255

    def getBackgroundImage(self) -> np.ndarray | None:
        """The empty scene in the present light: BGR or grey, in the frames' type.

        Before the first frame it is that of `model`, or None.
        """
        if self._separator is not None:
            planes = self._separator.background()
            return None if planes is None else image_of(planes, self._separator.format)
        if (given := self._given) is None:
            return None
        return image_of(given.planes(given.plate_right, np.dtype(np.float32)), given.grid.format)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, for `model=` here or in `separate`. It replaces any file at `path`.

        Raises:
            OutputError: there is no model yet, or the file cannot be written.
        """
        model = self._given if self._separator is None else self._separator.model
        if model is None:
            raise OutputError(f"{printable(path)}: there is no model to save before a first frame")
        save_model(model, path)

    def _separator_for(self, format: PixelFormat) -> LiveSeparator:
        settings, model = self._settings, self._given
        ignored, allowed = ignored_and_allowed(settings, Frames(format))
        if model is not None:
            model = adapted(model, format, printable(settings.model))
        return LiveSeparator(format, settings, ignored, allowed, model)
