"""Keep, from a stream of pictures, the few whose light differs the most."""

from typing import Generic, TypeVar

import numpy as np

_Item = TypeVar("_Item")
_VALUES = 384  # of each picture are compared
_UNLIKE = 1.25  # times the usual distance between neighbours: further off is another light


def distances(pictures: np.ndarray, one: np.ndarray) -> np.ndarray:
    """The root favours a change all over, as light is, above a strong one in a corner."""
    return np.sqrt(np.abs(pictures[..., :_VALUES] - one[..., :_VALUES])).mean(axis=-1)


class Diverse(Generic[_Item]):
    """A newcomer replaces one of the closest pair, if it is further from all than they are."""

    def __init__(self, room: int) -> None:
        self.items: list[_Item] = []
        self._values = np.empty((room, 0), np.float32)
        self._apart = np.full((room, room), np.inf)
        self._closest = np.inf

    def offer(self, item: _Item, values: np.ndarray) -> None:
        count, values = len(self.items), values[:_VALUES]
        if not count:
            self._values = np.zeros((len(self._apart), len(values)), np.float32)
        away = distances(self._values[:count], values)
        if count < len(self._values):
            place = count
            self.items.append(item)
        elif away.min() > self._closest:
            place = max(divmod(int(self._apart.argmin()), count))
            self.items[place] = item
        else:
            return
        self._values[place] = values
        self._apart[place, :count] = self._apart[:count, place] = away
        self._apart[place, place] = np.inf
        self._closest = self._apart.min()

    def unlike(self, others: list[np.ndarray]) -> list[_Item]:
        """The items that are further from all `others` than those usually are from each other."""
        known = np.array(others)
        apart = distances(known[:, None], known[None])
        usual = np.median(np.sort(apart, axis=1)[:, min(2, len(known) - 1)])
        return [
            item
            for item, values in zip(self.items, self._values, strict=False)
            if distances(known, values).min() > _UNLIKE * usual
        ]
