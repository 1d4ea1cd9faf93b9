"""A second look at who is who, once two that overlapped have parted.

Three cues compare each before and after: its size, which end is its head, and its course. Each
gives the log of the odds that the two were mixed up.
"""

from dataclasses import dataclass
from itertools import combinations
from math import exp, log
from statistics import fmean, pvariance

import numpy as np

from vidsep.tracking.bodies import Body, length_of
from vidsep.tracking.history import History
from vidsep.tracking.trails import Trail

_OVERLAP = -0.25  # the gap, in their mean size, below which two may have been mixed up
_LEAST_AREA = 50  # pixels; a smaller body has no shape to be known by
_BEFORE, _AFTER = 12, 6  # sightings that are compared, if possible ones that touch nothing...
_SEARCH = 60  # ...which are sought this many frames back, and awaited as long
_CUT_WORTH = 1 / 3  # of such a sighting: one cut at a neck, whose limbs may be the other's
_AREA_NOISE = 0.1  # how much, as a share, an area changes with posture and place alone
_HEADING_WEIGHT = 12.0  # log odds for a unit product of the differences in skew
_HEADING_FRAMES = 25.0  # frames of contact over which a heading is forgotten
_COURSE_NOISE = 0.5  # of its length: how far one that holds its course ends from its forecast
_OFF_COURSE = 0.03  # the likelihood of ending anywhere else, with that of the forecast as 1
_TRUST = 1.5  # log odds that the splitting kept them right

_Sightings = list[tuple[float, Body]]  # with `History.clock`, by distance from the contact


@dataclass(slots=True)
class _Contact:
    first: int
    last: int
    closest: int  # the frame of the deepest overlap
    gap: float
    free: float = 0  # frames since, in which neither touched anything


class Contacts:
    def __init__(self, history: History) -> None:
        self._history = history
        self._pairs: dict[tuple[Trail, Trail], _Contact] = {}

    def note(self, number: int, members: list[Trail]) -> None:
        """Note that these share a body in this frame."""
        bodies = self._history[number]
        for pair in combinations([m for m in members if m.motion.area >= _LEAST_AREA], 2):
            gap = pair[0].motion.gap(bodies[pair[1]])
            contact = self._pairs.get(pair[::-1]) or self._pairs.setdefault(
                pair, _Contact(number, number, number, gap)
            )
            contact.last, contact.free = number, 0
            if gap < contact.gap:
                contact.closest, contact.gap = number, gap

    def review(self, number: int, *, is_last: bool = False) -> None:
        """Exchange the trails of each pair that has parted, if they look more like each other."""
        for pair, contact in list(self._pairs.items()):
            bodies = self._history[number]
            if number > contact.last and all(trail in bodies for trail in pair):
                contact.free += _CUT_WORTH if any(bodies[trail].touching for trail in pair) else 1
            if contact.free < _AFTER and number - contact.last < _SEARCH and not is_last:
                continue
            del self._pairs[pair]
            if (
                contact.gap < _OVERLAP
                and all(trail.is_open and not trail.whole for trail in pair)
                and not any(trail in other for other in self._pairs for trail in pair)
                and self._odds_of_exchange(pair, contact, number) > _TRUST
            ):
                self._history.exchange(*pair, since=contact.closest)

    def _odds_of_exchange(self, pair: tuple[Trail, Trail], contact: _Contact, now: int) -> float:
        earlier = range(contact.first - 1, contact.first - _SEARCH, -1)
        before = [self._best(trail, earlier)[:_BEFORE] for trail in pair]
        after = [self._best(trail, range(contact.last + 1, now + 1)) for trail in pair]
        if not all((*before, *after)):
            return 0.0
        remembered = exp((contact.first - contact.last) / _HEADING_FRAMES)
        return (
            _by_size(before, after)
            + _by_heading(before, after) * remembered
            + _by_course(before, after)
        )

    def _best(self, trail: Trail, numbers: range) -> _Sightings:
        history = self._history
        sightings = [(history.clock(at), body) for at, body in history.sightings(trail, numbers)]
        return [(clock, body) for clock, body in sightings if not body.touching] or sightings


def _by_size(before: list[_Sightings], after: list[_Sightings]) -> float:
    sizes = [[log(body.area) for _, body in sightings] for sightings in (*before, *after)]
    a, b, later_a, later_b = map(fmean, sizes)
    return -(a - b) * (later_a - later_b) / (_AREA_NOISE**2 + fmean(map(pvariance, sizes)))


def _by_heading(before: list[_Sightings], after: list[_Sightings]) -> float:
    a, b, later_a, later_b = (_skew(sightings[0][1]) for sightings in (*before, *after))
    return -_HEADING_WEIGHT * ((a - b) * (later_a - later_b).conjugate()).real


def _skew(body: Body) -> complex:
    """The third moment of the trunk, as x + iy: it points to the thinner end."""
    places = body.points[:, 0] + 1j * body.points[:, 1]
    weights = body.points[:, 2] / body.points[:, 2].sum()
    offsets = places - places @ weights
    squares = np.abs(offsets) ** 2
    return complex((offsets * squares) @ weights / (squares @ weights + 1) ** 1.5)


def _by_course(before: list[_Sightings], after: list[_Sightings]) -> float:
    """Says nothing unless both went straight on at an even speed, as cars and walkers do."""

    def likelihood(outcomes: list[_Sightings]) -> float:
        return _OFF_COURSE + exp(-sum(map(_miss, before, outcomes)) / 2)

    return log(likelihood(after[::-1]) / likelihood(after))


def _miss(before: _Sightings, after: _Sightings) -> float:
    """The square of the forecast's error, in standard deviations."""
    (first, start), (last, end), (later, found) = before[-1], before[0], after[-1]
    onward = (later - last) / max(last - first, 1)
    dx = end.x + onward * (end.x - start.x) - found.x
    dy = end.y + onward * (end.y - start.y) - found.y
    return (dx * dx + dy * dy) / (_COURSE_NOISE * length_of(end.spread)) ** 2
