"""Find, in a still picture, what looks like the animals that were seen to move.

A top-hat filter brings out whatever is narrower than an animal, and darker or lighter than its
surroundings. The same filter measures the tracked animals in a few frames, so nothing is assumed
of their size, shape or colour. A spot is judged by the one of those examples that it is most like.
"""

from collections.abc import Sequence
from functools import cache
from statistics import median
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.tracking.arenas import Arenas
from vidsep.tracking.positions import Position

# Unlikeness sums the doublings of area, length and contrast, and the differences in the colours of
# the spot and its surroundings, in halves of the animals' contrast.
_MOST_UNLIKE = 2.0
_MOST_UNLIKE_SLEEPER = 1.5  # with no track to say where it lies, it must be more alike
_OF_FITTINGS = 0.6  # of the unlikeness of the marks that most arenas have
_MOST_EXAMPLES = 50  # in each frame


class Sample(NamedTuple):
    picture: np.ndarray  # as `Frame.image`
    positions: Sequence[Position]


class _Spots(NamedTuple):
    places: np.ndarray  # (n,) x + iy
    looks: np.ndarray  # (n, measures), in the units of unlikeness


class Lookalikes:
    """`samples` are frames from all over the clip.

    Attributes:
        size, area: those of the usual animal, as a `Position` has them.
    """

    def __init__(self, samples: Sequence[Sample]) -> None:
        self._samples, self._examples = samples, np.zeros(0)
        self._untracked = cache(self._find_untracked)
        alone = [
            [one for one in sample.positions if one.seen and not (one.touching or one.at_edge)]
            for sample in samples
        ]
        if not any(alone):
            return
        self.size = median(one.size for some in alone for one in some)
        self.area = round(median(one.area for some in alone for one in some))
        # Whichever of darker and lighter the animals are.
        self._strength, self._operation = max(
            (self._strength_of(alone, operation), operation)
            for operation in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT)
        )
        if self._strength > 0:
            self._spots = [self._find_spots(sample.picture) for sample in samples]
            self._examples = np.concatenate(
                [
                    spots.looks[_are_near(spots.places, some[:_MOST_EXAMPLES], self.size / 2)]
                    for spots, some in zip(self._spots, alone, strict=True)
                ]
            )

    def near(self, sample: int, place: complex) -> complex | None:
        """Where one that has no track lies in a sample, within a body's length of a place."""
        if not self._examples.size:
            return None
        places = [at for at, _ in self._untracked(sample) if abs(at - place) < 1.5 * self.size]
        return min(places, key=lambda at: abs(at - place), default=None)

    def in_plate(self, plate: np.ndarray, arenas: Arenas, count: int) -> dict[int, list[complex]]:
        """Those of each arena, the likeliest first. Each arena holds `count` animals."""
        if not self._examples.size:
            return {}
        limit = min(
            _OF_FITTINGS * self._unlikeness_of_fittings(arenas, count), _MOST_UNLIKE_SLEEPER
        )
        found: dict[int, list[complex]] = {}
        for place, unlikeness in self._likeliest(self._find_spots(plate)):
            if unlikeness < limit:
                found.setdefault(arenas.at(place.real, place.imag), []).append(place)
        return found

    def _unlikeness_of_fittings(self, arenas: Arenas, count: int) -> float:
        """That of the likeliest mark that most arenas have beside all their animals."""
        best: list[float] = []
        for number, sample in enumerate(self._samples):
            seen = np.bincount([one.arena for one in sample.positions if one.seen], minlength=1)
            marks = dict.fromkeys(np.flatnonzero(seen == count).tolist(), np.inf)
            for place, unlikeness in self._untracked(number):
                if (arena := arenas.at(place.real, place.imag)) in marks:
                    marks[arena] = min(marks[arena], unlikeness)
            best += marks.values()
        return median(best) if best else np.inf

    def _find_untracked(self, sample: int) -> list[tuple[complex, float]]:
        places, looks = self._spots[sample]
        seen = [one for one in self._samples[sample].positions if one.seen]
        free = ~_are_near(places, seen, self.size)
        return self._likeliest(_Spots(places[free], looks[free]))

    def _likeliest(self, spots: _Spots) -> list[tuple[complex, float]]:
        """The place and the unlikeness of each that may be an animal."""
        unlikeness = np.full(len(spots.places), np.inf)
        for example in self._examples:
            unlikeness = np.minimum(unlikeness, np.abs(spots.looks - example).sum(axis=1))
        likely = unlikeness.argsort()[: np.count_nonzero(unlikeness < _MOST_UNLIKE)]
        return list(zip(spots.places[likely].tolist(), unlikeness[likely].tolist(), strict=True))

    def _strength_of(self, examples: list[list[Position]], operation: int) -> float:
        peaks, reach = [], round(self.size / 4)
        for sample, some in zip(self._samples, examples, strict=True):
            response = self._filtered(sample.picture, operation) if some else np.zeros(0)
            for one in some:
                x, y = max(round(one.x) - reach, 0), max(round(one.y) - reach, 0)
                peaks.append(response[y : y + 2 * reach + 1, x : x + 2 * reach + 1].max(initial=0))
        return float(np.median(peaks))

    def _filtered(self, picture: np.ndarray, operation: int) -> np.ndarray:
        grey: np.ndarray = picture.astype(np.float32)
        grey = cv2.cvtColor(grey, cv2.COLOR_RGB2GRAY) if grey.ndim == 3 else grey
        grey = cv2.GaussianBlur(grey, (0, 0), self.size / 12)
        return cv2.morphologyEx(grey, operation, _square(self.size))

    def _find_spots(self, picture: np.ndarray) -> _Spots:
        response, half = self._filtered(picture, self._operation), self._strength / 2
        # The opening takes off tails, cables and seams.
        marked = cv2.morphologyEx(
            (response > half).view(np.uint8), cv2.MORPH_OPEN, _square(self.size / 10)
        )
        count, labels, stats, centres = cv2.connectedComponentsWithStats(marked)
        grown = cv2.dilate(labels.astype(np.float32), _square(self.size / 2 + 1)).astype(np.int32)
        around = np.where(labels > 0, 0, grown)

        def means(owners: np.ndarray, planes: np.ndarray) -> np.ndarray:
            inside, values = owners[owners > 0], np.atleast_3d(planes)[owners > 0]
            sums = [np.bincount(inside, plane, count)[1:] for plane in values.T]
            return np.transpose(sums / np.maximum(np.bincount(inside, minlength=count)[1:], 1))

        x, y, width, height, area = stats[1:].T
        shape = np.log2(np.column_stack([area, np.hypot(width, height), means(labels, response)]))
        colours = np.hstack([means(labels, picture), means(around, picture)])
        looks = np.hstack([shape, colours / (half * colours.shape[1] / 2)])
        # Of what the picture's edge cuts, the size is not known.
        whole = (x > 0) & (y > 0) & (x + width < marked.shape[1]) & (y + height < len(marked))
        return _Spots((centres[1:] @ np.array([1, 1j]))[whole], looks[whole])


def _square(radius: float) -> np.ndarray:
    return np.ones((2 * int(radius) + 1,) * 2, np.uint8)


def _are_near(places: np.ndarray, positions: Sequence[Position], reach: float) -> np.ndarray:
    near = np.zeros(len(places), bool)
    for one in positions:
        near |= np.abs(places - one.place) < reach
    return near
