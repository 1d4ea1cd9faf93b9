"""The start, frame interval and pixel size that a file states, in whatever units."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from vidsep.media.names import printable

_PREFIXES = {
    **dict.fromkeys(("f", "femto"), 1e-15),
    **dict.fromkeys(("p", "pico"), 1e-12),
    **dict.fromkeys(("n", "nano"), 1e-9),
    **dict.fromkeys(("u", "micro"), 1e-6),
    **dict.fromkeys(("m", "milli"), 1e-3),
    **dict.fromkeys(("c", "centi"), 1e-2),
    **dict.fromkeys(("d", "deci"), 1e-1),
    **dict.fromkeys(("da", "deca"), 1e1),
    **dict.fromkeys(("h", "hecto"), 1e2),
    **dict.fromkeys(("k", "kilo"), 1e3),
    "": 1.0,
}
_SECONDS = {
    **{
        prefix + second: factor
        for prefix, factor in _PREFIXES.items()
        for second in ("s", "sec", "secs", "second", "seconds")
    },
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
    **dict.fromkeys(("week", "weeks"), 604_800.0),
}
_LENGTH_SYMBOLS = {
    **{
        prefix + metre: symbol
        for prefix, symbol in {
            "nano": "nm",
            "micro": "um",
            "milli": "mm",
            "centi": "cm",
            "": "m",
        }.items()
        for metre in ("meter", "meters", "metre", "metres")
    },
    **dict.fromkeys(("micron", "microns"), "um"),
    **dict.fromkeys(("inch", "inches"), "in"),
}
_NO_LENGTH = ("", "pixel", "pixels", "px")
_UNSET_YEAR = 1970
_SQUARE = 0.01  # the share by which a pixel's sides may differ: rounding, not shape


class Calibration(NamedTuple):
    interval: float | None = None  # in seconds
    pixel_size: tuple[float, str] | None = None
    problems: tuple[str, ...] = ()  # why something that the file states is not used
    began: datetime | None = None

    @classmethod
    def stated(
        cls, interval: tuple[object, str], width: tuple[object, str], height: tuple[object, str]
    ) -> "Calibration":
        """From three values with their units, as they stand in the metadata."""
        problems = []
        step = seconds(*interval) if _positive(interval[0]) else None
        if step is None and _positive(interval[0]):
            problems.append(
                f"its frame interval is not used: the unit {printable(interval[1])} is unknown"
            )
        across, down = _length(*width), _length(*height)
        if across and down and across[1] == down[1] and abs(across[0] / down[0] - 1) > _SQUARE:
            problems.append(
                f"its pixels are not square ({across[0]:g} by {down[0]:g} {down[1]}),"
                " so their size is not used"
            )
            across = None
        return cls(step, across, tuple(problems))


def moment(text: str | None) -> datetime | None:
    """From ISO 8601 with a time of day. A clock that was never set gives None."""
    with suppress(ValueError):
        if ":" in (text := (text or "").strip()):
            stated = datetime.fromisoformat(text)
            return stated if stated.year > _UNSET_YEAR else None
    return None


def seconds(value: object, unit: str) -> float | None:
    number, factor = _number(value), _SECONDS.get(_plain(unit))
    return None if number is None or factor is None else number * factor


def is_same_length(one: tuple[float, str], other: tuple[float, str]) -> bool:
    """But for rounding, and in whatever metric units."""

    def in_metres(length: tuple[float, str]) -> tuple[float, str]:
        size, unit = _length(*length) or length
        factor = _PREFIXES.get(unit[:-1]) if unit.endswith("m") else None
        return (size * factor, "m") if factor else (size, unit)

    (size, unit), (other_size, other_unit) = in_metres(one), in_metres(other)
    return unit == other_unit and math.isclose(size, other_size, rel_tol=_SQUARE)


def _length(value: object, unit: str) -> tuple[float, str] | None:
    unit = _LENGTH_SYMBOLS.get(_plain(unit), _plain(unit))
    size = _positive(value)
    if size is None or unit in _NO_LENGTH or not unit.isalpha():
        return None
    return (size / 10, "nm") if unit in ("å", "angstrom") else (size, unit)


def _plain(unit: str) -> str:
    """In lower case, with u for micro. ImageJ writes what is not ASCII as Java's escapes."""
    unit = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), unit)
    return unicodedata.normalize("NFKC", unit).strip(" .").lower().replace("μ", "u")


def _number(value: object) -> float | None:
    with suppress(ValueError):
        if math.isfinite(number := float(str(value))):
            return number
    return None


def _positive(value: object) -> float | None:
    number = _number(value)
    return number if number is not None and number > 0 else None
