"""The methods that `separate` is compared with: the classical ones, and vidsep's own live one.

Each reads 8-bit frames, hands every mask to `keep`, and returns its picture of the background.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import cv2
import numpy as np

from vidsep.core.errors import SettingsError
from vidsep.evaluation.spool import spool
from vidsep.pipeline.live.subtractor import Subtractor

Frames = Callable[[Iterable[int]], Iterator[tuple[int, np.ndarray]]]  # a pass over these indexes
Keep = Callable[[int, np.ndarray], None]

LIVE = "vidsep live"
MEDIAN_FRAMES = 100
MEDIAN_THRESHOLD = 30


def spread(indexes: range, most: int) -> list[int]:
    """At most `most` of the indexes, evenly spaced."""
    count = min(most, len(indexes))
    return [indexes[(2 * n + 1) * len(indexes) // (2 * count)] for n in range(count)]


def _despeckled(mask: np.ndarray) -> np.ndarray:
    return cv2.medianBlur(mask.view(np.uint8), 5).view(bool)


def _median(frames: Frames, indexes: range, keep: Keep) -> np.ndarray:
    with spool() as held:
        for index, image in frames(spread(indexes, MEDIAN_FRAMES)):
            held[index] = image
        strips = [np.median(strip, axis=-1).round().astype(np.uint8) for strip in held.strips()]
    background = np.concatenate(strips)
    channels = background[0, 0].size
    calm = (0,) * channels, (MEDIAN_THRESHOLD,) * channels
    for index, image in frames(indexes):
        keep(index, _despeckled(cv2.inRange(cv2.absdiff(image, background), *calm) == 0))
    return background


def _online(create: Callable[[], Any], frames: Frames, indexes: range, keep: Keep) -> np.ndarray:
    model = create()
    for index, image in frames(indexes):
        keep(index, _despeckled(model.apply(image) == 255))  # shadows are 127
    return model.getBackgroundImage()


def live(frames: Frames, indexes: range, keep: Keep) -> np.ndarray:
    """`Subtractor` as it comes, with no filter after it."""
    subtractor = Subtractor()
    for index, image in frames(indexes):
        keep(index, subtractor.apply(_red_and_blue_swapped(image)) == 255)
    background = subtractor.getBackgroundImage()
    assert background is not None  # a sequence without frames is refused before this
    return _red_and_blue_swapped(background)


def _red_and_blue_swapped(image: np.ndarray) -> np.ndarray:
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2BGR)


def with_live(baselines: list[str]) -> list[str]:
    """`Subtractor` is scored wherever a method that it replaces is."""
    return [*baselines, LIVE] if {"MOG2", "KNN"} & {*baselines} else baselines


BASELINES: dict[str, Callable[[Frames, range, Keep], np.ndarray]] = {
    "median": _median,
    "MOG2": partial(_online, cv2.createBackgroundSubtractorMOG2),
    "KNN": partial(_online, cv2.createBackgroundSubtractorKNN),
}


@contextmanager
def opencv_with(jobs: int) -> Iterator[None]:
    """Give OpenCV as many cores as vidsep had, and make KNN's random choices repeat."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(jobs)
    cv2.setRNGSeed(0)
    try:
        yield
    finally:
        cv2.setNumThreads(before)


def parse_baselines(names: str | Iterable[str]) -> list[str]:
    """Check names, given singly or comma-separated in any case, and put them in order."""
    items = names.split(",") if isinstance(names, str) else names
    asked = {str(item).strip().casefold() for item in items} - {"", "none"}
    if unknown := sorted(asked.difference(map(str.casefold, BASELINES))):
        choices = ", ".join(BASELINES)
        raise SettingsError(f"--baselines has no {unknown[0]!r}; choose from {choices} or none")
    return [name for name in BASELINES if name.casefold() in asked]
