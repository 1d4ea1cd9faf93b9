"""The bodies in a mask: its blobs, cut at thin necks, and measured without their limbs.

A pixel's depth is its distance from the background. Two deep lumps joined by a shallow neck, as
two flies are by their legs, are two bodies: a watershed of the depth that keeps only such basins.
"""

from dataclasses import dataclass, replace
from math import sqrt

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.tracking.blobs import Packed, pack

_NECK = 0.5  # of the thinner lump's depth; a waist or a neck of one animal is seldom thinner
_LUMP = 0.55  # of the blob's depth; a thinner lump is a head, a wing or a foot
_LIMB, _TRUNK = 0.15, 0.35  # of the body's depth: a pixel's weight rises from 0 to 1 between them
_CRUMB = 8  # times smaller than the rest, a loose part is a limb, and does not move the centre
_POINTS = 160  # about the most that stand for a body; enough to place each half within a pixel
_DEPTH_STEPS = 4  # to a pixel; whole numbers sort in linear time
_PIXEL_VARIANCE = 1 / 12  # of a unit square, so that no body is infinitely thin
_FULL_WEIGHT = 255
_u = np.uint32  # as an index it needs no test for a negative one

Spread = tuple[float, float, float]  # a covariance: xx, xy, yy


@dataclass(slots=True, eq=False)
class Body:
    x: float  # the centre of its trunk
    y: float
    spread: Spread  # of its trunk
    area: float  # pixels, limbs included
    at_edge: bool  # whether the frame's edge cuts it
    points: np.ndarray  # (n, 3) int16: x, y and weight, on a grid over its trunk
    touching: bool = False  # whether it was cut from a blob that holds more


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


def is_crumb(body: Body, area: float) -> bool:
    return body.area * _CRUMB < area


def joined(one: Body, other: Body) -> Body:
    """One body from two of its parts."""
    larger, smaller = (one, other) if one.area > other.area else (other, one)
    if is_crumb(smaller, larger.area):
        return replace(larger, area=one.area + other.area)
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
    at_edge = one.at_edge or other.at_edge
    return Body(one.x + share * dx, one.y + share * dy, (xx, xy, yy), area, at_edge, points)


def find_bodies(mask: np.ndarray | Packed) -> list[Body]:
    if not (packed := pack(mask)).area:
        return []
    blobs, parts = packed.parts()
    count = len(parts) + 1
    depth = cv2.distanceTransform(packed.pixels, cv2.DIST_L2, 3).ravel()
    inside = packed.pixels.view(bool).ravel().nonzero()[0]
    steps = (depth.take(inside) * -_DEPTH_STEPS).astype(np.int16)
    order = inside.take(steps.argsort(kind="stable")).astype(_u)
    basins = np.full(len(depth), -1, np.int32)
    lumps = np.zeros(count, np.int32)
    peaks = np.empty(len(order), np.int64)
    found = _flood(
        order, depth, blobs.ravel(), len(packed.columns), basins, peaks,
        np.zeros(count, np.float32), lumps,
    )  # fmt: skip
    sums = np.zeros((found, 9))
    points = np.empty((len(order), 3), np.int16)
    spans = np.empty((found, 2), np.int64)
    height, width = packed.mask.shape
    _measure(order, depth, basins, peaks, packed.rows, packed.columns, width, height, sums, spans,
             points)  # fmt: skip
    touching = (lumps.take(blobs.take(peaks[:found]).astype(int)) > 1).tolist()
    bodies = []
    for row, (start, end), touches in zip(sums.tolist(), spans.tolist(), touching, strict=True):
        area, weight, x, y, xx, xy, yy, at_edge = row[:8]
        x, y = x / weight, y / weight
        spread = (
            xx / weight - x * x + _PIXEL_VARIANCE,
            xy / weight - x * y,
            yy / weight - y * y + _PIXEL_VARIANCE,
        )
        bodies.append(Body(x, y, spread, area, at_edge > 0, points[start:end].copy(), touches))
    return bodies


@kernel
def _flood(
    order: np.ndarray,
    depth: np.ndarray,
    blobs: np.ndarray,
    stride: int,
    basins: np.ndarray,
    peaks: np.ndarray,
    blob_depths: np.ndarray,
    lumps: np.ndarray,
) -> int:
    """Number each pixel's body in `basins`, taking the pixels from the deepest down.

    Meanwhile `basins` is a union-find forest, whose roots are the peaks. Returns how many are left.
    """
    around = (-stride - 1, -stride, 1 - stride, -1, 1, stride - 1, stride, stride + 1)
    for pixel in order:
        blob = _u(blobs[pixel])
        blob_depths[blob] = max(blob_depths[blob], depth[pixel])
        own = _u(pixel)
        basins[pixel] = pixel
        for step in around:
            parent = basins[_u(pixel + step)]
            if parent < 0 or parent == own:
                continue
            other = _u(parent)
            while basins[other] != other:
                other = _u(basins[other])
            basins[_u(pixel + step)] = other
            if other == own:
                continue
            lower, higher = (own, other) if depth[own] <= depth[other] else (other, own)
            if depth[pixel] >= _NECK * depth[lower] or depth[lower] < _LUMP * blob_depths[blob]:
                basins[lower] = own = higher
    found = 0
    for pixel in order:
        root = pixel
        while basins[root] != root:
            root = basins[root]
        basins[pixel] = root
        if root == pixel:
            peaks[found] = pixel
            lumps[blobs[pixel]] += 1
            found += 1
    for body in range(found):
        basins[peaks[body]] = -1 - body
    for pixel in order:
        if basins[pixel] >= 0:
            basins[pixel] = basins[basins[pixel]]
    for pixel in order:
        basins[pixel] = -1 - basins[pixel]
    return found


@kernel
def _measure(
    order: np.ndarray,
    depth: np.ndarray,
    bodies: np.ndarray,
    peaks: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    width: int,
    height: int,
    sums: np.ndarray,
    spans: np.ndarray,
    points: np.ndarray,
) -> None:
    """Fill `sums` with each body's area, weighted moments and contact with the edge.

    Its points go to `points`, within its row of `spans`. Its peak is always among them.
    """
    for pixel in order:
        sums[bodies[pixel], 0] += 1
    filled = 0
    for body in range(len(sums)):
        sums[body, 8] = np.ceil(np.sqrt(sums[body, 0] / _POINTS))  # the step of its grid
        spans[body, 0] = spans[body, 1] = filled
        filled += int(sums[body, 0])
    for row in range(len(rows)):
        for column in range(len(columns)):
            pixel = row * len(columns) + column
            body = bodies[pixel]
            if body < 0:
                continue
            x, y = columns[column], rows[row]
            if x == 0 or y == 0 or x == width - 1 or y == height - 1:
                sums[body, 7] = 1
            weight = min((depth[pixel] / depth[peaks[body]] - _LIMB) / (_TRUNK - _LIMB), 1.0)
            if weight <= 0:
                continue
            sums[body, 1] += weight
            sums[body, 2] += weight * x
            sums[body, 3] += weight * y
            sums[body, 4] += weight * x * x
            sums[body, 5] += weight * x * y
            sums[body, 6] += weight * y * y
            step = np.uint32(sums[body, 8])
            if (np.uint32(y) % step == 0 and np.uint32(x) % step == 0) or pixel == peaks[body]:
                at = spans[body, 1]
                points[at, 0], points[at, 1] = x, y
                points[at, 2] = np.ceil(weight * _FULL_WEIGHT)
                spans[body, 1] += 1
