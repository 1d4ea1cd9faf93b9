"""A grid of arenas, such as a plate's wells, from "8x12=x,y,w,h"."""

import re
from itertools import pairwise
from string import ascii_uppercase

from vidsep.core.errors import SettingsError
from vidsep.core.shapes import Shape, parse_shape

MOST_ARENAS = 10_000
_GRID = re.compile(r"\s*(\d{1,6})\s*[xX×]\s*(\d{1,6})\s*=(.*)")


def is_grid(text: object) -> bool:
    return isinstance(text, str) and _GRID.fullmatch(text) is not None


def grid_cells(text: str) -> dict[str, Shape]:
    """Boxes by name, row by row: A1, A2, ..., B1, and after Z, AA."""
    grid = _GRID.fullmatch(text)
    if not grid or grid[3].count(",") != 3:
        raise SettingsError(
            f"a grid of arenas must be RxC=x,y,w,h, such as 8x12=40,30,960,640, not {text!r}"
        )
    rows, columns, (x, y, width, height) = (
        int(grid[1]),
        int(grid[2]),
        parse_shape("a grid", grid[3]),
    )
    if not (0 < rows <= height and 0 < columns <= width and rows * columns <= MOST_ARENAS):
        raise SettingsError(
            f"the grid {text!r} must have from 1 to {MOST_ARENAS:,} arenas, of a pixel or more each"
        )
    return {
        f"{_letters(row)}{column}": (left, top, right - left, bottom - top)
        for row, (top, bottom) in enumerate(_spans(y, height, rows))
        for column, (left, right) in enumerate(_spans(x, width, columns), start=1)
    }


def _spans(start: float, length: float, count: int) -> list[tuple[int, int]]:
    return list(pairwise(int(start + length * part / count + 0.5) for part in range(count + 1)))


def _letters(row: int) -> str:
    earlier, last = divmod(row, len(ascii_uppercase))
    return (_letters(earlier - 1) if earlier else "") + ascii_uppercase[last]
