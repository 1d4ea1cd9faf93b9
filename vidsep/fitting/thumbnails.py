"""A few thousand samples of every frame: enough to see motion and cuts at almost no cost."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from vidsep.core.pixels import Picture, PixelFormat

_SAMPLES = 10_000
_LOOK_AROUND = 6  # frames for which the picture must hold, before a cut and after it


@dataclass
class Thumbnail:
    picture: Picture
    samples: np.ndarray  # float32, of the first plane less its black; 0 where ignored
    usable: np.ndarray
    nearby: np.ndarray | None = None  # the samples of a frame or two away
    starts_shot: bool = False
    settled: np.ndarray = field(init=False)  # of a kept frame: each sample as it last was at rest

    @cached_property
    def tolerance(self) -> float:
        """The least difference that counts as a change."""
        _, spread = cv2.meanStdDev(self.samples)
        return 0.04 * cv2.norm(self.samples, cv2.NORM_L1) / self.samples.size + 0.1 * spread[0, 0]

    def differs(self, other: np.ndarray) -> np.ndarray:
        return cv2.absdiff(self.samples, other) > self.tolerance

    @cached_property
    def moving(self) -> np.ndarray:
        """Which samples are in motion, beyond what noise and flicker do to most of them."""
        other = self.samples if self.nearby is None else self.nearby
        change = cv2.absdiff(self.samples, other)
        some = change.ravel()[::13].copy()
        some.partition(len(some) // 3)
        return change > max(self.tolerance, 7 * some[len(some) // 3])


def make_thumbnails(
    pictures: Iterable[Picture], format: PixelFormat, ignored: np.ndarray | None
) -> Iterator[Thumbnail]:
    """A thumbnail at each picture, with the first frame of each new shot marked."""
    step = max(1, round(math.sqrt(format.width * format.height / _SAMPLES)))
    step = min(step, format.width, format.height)
    spaced = (slice(step // 2, None, step),) * 2
    usable = np.ones((format.height, format.width), bool) if ignored is None else ~ignored
    usable = usable[spaced].copy()
    past: deque[np.ndarray] = deque(maxlen=_LOOK_AROUND)
    ahead: deque[Thumbnail] = deque()

    def next_thumbnail() -> Thumbnail:
        thumbnail = ahead.popleft()
        if len(past) > 1 and len(ahead) > 1 and _is_cut(past, thumbnail, ahead):
            thumbnail.starts_shot = True
            past.clear()
        if len(past) > 1:
            thumbnail.nearby = past[-2]
        elif ahead:
            thumbnail.nearby = ahead[min(1, len(ahead) - 1)].samples
        past.append(thumbnail.samples)
        return thumbnail

    for picture in pictures:
        samples = np.subtract(picture.planes[0][spaced], format.black[0], dtype=np.float32)
        if ignored is not None:
            samples *= usable
        ahead.append(Thumbnail(picture, samples, usable))
        if len(ahead) > _LOOK_AROUND:
            yield next_thumbnail()
    while ahead:
        yield next_thumbnail()


def _is_cut(past: deque[np.ndarray], thumbnail: Thumbnail, ahead: deque[Thumbnail]) -> bool:
    """Whether much of the picture, steady before and steady after, changes at once."""
    usable = np.count_nonzero(thumbnail.usable)
    if np.count_nonzero(thumbnail.differs(past[-1])) < usable / 4:
        return False
    # Two frames on, since a lamp or a decoder may take that long.
    before, after = past[-1], ahead[1].samples
    tolerance = max(thumbnail.tolerance, ahead[1].tolerance)
    steady = (np.abs(before - past[0]) <= tolerance) & thumbnail.usable
    steady &= np.abs(after - ahead[-1].samples) <= tolerance
    if np.count_nonzero(steady) < usable / 4:
        return False
    if (
        np.count_nonzero(
            steady
            & (np.abs(thumbnail.samples - after) > np.abs(thumbnail.samples - before) + tolerance)
        )
        > usable / 4
    ):
        return False  # this frame is still the old picture
    gain = np.median(np.abs(after[steady]) + 1e-9) / np.median(np.abs(before[steady]) + 1e-9)
    if 0.5 < gain < 2:  # a step in exposure is only a new time factor
        before = before * np.median(
            (np.abs(after[steady]) + 1e-9) / (np.abs(before[steady]) + 1e-9)
        )
    changed = np.count_nonzero(steady & (np.abs(after - before) > 2 * tolerance))
    return bool(changed > max(usable / 6, np.count_nonzero(steady) / 3))
