"""Where the individuals are: what the tracker gives, and the tables are made of."""

from typing import NamedTuple


class Position(NamedTuple):
    id: int
    x: float
    y: float
    area: int
    seen: bool  # or else estimated
    touching: bool  # split from a blob that it shared
    size: float = 1.0  # the square root of its trunk's area
    arena: int = 0
    at_edge: bool = False  # whether the frame's edge cut it when it was last seen
    hidden: bool = False  # out of sight within a zone

    @property
    def place(self) -> complex:
        return complex(self.x, self.y)


class TrackedFrame(NamedTuple):
    index: int  # type: ignore[assignment]
    time: float
    positions: list[Position]  # by id
