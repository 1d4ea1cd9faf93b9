"""Keep the blobs that behave like things: they last, and among leaves they travel.

A frame's verdict depends on the `DELAY` frames on either side and on nothing else, so it is the
same however the frame is reached.
"""

from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from vidsep.masks.candidates import AREA, EXTENT, FOREIGN, PARTICLE, SOLID, STIRRING
from vidsep.masks.chains import follow

DELAY = 7  # frames
_Item = TypeVar("_Item")

# Shares of a blob.
_CALM = 0.25  # of it, at the most, lies where the scene stirs
_FOREIGN, _CLEARLY_FOREIGN, _SOLID = 0.3, 0.6, 0.5
# Shares of the picture.
_LARGE, _VERY_LARGE, _HUGE = 0.001, 0.007, 0.015  # larger than rain, a branch, and a gust's blobs
_STANDING = 0.005  # so large a thing needs no colour of its own, if it keeps still
# Cells.
_THICK = 4.0  # a streak is thinner
_TINY = 20.0  # of area: a leaf or a block of the encoder is as large
_STEP, _STRIDE = 5.0, 8.0  # what counts as travel on calm ground, and among leaves
_STRIDE_OF_SIZE = 3.0  # which a branch's swing does not exceed
_AT_REST = 3.0
# Frames in a chain.
_BRIEF = 4  # two fix a course, and two more seldom meet it by chance
_LONG = 9  # among leaves
_BLOBS = 4, 20  # in a frame: a brief chain will do among so few, and a whole one among so many
_STEADY = 0.85  # of the frames around


def _is_distinct(blobs: np.ndarray) -> np.ndarray:
    """The blobs that the scene could not make by moving a little."""
    solid = (blobs[:, SOLID] > _SOLID) & (blobs[:, AREA] > _TINY) & (blobs[:, STIRRING] < _CALM)
    return solid | (blobs[:, FOREIGN] > _FOREIGN)


def is_certain(blobs: np.ndarray, cells: int) -> np.ndarray:
    """The blobs that need no neighbour, in a picture of so many cells."""
    area = blobs[:, AREA]
    least = np.where(blobs[:, STIRRING] < _CALM, _LARGE, _VERY_LARGE)
    plain = (area > least * cells) & _is_distinct(blobs)
    return (area > _THICK * blobs[:, EXTENT]) & (plain | (area > _HUGE * cells))


def confirm(around: Sequence[np.ndarray], own: int, cells: int) -> np.ndarray:
    """Which blobs of `around[own]` to keep. `around` holds those of consecutive frames."""
    kept = is_certain(around[own], cells)
    doubtful = np.flatnonzero(~kept)
    if not len(doubtful):
        return kept
    blobs = around[own][doubtful]
    area, calm, distinct = blobs[:, AREA], blobs[:, STIRRING] < _CALM, _is_distinct(blobs)
    need_not_travel = (calm & distinct) | (blobs[:, PARTICLE] > 0)
    # Among many, a far blob in the next frame is as likely to be another one.
    fastest = np.float32(np.sqrt(cells / (2 * max(map(len, around)))))
    found, starts = np.empty((len(blobs), 2), np.float32), np.cumsum([0, *map(len, around)])
    enough = np.minimum(np.where(need_not_travel, _BRIEF + 1, 2 * DELAY + 1), len(around))
    follow(np.concatenate(around), starts, own, doubtful, enough, fastest, found)
    length, travel = found.T

    size = np.sqrt(area)
    strides = (travel > _STRIDE + _STRIDE_OF_SIZE * size) & ((area > _TINY) | distinct)
    # The more blobs there are, the longer the chains that chance makes of them.
    by_chance = np.interp(starts[-1] / len(around), _BLOBS, (_BRIEF, 2 * DELAY + 1))
    needed = np.where(calm, by_chance, max(by_chance, _LONG))
    needed[need_not_travel | (calm & (area > _TINY))] = _BRIEF
    needed += (needed == _BRIEF) & (travel > (length - 1) * blobs[:, EXTENT])  # it jumps
    steps = calm & (needed < _LONG + 2) & (travel > np.minimum(size / 2 + 1, _STEP))
    lasts = length >= np.minimum(needed, len(around))
    stands_out = (area > _TINY) & (blobs[:, FOREIGN] > _CLEARLY_FOREIGN)
    # Someone who stands stirs only the cells at their outline, and may sway.
    sway = _AT_REST + size * (1 - blobs[:, STIRRING])
    stands_out |= calm & (blobs[:, SOLID] > _SOLID) & (area > _TINY / 2) & (by_chance < _LONG)
    rests = (length >= _STEADY * len(around)) & (travel < sway)
    rests &= stands_out | (area > _STANDING * cells)
    kept[doubtful] = rests | (lasts & (need_not_travel | steps | strides))
    return kept


class Confirmer(Generic[_Item]):
    """A stream: each frame's blobs go in, and come out `DELAY` frames later with their verdicts."""

    delay = DELAY

    def __init__(self, cells: int) -> None:
        self._cells = cells
        self._blobs: deque[np.ndarray] = deque()
        self._waiting: deque[_Item] = deque()

    def push(self, item: _Item, blobs: np.ndarray) -> list[tuple[_Item, np.ndarray]]:
        self._blobs.append(blobs)
        self._waiting.append(item)
        return [self._settle()] if len(self._waiting) > DELAY else []

    def flush(self) -> list[tuple[_Item, np.ndarray]]:
        return [self._settle() for _ in range(len(self._waiting))]

    def _settle(self) -> tuple[_Item, np.ndarray]:
        while len(self._blobs) - len(self._waiting) > DELAY:
            self._blobs.popleft()
        own = len(self._blobs) - len(self._waiting)
        return self._waiting.popleft(), confirm(self._blobs, own, self._cells)
