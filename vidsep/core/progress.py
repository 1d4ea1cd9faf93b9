"""The one shape in which long work reports how far it is."""

from collections.abc import Callable

# (stage in plain words, units done, units in all or None while that is unknown)
Progress = Callable[[str, int, int | None], None]


def silent(stage: str, done: int, total: int | None) -> None:
    """The progress callback of a caller who gave none."""
