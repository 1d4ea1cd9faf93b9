"""Find cuts and torn frames, from a few of each frame's observed pixels.

Two frames may share few of those, so each is compared with the value last seen at its own.
Light keeps the scene's texture and an object leaves some in view; a break loses it at once.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import cv2
import numpy as np

from vidsep.core.pixels import PixelFormat
from vidsep.core.sliding import sliding
from vidsep.fitting.observing.windows import Glance

_Glance = TypeVar("_Glance", bound=Glance)
WATCHED = 2000  # pixels of a frame: more would only cost time
_LOOK_AHEAD = 6  # frames: the longest tear, and how long a new shot must last
_FEWEST_PAIRS = 24  # of samples with an earlier value: fewer say nothing
_BLOCK_PAIRS = 8  # in a block, within which light counts as even
_SAME = 0.5  # a likeness
_LOST = 0.3  # of the likeness before: a frame with less has lost the texture
_CHANGE = 0.15  # of the picture's contrast: a smaller difference is no change
_BLANK = 0.1  # of the contrast before: a frame with less shows nothing
_CUT_CHANGE = 0.25  # of the samples, at the least, change in a cut
_BANDS = 8  # across the picture, in which tears are sought
_TORN_CHANGE = 0.6  # of a band changes in a tear; the rest may match by chance
_SUDDEN = _TORN_CHANGE / 2 / _BANDS  # of the samples: the least by which a break adds to the change


def _likeness(format: PixelFormat, places: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
    """The correlation of two pictures' texture at `places`: 1 if the same, 0 if unrelated."""
    if len(places) < _FEWEST_PAIRS:
        return math.nan
    y, x = np.divmod(places, format.width)
    size = math.ceil(math.sqrt(_BLOCK_PAIRS * (np.ptp(y) + 1) * format.width / len(places)))
    blocks = y // size * (format.width // size + 1) + x // size
    counts = np.maximum(np.bincount(blocks), 1)
    details = []
    for values in (one, other):
        detail = values - (np.bincount(blocks, values) / counts)[blocks]
        # No few strong edges, such as a caption's, may outweigh the rest.
        details.append(np.sign(detail) * np.sqrt(np.abs(detail)))
    a, b = details
    return float(a @ b / (math.sqrt((a @ a) * (b @ b)) or math.inf))


class _Seen(NamedTuple):
    places: np.ndarray
    luma: np.ndarray


class _Pairs(NamedTuple):
    """A frame's samples, each with the value last seen there."""

    places: np.ndarray
    now: np.ndarray
    before: np.ndarray


def mark_breaks(
    format: PixelFormat, glances: Iterable[tuple[_Glance, np.ndarray]]
) -> Iterator[_Glance]:
    """Pass them on with `torn` and `starts_shot` set. Each comes with its watched pixels."""
    breaks = _Breaks(format)
    seen = (
        (glance, _Seen(places, glance.picture.planes[0].take(places).astype(np.float32)))
        for glance, places in glances
    )
    for glance, around, own in sliding(seen, _LOOK_AHEAD):
        breaks.judge(glance, around[own], around[own + 1 :])
        yield glance


class _Breaks:
    def __init__(self, format: PixelFormat) -> None:
        self._format = format
        self._last = np.full(format.width * format.height, np.nan, np.float32)
        self._past: deque[_Pairs] = deque(maxlen=_LOOK_AHEAD)  # of the last sound frames
        self._change = 0.0  # the share of the last one's that differ

    def judge(self, glance: Glance, seen: _Seen, ahead: Sequence[_Seen]) -> None:
        pairs, change = _paired(seen, self._last), 0.0
        if not self._past:
            if len(seen.luma) and np.ptp(seen.luma) == 0:
                return  # a blank start is nothing to compare with
        elif len(pairs.places) >= _FEWEST_PAIRS:
            contrast = float(cv2.meanStdDev(pairs.before)[1][0, 0])
            changed = np.abs(pairs.now - pairs.before) > _CHANGE * contrast
            change = np.count_nonzero(changed) / len(changed)
            if change > self._change + _SUDDEN:
                if change > _CUT_CHANGE and pairs.now.std() < _BLANK * contrast:
                    return  # what follows is compared with the last that showed something
                glance.torn = self._is_torn(pairs, ahead, _CHANGE * contrast)
                if glance.torn:
                    return
                if change > _CUT_CHANGE and self._is_cut(seen, ahead):
                    glance.starts_shot = True
                    self._last[:] = np.nan
                    pairs, change = _paired(seen, self._last), 0.0
        self._past.append(pairs)
        self._change = change
        self._last[seen.places] = seen.luma

    def _is_torn(self, pairs: _Pairs, ahead: Sequence[_Seen], tolerance: float) -> bool:
        """Whether whole bands lose their texture, and have it back within a few frames."""

        def band_of(some: _Pairs) -> np.ndarray:
            return some.places * _BANDS // len(self._last)

        def changes(some: _Pairs) -> np.ndarray:
            bands, changed = band_of(some), np.abs(some.now - some.before) > tolerance
            counts = np.bincount(bands, minlength=_BANDS)
            return np.bincount(bands, changed, _BANDS) / np.maximum(counts, 1)

        def alike(some: _Pairs) -> float:
            inside = torn[band_of(some)]
            return _likeness(self._format, *(part[inside] for part in some))

        torn = changes(pairs) > _TORN_CHANGE
        if not torn.any() or not (usual := alike(self._past[-1])) > _SAME:
            return False
        # Something large that sweeps by was already on its way, and a camera shakes often.
        if any(changes(one)[torn].mean() > _TORN_CHANGE / 2 for one in self._past):
            return False
        if not alike(pairs) < _LOST * usual:
            return False
        later = (_paired(seen, self._last) for seen in ahead)
        return any(changes(one)[torn].mean() < _TORN_CHANGE / 2 for one in later)

    def _is_cut(self, seen: _Seen, ahead: Sequence[_Seen]) -> bool:
        """Whether one steady texture gives way at once, all over and for good, to another."""
        usual = _likeness(self._format, *self._past[-1])
        if len(ahead) < 2 or not usual > _SAME:
            return False
        for one in (seen, ahead[-1]):
            # Infrared can turn the texture round.
            if not abs(_likeness(self._format, *_paired(one, self._last))) < _LOST * usual:
                return False
        last, own = np.full_like(self._last, np.nan), []
        for one in (seen, *ahead):
            own.append(_paired(one, last))
            last[one.places] = one.luma
        steady = _likeness(self._format, *map(np.concatenate, zip(*own, strict=True)))
        return not steady < _SAME  # too few pairs to tell is no objection


def _paired(seen: _Seen, last: np.ndarray) -> _Pairs:
    before = last.take(seen.places)
    known = before == before
    if known.all():
        return _Pairs(seen.places, seen.luma, before)
    return _Pairs(seen.places[known], seen.luma[known], before[known])
