"""The options of a separation, checked once for the library, the command and the app."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from vidsep.core.arena_grid import MOST_ARENAS, grid_cells, is_grid
from vidsep.core.errors import SettingsError
from vidsep.core.shapes import FORMS, is_point_list, parse_shape

SOLVERS = ("adm", "gd", "pgrmc")
CAMERAS = ("auto", "fixed", "moving")
MAX_RANK = 32
_MAX_JOBS = 1024
_MAX_COUNT = 100_000
_SHORTEST_PERIOD, _LONGEST_PERIOD = 1e-6, 100 * 86_400  # seconds
_NUMBERS = re.compile(r"[-+\d\s.,;:()\[\]]*")
_SUFFIX = re.compile(r"\.[A-Za-z]\w*$")
_LENGTH = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d_]+)\s*")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]?\d(?:\.\d*)?)")


def available_cores() -> int:
    """The cores that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def parse_time(value: float | str, name: str = "time") -> float:
    """Seconds from a number, "MM:SS" or "HH:MM:SS"."""
    if isinstance(value, str) and (clock := _CLOCK.fullmatch(value.strip())):
        hours, minutes, seconds = clock.groups("0")
        return int(hours) * 3600 + int(minutes) * 60 + float(seconds)
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number < math.inf:
        raise SettingsError(f"{name} must be seconds from 0, or HH:MM:SS, not {value!r}")
    return number


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """The keywords of `separate`. None stands for automatic."""

    camera: str = "auto"
    sample_rate: float | None = None
    rank: int | None = None
    solver: str = "adm"
    sensitivity: float = 1.0
    plate: Any = None
    model: Any = None  # becomes a Path
    region: Any = ()
    ignore: Any = ()
    min_area: int | None = None
    start: Any = None
    end: Any = None
    fps: float | None = None
    interval: Any = None
    channel: int | None = None
    series: int | None = None
    absorb_after: Any = 600.0
    zones: Any = None  # becomes {name: areas}
    arenas: Any = None  # likewise, with each grid's cells by name
    count: int | None = None
    scale: Any = None  # becomes (a pixel's width, its unit)
    bin: Any = None
    immobile_distance: float | None = None
    immobile_time: Any = None
    min_duration: Any = None
    pad: Any = 1.0
    jobs: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.solver not in SOLVERS:
            raise SettingsError(f"solver must be one of {', '.join(SOLVERS)}, not {self.solver!r}")
        if self.camera not in CAMERAS:
            raise SettingsError(f"camera must be one of {', '.join(CAMERAS)}, not {self.camera!r}")
        checked = {
            "sensitivity": _positive("sensitivity", self.sensitivity, 100),
            "seed": _whole("seed", self.seed, 0, 2**63 - 1),
            "absorb_after": parse_time(self.absorb_after, "absorb after"),
            "region": _areas("region", self.region),
            "ignore": _areas("ignore", self.ignore),
            "zones": _named_areas("zone", self.zones),
            "arenas": _arenas(self.arenas),
            "pad": parse_time(self.pad, "pad"),
        }
        optional = {
            "sample_rate": lambda value: _positive("sample rate", value, 1),
            "rank": lambda value: _whole("rank", value, 1, MAX_RANK),
            "plate": lambda value: _picture("plate", value),
            "model": _model_path,
            "min_area": lambda value: _whole("min area", value, 1, 10**9),
            "start": lambda value: parse_time(value, "start"),
            "end": lambda value: parse_time(value, "end"),
            "fps": lambda value: _positive("fps", value, 10**6),
            "channel": lambda value: _whole("channel", value, 0, 10**6),
            "series": lambda value: _whole("series", value, 0, 10**6),
            "count": lambda value: _whole("count", value, 1, _MAX_COUNT),
            "scale": _scale,
            "interval": lambda value: _period("interval", value),
            "bin": lambda value: _period("bin", value),
            "immobile_distance": lambda value: _positive("immobile distance", value, 10**9),
            "immobile_time": lambda value: parse_time(value, "immobile time"),
            "min_duration": lambda value: parse_time(value, "min duration"),
            "jobs": _jobs,
        }
        for name, check in optional.items():
            if (value := getattr(self, name)) is not None and not _is_auto(value):
                checked[name] = check(value)
            else:
                checked[name] = None
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.plate is not None and self.model is not None:
            raise SettingsError("give a plate or a model, not both: each says what the scene is")
        if self.camera == "moving" and self.fixed_because:
            raise SettingsError(f"{self.fixed_because} needs a fixed camera, not a moving one")
        if self.fps and self.interval:
            raise SettingsError("give fps or interval, not both: each says when the frames fell")
        if self.absorb_after == 0:
            raise SettingsError("absorb after must be more than 0 seconds")
        if self.end is not None and self.end <= (self.start or 0):
            raise SettingsError(f"end ({self.end:g} s) must be after start ({self.start or 0:g} s)")

    @property
    def fixed_because(self) -> str | None:
        """The setting, if any, that rules out a moving camera."""
        reasons = {
            "--camera fixed": self.camera == "fixed",
            "--sample-rate": self.sample_rate is not None,
            "--plate": self.plate is not None,
            "--model": self.model is not None,
        }
        return next((flag for flag, is_given in reasons.items() if is_given), None)

    @property
    def animals(self) -> int | None:
        """How many there are in each arena, or else in the frame, if that is known."""
        return self.count or (1 if self.arenas else None)

    def describe(self) -> dict[str, Any]:
        """Every setting, in the types of JSON."""
        return {field.name: _described(getattr(self, field.name)) for field in fields(self)}


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _positive(name: str, value: Any, most: float) -> float:
    if not isinstance(value, Real) or not 0 < float(value) <= most:
        raise SettingsError(f"{name} must be above 0 and at most {most}, not {value!r}")
    return float(value)


def _period(name: str, value: Any) -> float:
    if not _SHORTEST_PERIOD <= (seconds := parse_time(value, name)) <= _LONGEST_PERIOD:
        raise SettingsError(f"{name} must be from a microsecond to 100 days, not {value!r}")
    return seconds


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise SettingsError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _jobs(value: Any) -> int | None:
    """joblib's -1, for every core, is the default here."""
    return None if value == -1 else _whole("jobs", value, 1, _MAX_JOBS)


def _picture(name: str, value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if getattr(value, "ndim", None) in (2, 3):
        return value
    raise SettingsError(f"{name} must be an image's path or array, not {type(value).__name__}")


def _model_path(value: Any) -> Path:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    raise SettingsError(f"model must be the path of a saved model, not {type(value).__name__}")


def _areas(name: str, value: Any) -> tuple[Any, ...]:
    """Shapes, paths and arrays, from one area or a list of them."""
    if value is None:
        return ()
    is_one = is_point_list(value) or not isinstance(value, list | tuple)
    if is_one or (value and isinstance(value[0], Real)):
        return (_area(name, value),)
    return tuple(_area(name, area) for area in value)


def _area(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return parse_shape(name, value) if _is_meant_as_shape(value) else Path(value)
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
        return parse_shape(name, value)
    if isinstance(value, os.PathLike) or getattr(value, "ndim", None) in (2, 3):
        return _picture(name, value)
    raise SettingsError(f"{name} must be {FORMS}, not {type(value).__name__}")


def _is_meant_as_shape(text: str) -> bool:
    """Numbers, well formed or not, as against the name of a mask image."""
    if "," in text and _NUMBERS.fullmatch(text):
        return True
    return not (_SUFFIX.search(text) or os.path.lexists(text))


def _named_areas(kind: str, value: Any) -> dict[str, tuple[Any, ...]]:
    """From {name: area or areas}, or "NAME=AREA" texts. A name given twice gets both areas."""
    if isinstance(value, Mapping):
        named = list(value.items())
    else:
        for text in _texts(value):
            if not isinstance(text, str) or "=" not in text:
                raise SettingsError(
                    f"{kind} must be NAME=AREA, such as nest=40,60,100,80, not {text!r}"
                )
        named = [tuple(text.split("=", 1)) for text in _texts(value)]
    by_name: dict[str, tuple[Any, ...]] = {}
    for given, area in named:
        name = given.strip() if isinstance(given, str) else ""
        if not name or ";" in name or not name.isprintable():  # tables join names with ";"
            one = "an arena" if kind == "arena" else f"a {kind}"
            raise SettingsError(f"{one} needs a name, on one line and without ';', not {given!r}")
        if not (areas := _areas(f"{kind} {name}", area)):
            raise SettingsError(f"{kind} {name} must be {FORMS}, not {area!r}")
        by_name[name] = by_name.get(name, ()) + areas
    return by_name


def _texts(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _arenas(value: Any) -> dict[str, tuple[Any, ...]]:
    """As zones are given, with grids among the texts."""
    grids = [text for text in _texts(value) if is_grid(text)]
    others = [text for text in _texts(value) if not is_grid(text)] if grids else value
    arenas = _named_areas("arena", others)
    for grid in grids:
        cells = {name: (box,) for name, box in grid_cells(grid).items()}
        if twice := [name for name in cells if name in arenas]:
            raise SettingsError(
                f"two arenas would be named {twice[0]}; give one grid, and other arenas other names"
            )
        arenas = cells | arenas
    if len(arenas) > MOST_ARENAS:
        raise SettingsError(f"there may be {MOST_ARENAS:,} arenas at most, not {len(arenas):,}")
    return arenas


def _scale(value: Any) -> tuple[float, str]:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    text = f"{value[0]} {value[1]}" if is_pair else value
    length = _LENGTH.fullmatch(text) if isinstance(text, str) else None
    if not length or not 0 < float(length[1]) < math.inf:
        raise SettingsError(
            f"scale must be the size of a pixel with its unit, such as 0.05cm, not {value!r}"
        )
    return float(length[1]), length[2]


def _described(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _described(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [_described(item) for item in value]
    if hasattr(value, "shape"):
        return f"array of shape {tuple(value.shape)}"
    return str(value) if isinstance(value, Path) else value
