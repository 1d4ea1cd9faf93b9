"""Maps over the cells that are worked on only in some blocks, and are 0 everywhere else.

A *word* is eight cells of a row, which kernels hold as `Lanes`. A *block* is eight words, one
above the other. Both are listed by their first cell, as (y, x), in reading order.
"""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.lane_memory import store
from vidsep.core.lanes import WIDTH

BLOCK = WIDTH
_kept = threading.local()


class Canvas(NamedTuple):
    maps: np.ndarray  # (count, rows, columns) float32, padded: a word may be loaded at any cell
    blocks: np.ndarray
    words: np.ndarray
    shape: tuple[int, int]

    def picture(self, number: int | slice) -> np.ndarray:
        """A view of some maps, without the padding."""
        return self.maps[number, : self.shape[0], : self.shape[1]]


def block_shape(shape: Sequence[int]) -> tuple[int, int]:
    return -(-shape[0] // BLOCK), -(-shape[1] // BLOCK)


def take_canvas(count: int, shape: tuple[int, int], chosen: np.ndarray, blank: range) -> Canvas:
    """`count` maps, for the `chosen` blocks. It is this thread's, until it asks for another.

    Within those blocks only the `blank` maps are 0. The others hold anything, until written.
    """
    rows, columns = chosen.shape
    # An odd number of words to a row and of rows to a map spreads them over the cache.
    padded = count, rows * BLOCK + 1, ((columns + 2) | 1) * WIDTH
    last: Canvas | None = getattr(_kept, "canvas", None)
    if last is not None and len(last.maps) >= count and last.shape == shape:
        maps, used = last.maps, last.blocks
    else:
        # Each row's padding also lies to the left of the next. The first needs its own.
        memory = np.zeros(int(np.prod(padded)) + 2 * WIDTH, np.float32)
        first = WIDTH + -memory.ctypes.data // 4 % WIDTH
        maps, used = memory[first : first - 2 * WIDTH].reshape(padded), np.empty((0, 2), np.int32)
    places = np.empty((np.count_nonzero(chosen) * (BLOCK + 1), 2), np.int32)
    blocks, words = places[: len(places) // (BLOCK + 1)], places[len(places) // (BLOCK + 1) :]
    listed = _begin(maps, used, chosen, shape[0], blank.start, blank.stop, blocks, words)
    _kept.canvas = canvas = Canvas(maps, blocks, words[:listed], shape)
    return canvas


@kernel
def _begin(
    maps: np.ndarray,
    used: np.ndarray,
    chosen: np.ndarray,
    rows: int,
    first_blank: int,
    end_blank: int,
    blocks: np.ndarray,
    words: np.ndarray,
) -> int:
    """Clear what was used, and list what is chosen. Returns the number of words."""
    for n in range(len(used)):
        top, x = used[n, 0], used[n, 1]
        again = chosen[top // BLOCK, x // BLOCK]
        for number in range(first_blank if again else 0, end_blank if again else len(maps)):
            for y in range(top, top + BLOCK):
                store(0, maps, number, y, x)
    count = listed = 0
    for row in range(chosen.shape[0]):
        first = count
        for column in range(chosen.shape[1]):
            if chosen[row, column]:
                blocks[count, 0], blocks[count, 1] = row * BLOCK, column * BLOCK
                count += 1
        for y in range(row * BLOCK, min((row + 1) * BLOCK, rows)):
            for n in range(first, count):
                words[listed, 0], words[listed, 1] = y, blocks[n, 1]
                listed += 1
    return listed
