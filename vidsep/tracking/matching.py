"""Optimal pairing of what was expected with what was found."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable
from operator import itemgetter
from typing import Generic, TypeVar

import numpy as np

_Item = TypeVar("_Item")
_Left = TypeVar("_Left", bound=Hashable)
_Right = TypeVar("_Right", bound=Hashable)


class Nearby(Generic[_Item]):
    """Items by position. Unlike a k-d tree, it costs next to nothing to build for one animal."""

    def __init__(self, placed: Iterable[tuple[float, float, _Item]]) -> None:
        self._placed = sorted(placed, key=itemgetter(0))
        self._xs = [x for x, _, _ in self._placed]

    def add(self, x: float, y: float, item: _Item) -> None:
        at = bisect_right(self._xs, x)
        self._xs.insert(at, x)
        self._placed.insert(at, (x, y, item))

    def within(self, x: float, y: float, reach: float) -> list[_Item]:
        """The items no further than `reach` along either axis."""
        strip = self._placed[bisect_left(self._xs, x - reach) : bisect_right(self._xs, x + reach)]
        top, bottom = y - reach, y + reach
        return [item for _, at, item in strip if top <= at <= bottom]


def best_pairs(gains: dict[_Left, dict[_Right, float]]) -> dict[_Left, _Right]:
    """The one-to-one pairs with the greatest total gain, among those given. Gains are positive.

    Each group of rivals is solved by itself, so a crowd costs in proportion to its size.
    """
    pairs: dict[_Left, _Right] = {}
    suitors = defaultdict(list)
    for left, options in gains.items():
        for right in options:
            suitors[right].append(left)
    contested = {}
    for left, options in gains.items():
        if len(options) == 1 and len(suitors[right := next(iter(options))]) == 1:
            pairs[left] = right
        elif options:
            contested[left] = options
    for group in _rival_groups(contested, suitors):
        favourites = {left: max(gains[left], key=gains[left].__getitem__) for left in group}
        if len(set(favourites.values())) == len(group):
            pairs.update(favourites)
        elif len(wanted := list(dict.fromkeys(r for left in group for r in gains[left]))) == 1:
            pairs[max(group, key=lambda left: gains[left][wanted[0]])] = wanted[0]
        else:
            from scipy.optimize import linear_sum_assignment  # slow to load, and often not needed

            table = np.array([[gains[left].get(right, 0.0) for right in wanted] for left in group])
            for row, column in zip(*linear_sum_assignment(table, maximize=True), strict=True):
                if table[row, column] > 0:
                    pairs[group[row]] = wanted[column]
    return pairs


def _rival_groups(
    gains: dict[_Left, dict[_Right, float]], suitors: dict[_Right, list[_Left]]
) -> Iterable[list[_Left]]:
    grouped = set()
    for first in gains:
        if first not in grouped:
            grouped.add(first)
            group = [first]
            for left in group:  # grows as it is read
                for right in gains[left]:
                    rivals = [rival for rival in suitors.pop(right, ()) if rival not in grouped]
                    grouped.update(rivals)
                    group += rivals
            yield group
