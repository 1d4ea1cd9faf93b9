"""Numbers and other people's text, made fit to show."""

import re
from collections.abc import Sequence

import numpy as np


def literal(text: str) -> str:
    """Markdown that shows `text` as it is: no link, picture, emoji or colour can come of it.

    Backslashes would not do: addresses and emoji codes are looked for after they are removed.
    """
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {' '.join(text.splitlines())} {fence}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], last_joint: str = "and") -> str:
    """a, b and c."""
    return f" {last_joint} ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def percent(share: float) -> str:
    """To three figures, however small."""
    return np.format_float_positional(100 * share, 3, fractional=False, trim="-") + "%"


def clock(seconds: float) -> str:
    """A position in a clip: 0:07.1, or 1:02:03.0."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    start = f"{minutes // 60}:{minutes % 60:02d}" if minutes >= 60 else str(minutes)
    return f"{start}:{tenths / 10:04.1f}"


def exact_clock(seconds: float) -> str:
    """As `clock`, with the hundredths and thousandths if there are any."""
    tenths, rest = divmod(round(seconds * 1000), 100)
    return clock(tenths / 10) + f"{rest:02d}".rstrip("0")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


def file_size(size: float) -> str:
    for unit, step in (("GB", 1e9), ("MB", 1e6)):
        if size >= step:
            return f"{size / step:.1f} {unit}"
    return f"{max(round(size / 1e3), 1)} kB"
