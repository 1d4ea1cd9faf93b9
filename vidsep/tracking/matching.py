"""Optimal pairing of what was expected with what was found."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable
from heapq import heappop, heappush
from itertools import count
from operator import itemgetter
from typing import Generic, TypeVar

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

    The Hungarian method, by shortest augmenting paths. It looks only at the pairs given, so a
    crowd costs in proportion to its size, and SciPy's would take longer to import than to run.
    """
    pairs: dict[_Left, _Right] = {}
    owners: dict[_Right, _Left] = {}
    prices: dict[_Right, float] = defaultdict(float)  # at which each owner is content
    for newcomer, options in gains.items():
        if not options:
            continue
        favourite = max(options, key=options.__getitem__)
        if favourite not in owners:
            pairs[newcomer], owners[favourite] = favourite, newcomer
            continue
        left, right, bidders = _cheapest_way_in(newcomer, gains, owners, prices)
        while True:  # back along the path, each takes what the next gave up
            given_up = pairs.pop(left, None)
            if right is not None:
                pairs[left], owners[right] = right, left
            if given_up is None:
                break
            left, right = bidders[given_up], given_up
    return {left: pairs[left] for left in gains if left in pairs}


def _cheapest_way_in(
    newcomer: _Left,
    gains: dict[_Left, dict[_Right, float]],
    owners: dict[_Right, _Left],
    prices: dict[_Right, float],
) -> tuple[_Left, _Right | None, dict[_Right, _Left]]:
    """Dijkstra's search for the chain of displacements that loses least. It raises `prices`.

    Returns who ends the chain, the free item that it takes if any, and who bid for each item.
    """
    queue: list[tuple[float, int, _Left, _Right]] = []
    order = count()  # breaks ties, since the items cannot be compared
    losses: dict[_Right, float] = {}
    bidders: dict[_Right, _Left] = {}
    least = 0.0  # of the chains that are complete
    end: tuple[_Left, _Right | None] = newcomer, None
    left, without = newcomer, 0.0  # the loss so far, if `left` gets nothing
    while True:
        if without < least:
            least, end = without, (left, None)
        for option, gain in gains[left].items():
            if option not in owners:
                if without - gain < least:
                    least, end = without - gain, (left, option)
            elif (loss := without - gain + prices[option]) < least and option not in losses:
                heappush(queue, (loss, next(order), left, option))
        while queue and queue[0][3] in losses:
            heappop(queue)
        if not queue or queue[0][0] >= least:
            break
        loss, _, bidder, right = heappop(queue)
        losses[right], bidders[right], left = loss, bidder, owners[right]
        without = loss + gains[left][right] - prices[right]
    for contested, loss in losses.items():
        prices[contested] += least - loss
    return *end, bidders
