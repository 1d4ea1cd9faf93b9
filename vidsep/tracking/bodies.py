"""A body is one thing in one frame: a lump of the mask, measured by its trunk."""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

FAINT = 0.45  # of a body's contrast: anything fainter is its shadow or reflection...
SOLID = 0.7  # ...and anything stronger is not
_STRAND = 12  # a strand's area over the square of its radius: three widths of length or more
_CRUMB = 8  # times smaller than the rest, a loose part is a limb

Spread = tuple[float, float, float]  # a covariance: xx, xy, yy


@dataclass(slots=True, eq=False)
class Body:
    x: float  # the middle of its shape, in which thin parts weigh little
    y: float
    spread: Spread  # of that shape
    area: float  # with legs and wings, but with no more than the root of a cable
    at_edge: bool  # whether the frame's edge cuts its trunk
    points: np.ndarray  # (n, 3) int16: x, y and weight, on a grid over its shape
    centre: complex  # x + iy: the middle of what is not faint in its trunk. Tables give this.
    pixels: float  # all that it has
    trunk: float  # those of its trunk
    thickness: float  # the radius of the largest disc within it
    contrast: float = 1.0  # how far it differs from the background
    touching: bool = False  # whether it was cut from a blob that holds more
    arena: int = 0  # from 0, or -1 outside them all
    blob: int = 0  # its row among the frame's blobs


def radius_along(spread: Spread, dx: float, dy: float) -> float:
    """How far the ellipse of this covariance reaches in the direction of a unit vector."""
    xx, xy, yy = spread
    return 2 * sqrt(xx * dx * dx + 2 * xy * dx * dy + yy * dy * dy)


def length_of(spread: Spread) -> float:
    """The long axis of the ellipse of this covariance."""
    xx, xy, yy = spread
    return 4 * sqrt((xx + yy) / 2 + sqrt((xx - yy) ** 2 / 4 + xy * xy))


def width_of(spread: Spread) -> float:
    xx, xy, yy = spread
    return 16 * sqrt(max(xx * yy - xy * xy, 0)) / length_of(spread)


def is_thin(thickness: float, beside: float) -> bool:
    """Whether a thing is a tail or a cable beside another: under half as thick, roughly."""
    return 2 * thickness + 0.5 < beside


def is_strand(area: float, thickness: float, beside: float) -> bool:
    """Whether a thing is long, as well as thin beside another."""
    return area > _STRAND * thickness**2 and is_thin(thickness, beside)


def is_limb(body: Body, area: float, thickness: float) -> bool:
    """Whether it is too small or too thin to be the trunk of a body with these measures."""
    return body.area * _CRUMB < area or is_strand(body.area, body.thickness, thickness)


def joined(one: Body, other: Body) -> Body:
    """One body from two of its parts."""
    pixels = one.pixels + other.pixels
    for main, part in ((one, other), (other, one)):
        if is_limb(part, main.area, main.thickness):
            return replace(main, pixels=pixels)
    area = one.area + other.area
    share = other.area / area
    dx, dy, rest = other.x - one.x, other.y - one.y, 1 - share
    xx, xy, yy = (
        rest * own + share * others + share * rest * between
        for own, others, between in zip(
            one.spread, other.spread, (dx * dx, dx * dy, dy * dy), strict=True
        )
    )
    # Their grids differ, so the weights are scaled by the pixels that they stand for.
    densities = [body.area / max(body.points[:, 2].sum(), 1) for body in (one, other)]
    points = np.concatenate(
        [
            np.ceil(body.points * (1, 1, density / max(densities))).astype(np.int16)
            for body, density in zip((one, other), densities, strict=True)
        ]
    )
    faint, strong = sorted((one, other), key=lambda body: body.contrast)
    solidity = (faint.contrast / strong.contrast - FAINT) / (SOLID - FAINT)
    pull = faint.area * min(max(solidity, 0), 1)
    return Body(
        one.x + share * dx, one.y + share * dy, (xx, xy, yy), area, one.at_edge or other.at_edge,
        points, (strong.area * strong.centre + pull * faint.centre) / (strong.area + pull), pixels,
        one.trunk + other.trunk, max(one.thickness, other.thickness), strong.contrast,
        arena=one.arena,
    )  # fmt: skip


def box_body(x: float, y: float, width: int, height: int, area: int) -> Body:
    """One for a blob that is too small to have a shape."""
    spread, points = (width**2 / 12, 0.0, height**2 / 12), np.zeros((0, 3), np.int16)
    return Body(
        x, y, spread, area, False, points, complex(x, y), area, area, min(width, height) / 2
    )
