"""Circles, boxes and polygons as users give them: tuples of numbers, told apart by their length."""

import math
from numbers import Real
from typing import Any

from vidsep.core.errors import SettingsError

Shape = tuple[float, ...]

FORMS = "a box x,y,w,h, a circle x,y,r, a polygon x1,y1,x2,y2,x3,y3,... or a mask image"
_FARTHEST = 10**6  # pixels; far beyond any picture, and within what can be drawn exactly


def kind_of(shape: Shape) -> str:
    return {3: "circle", 4: "box"}.get(len(shape), "polygon")


def is_point_list(value: Any) -> bool:
    """Whether this is a polygon given as [(x1, y1), (x2, y2), ...]."""
    return (
        isinstance(value, list | tuple)
        and bool(value)
        and all(
            isinstance(point, list | tuple) and len(point) == 2 and isinstance(point[0], Real)
            for point in value
        )
    )


def parse_shape(name: str, value: Any) -> Shape:
    """A shape from "1,2,3", a sequence of numbers or a list of points."""
    parts = value.split(",") if isinstance(value, str) else value
    if is_point_list(value):
        parts = [number for point in value for number in point] if len(value) > 2 else []
    try:
        numbers = [float(part) for part in parts]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    has_a_form = len(numbers) in (3, 4) or (len(numbers) >= 6 and len(numbers) % 2 == 0)
    if not has_a_form or not all(map(math.isfinite, numbers)):
        raise SettingsError(f"{name} must be {FORMS}, not {value!r}")
    shape = tuple(int(number) if number.is_integer() else number for number in numbers)
    if kind_of(shape) == "box":
        shape = tuple(map(round, shape))
        if min(shape[:2]) < 0 or min(shape[2:]) < 1:
            raise SettingsError(
                f"{name} box {value!r} is x,y,w,h, and needs x and y from 0, and w and h from 1"
            )
    elif max(map(abs, shape)) > _FARTHEST:
        raise SettingsError(f"{name} {kind_of(shape)} {value!r} has a number above {_FARTHEST}")
    elif kind_of(shape) == "circle":
        if shape[2] <= 0:
            raise SettingsError(f"{name} circle {value!r} is x,y,r, and needs a radius above 0")
    elif _is_flat(shape):
        raise SettingsError(
            f"{name} polygon {value!r} is x1,y1,x2,y2,x3,y3,..., "
            "and needs corners that are not all on one line"
        )
    return shape


def _is_flat(polygon: Shape) -> bool:
    x0, y0 = polygon[:2]
    sides = [(x - x0, y - y0) for x, y in zip(polygon[::2], polygon[1::2], strict=True)]
    long_x, long_y = max(sides, key=lambda side: math.hypot(*side))
    return all(x * long_y == y * long_x for x, y in sides)
