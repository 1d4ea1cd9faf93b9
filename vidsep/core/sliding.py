"""Give each item of a stream the values of those around it."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


def sliding(
    pairs: Iterable[tuple[_Item, _Value]], reach: int
) -> Iterator[tuple[_Item, list[_Value], int]]:
    """Each item, the values within `reach` of it, and the place of its own among them.

    Of the items that have been given out, only the values are kept.
    """
    values: deque[_Value] = deque()
    waiting: deque[_Item] = deque()

    def settle() -> tuple[_Item, list[_Value], int]:
        if len(values) - len(waiting) > reach:
            values.popleft()
        own = len(values) - len(waiting)
        return waiting.popleft(), list(values), own

    for item, value in pairs:
        waiting.append(item)
        values.append(value)
        if len(waiting) > reach:
            yield settle()
    while waiting:
        yield settle()
