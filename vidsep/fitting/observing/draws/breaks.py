"""Find cuts and torn frames from the samples.

Two frames share few sampled pixels, so each is compared with the value last seen at its own.
Light keeps the scene's texture and an object leaves some in view; a break loses it at once.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.pixels import PixelFormat
from vidsep.fitting.observing.draws.sampler import Draw, Sampler

_MOST_SAMPLES = 2000  # of a frame: more would only cost time
_LOOK_AHEAD = 6  # frames: the longest tear, and how long a new shot must last
_FEWEST_PAIRS = 24  # of samples with an earlier value: fewer say nothing
_BLOCK_PAIRS = 8  # in a block, within which light counts as even
_SAME = 0.5  # a likeness
_LOST = 0.3  # of the likeness before: a frame with less has lost the texture
_CHANGE = 0.15  # of the picture's contrast: a smaller difference is no change
_BLANK = 0.05  # of the contrast before: a frame with less shows nothing
_CUT_CHANGE = 0.25  # of the samples, at the least, change in a cut
_BANDS = 8  # across the picture, in which tears are sought
_TORN_CHANGE = 0.6  # of a band changes in a tear; the rest may match by chance
_SUDDEN = _TORN_CHANGE / 2 / _BANDS  # of the samples: the least by which a break adds to the change


def likeness(format: PixelFormat, places: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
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
    draw: Draw
    places: np.ndarray
    luma: np.ndarray


class _Pairs(NamedTuple):
    """A frame's samples, each with the value last seen there."""

    places: np.ndarray
    now: np.ndarray
    before: np.ndarray


class Breaks:
    def __init__(self, sampler: Sampler) -> None:
        self._format = sampler.format
        share = _MOST_SAMPLES / (sampler.rate * sampler.pixels)
        self._watched = sampler.within(np.arange(sampler.pixels), 0, min(share, 1))
        self._watched &= ~sampler.ignored.ravel()
        self._last = np.full(sampler.pixels, np.nan, np.float32)
        self._previous: _Pairs | None = None  # of the last sound frame
        self._change = 0.0  # the share of those that differ

    def mark(self, draws: Iterable[Draw]) -> Iterator[Draw]:
        """Pass them on with `torn` and `starts_shot` set."""
        ahead: deque[_Seen] = deque()
        for draw in draws:
            places = draw.places.compress(self._watched.take(draw.places))
            ahead.append(_Seen(draw, places, draw.picture.planes[0].take(places).astype("f4")))
            if len(ahead) > _LOOK_AHEAD:
                yield self._judge(ahead.popleft(), ahead)
        while ahead:
            yield self._judge(ahead.popleft(), ahead)

    def _judge(self, seen: _Seen, ahead: Sequence[_Seen]) -> Draw:
        draw, pairs, change = seen.draw, _paired(seen, self._last), 0.0
        if self._previous is None:
            if len(seen.luma) and np.ptp(seen.luma) == 0:
                return draw  # a blank start is nothing to compare with
        elif len(pairs.places) >= _FEWEST_PAIRS:
            contrast = float(cv2.meanStdDev(pairs.before)[1][0, 0])
            changed = np.abs(pairs.now - pairs.before) > _CHANGE * contrast
            change = np.count_nonzero(changed) / len(changed)
            if change > self._change + _SUDDEN:
                if change > _CUT_CHANGE and pairs.now.std() < _BLANK * contrast:
                    return draw  # what follows is compared with the last that showed something
                draw.torn = self._is_torn(pairs, self._previous, ahead, _CHANGE * contrast)
                if draw.torn:
                    return draw
                if change > _CUT_CHANGE and self._is_cut(seen, self._previous, ahead):
                    draw.starts_shot = True
                    self._last[:] = np.nan
                    pairs, change = _paired(seen, self._last), 0.0
        self._previous, self._change = pairs, change
        self._last[seen.places] = seen.luma
        return draw

    def _is_torn(
        self, pairs: _Pairs, previous: _Pairs, ahead: Sequence[_Seen], tolerance: float
    ) -> bool:
        """Whether whole bands lose their texture, and have it back within a few frames."""

        def band_of(some: _Pairs) -> np.ndarray:
            return some.places * _BANDS // len(self._last)

        def changes(some: _Pairs) -> np.ndarray:
            bands, changed = band_of(some), np.abs(some.now - some.before) > tolerance
            counts = np.bincount(bands, minlength=_BANDS)
            return np.bincount(bands, changed, _BANDS) / np.maximum(counts, 1)

        def alike(some: _Pairs) -> float:
            inside = torn[band_of(some)]
            return likeness(self._format, *(part[inside] for part in some))

        # Something large that sweeps by was already on its way.
        torn = (changes(pairs) > _TORN_CHANGE) & (changes(previous) < _TORN_CHANGE / 2)
        if not torn.any() or not (usual := alike(previous)) > _SAME:
            return False
        if not alike(pairs) < _LOST * usual:
            return False
        later = (_paired(seen, self._last) for seen in ahead)
        return any(changes(one)[torn].mean() < _TORN_CHANGE / 2 for one in later)

    def _is_cut(self, seen: _Seen, previous: _Pairs, ahead: Sequence[_Seen]) -> bool:
        """Whether one steady texture gives way at once, all over and for good, to another."""
        usual = likeness(self._format, *previous)
        if len(ahead) < 2 or not usual > _SAME:
            return False
        for one in (seen, ahead[-1]):
            # Infrared can turn the texture round.
            if not abs(likeness(self._format, *_paired(one, self._last))) < _LOST * usual:
                return False
        last, own = np.full_like(self._last, np.nan), []
        for one in (seen, *ahead):
            own.append(_paired(one, last))
            last[one.places] = one.luma
        steady = likeness(self._format, *map(np.concatenate, zip(*own, strict=True)))
        return not steady < _SAME  # too few pairs to tell is no objection


def _paired(seen: _Seen, last: np.ndarray) -> _Pairs:
    before = last.take(seen.places)
    known = before == before
    if known.all():
        return _Pairs(seen.places, seen.luma, before)
    return _Pairs(seen.places[known], seen.luma[known], before[known])
