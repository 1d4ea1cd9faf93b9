"""The bodies in a mask: its blobs, cut at thin necks and at arenas' walls, and measured.

A pixel's depth is its distance from the background. Two deep lumps joined by a shallow neck, as
two flies are by their legs, are two bodies: a watershed of the depth that keeps only such basins.
A body's trunk is what the discs of at least half its own thickness cover (a morphological opening).
"""

from collections import Counter
from collections.abc import Callable

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.tracking.blobs import Packed, pack
from vidsep.tracking.bodies import FAINT, SOLID, Body

_NECK = 0.5  # of the thinner lump's depth; a waist or a neck of one animal is seldom thinner
_LUMP = 0.55  # of the blob's depth; a thinner lump is a head, a wing or a foot
_CORE = 0.5  # of the body's depth: the least radius of the discs that make its trunk
_LIMBS = 4.0  # depths from its trunk, beyond which a limb is no longer measured with it
_RIM, _INSIDE = 0.15, 0.35  # of the body's depth: a pixel's weight rises from 0 to 1 between them
_STRONG = 0.3  # the share of its trunk that reaches a body's contrast
_SHADES = 32  # steps in which contrasts are counted to find that
_POINTS = 160  # about the most that stand for a body; enough to place each half within a pixel
_DEPTH_STEPS = 4  # to a pixel; whole numbers sort in linear time
_PIXEL_VARIANCE = 1 / 12  # of a unit square, so that no body is infinitely thin
_FULL_WEIGHT = 255
_TINY = 1e-12
_f = np.float32
_u = np.uint32  # as an index it needs no test for a negative one

Contrast = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the pixels at these rows and columns


def find_bodies(
    mask: np.ndarray | Packed, contrast: Contrast | None = None, arenas: np.ndarray | None = None
) -> list[Body]:
    """`arenas` has each pixel's arena."""
    if not (packed := pack(mask)).area:
        return []
    blobs, parts = packed.parts()
    stride, count = len(packed.columns), len(parts) + 1
    depth = cv2.distanceTransform(packed.pixels, cv2.DIST_L2, 3).ravel()
    inside = packed.pixels.view(bool).ravel().nonzero()[0]
    ys, xs = packed.rows.take(inside // stride), packed.columns.take(inside % stride)
    homes = np.zeros(len(depth), np.int16)
    if arenas is not None:
        homes[inside] = arenas[ys, xs]
    steps = (depth.take(inside) * -_DEPTH_STEPS).astype(np.int16)
    order = inside.take(steps.argsort(kind="stable")).astype(_u)
    basins, peaks = np.full(len(depth), -1, np.int32), np.empty(len(order), np.int64)
    blob_depths = np.zeros(count, np.float32)
    peaks = peaks[: _flood(order, depth, blobs.ravel(), homes, stride, basins, peaks, blob_depths)]
    reach = np.full(len(depth), -np.inf, np.float32)
    _cover_trunks(inside, depth, basins, peaks, stride, reach)

    owners, thickness, reach = basins[inside], depth[peaks], reach[inside]
    shades = np.ones(len(inside), _f) if contrast is None else contrast(ys, xs).astype(_f)
    strong, grids = np.zeros(len(peaks)), np.zeros(len(peaks), np.int64)
    _survey(owners, reach, shades, np.zeros((len(peaks), _SHADES)), strong, grids)
    sums, weights = np.zeros((len(peaks), 13)), np.zeros(len(inside), np.int16)
    height, width = packed.mask.shape
    _measure(
        owners, xs, ys, depth[inside], reach, shades, thickness, strong, grids,
        height, width, sums, weights,
    )  # fmt: skip
    weights[inside.searchsorted(peaks)] = _FULL_WEIGHT  # so that no body is without points
    chosen = weights.nonzero()[0]
    chosen = chosen.take(owners.take(chosen).argsort(kind="stable"))
    points = np.array([xs.take(chosen), ys.take(chosen), weights.take(chosen)], np.int16).T
    ends = np.bincount(owners.take(chosen)).cumsum().tolist()

    places = list(zip(homes.take(peaks).tolist(), blobs.take(peaks).tolist(), strict=True))
    lumps = Counter(places)
    columns = sums.tolist(), [0, *ends], ends, thickness.tolist(), strong.tolist(), places
    return [
        _body(row, points[start:end].copy(), radius, shade, lumps[place] > 1, *place)
        for row, start, end, radius, shade, place in zip(*columns, strict=False)
    ]


def _body(
    sums: list[float], points: np.ndarray, thickness: float, contrast: float, touching: bool,
    arena: int, label: int,
) -> Body:  # fmt: skip
    pixels, area, at_edge, weight, x, y, xx, xy, yy, solid, solid_x, solid_y, trunk = sums
    x, y = x / weight, y / weight
    spread = (
        xx / weight - x * x + _PIXEL_VARIANCE,
        xy / weight - x * y,
        yy / weight - y * y + _PIXEL_VARIANCE,
    )
    centre = complex(solid_x, solid_y) / solid if solid else complex(x, y)
    return Body(
        x, y, spread, area, at_edge > 0, points, centre, pixels, trunk, thickness, contrast,
        touching, arena, label - 1,
    )  # fmt: skip


@kernel
def _flood(
    order: np.ndarray,
    depth: np.ndarray,
    blobs: np.ndarray,
    arenas: np.ndarray,
    stride: int,
    basins: np.ndarray,
    peaks: np.ndarray,
    blob_depths: np.ndarray,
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
            if parent < 0 or parent == own or arenas[_u(pixel + step)] != arenas[pixel]:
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
def _cover_trunks(
    inside: np.ndarray,
    depth: np.ndarray,
    bodies: np.ndarray,
    peaks: np.ndarray,
    stride: int,
    reach: np.ndarray,
) -> None:
    """Set `reach` to how far within its trunk each pixel lies, by a chamfer pass each way."""
    for pixel in inside:
        if depth[pixel] >= _CORE * depth[peaks[bodies[pixel]]]:
            reach[pixel] = depth[pixel]
    for way in (1, -1):
        for pixel in inside[::way]:
            for step in (1, stride - 1, stride, stride + 1):
                before = pixel - way * step
                if bodies[before] == bodies[pixel]:
                    length = 0.955 if step == 1 or step == stride else 1.3693  # as in `depth`
                    reach[pixel] = max(reach[pixel], reach[before] - length)


@kernel
def _survey(
    bodies: np.ndarray,
    reach: np.ndarray,
    shades: np.ndarray,
    counts: np.ndarray,
    contrasts: np.ndarray,
    grids: np.ndarray,
) -> None:
    """Find each body's contrast, from a histogram in `counts`, and the step of its points' grid."""
    for pixel in range(len(bodies)):
        if reach[pixel] > 0:
            grids[bodies[pixel]] += 1
            contrasts[bodies[pixel]] += shades[pixel]
    for body in range(len(grids)):  # for now, the width of a bar: together they span three means
        contrasts[body] = 3 * contrasts[body] / grids[body] / _SHADES + _TINY
    for pixel in range(len(bodies)):
        if reach[pixel] > 0:
            body = bodies[pixel]
            counts[body, min(int(shades[pixel] / contrasts[body]), _SHADES - 1)] += 1
    for body in range(len(grids)):
        bar, above = _SHADES, 0.0
        while above < _STRONG * grids[body]:
            bar -= 1
            above += counts[body, bar]
        contrasts[body] *= bar + 0.5
        grids[body] = np.ceil(np.sqrt(grids[body] / _POINTS))


@kernel
def _measure(
    bodies: np.ndarray, xs: np.ndarray, ys: np.ndarray, depth: np.ndarray, reach: np.ndarray,
    shades: np.ndarray, thickness: np.ndarray, contrasts: np.ndarray, grids: np.ndarray,
    height: int, width: int, sums: np.ndarray, weights: np.ndarray,
) -> None:  # fmt: skip
    """Fill `sums` as `_body` reads them, and `weights` for the pixels on each body's grid."""
    for pixel in range(len(bodies)):
        body, x, y = bodies[pixel], xs[pixel], ys[pixel]
        sums[body, 0] += 1
        if reach[pixel] < -_LIMBS * thickness[body]:
            continue
        sums[body, 1] += 1
        sums[body, 12] += reach[pixel] > 0
        if reach[pixel] > -1 and (x == 0 or y == 0 or x == width - 1 or y == height - 1):
            sums[body, 2] = 1
        weight = min((depth[pixel] / thickness[body] - _RIM) / (_INSIDE - _RIM), 1.0)
        if weight <= 0:
            continue
        sums[body, 3] += weight
        sums[body, 4] += weight * x
        sums[body, 5] += weight * y
        sums[body, 6] += weight * x * x
        sums[body, 7] += weight * x * y
        sums[body, 8] += weight * y * y
        if _u(x) % _u(grids[body]) == 0 and _u(y) % _u(grids[body]) == 0:
            weights[pixel] = np.ceil(weight * _FULL_WEIGHT)
        solidity = (shades[pixel] / contrasts[body] - FAINT) / (SOLID - FAINT)
        weight *= min(max(solidity, 0.0), 1.0) * min(max(reach[pixel] + 1, 0.0), 1.0)
        sums[body, 9] += weight
        sums[body, 10] += weight * x
        sums[body, 11] += weight * y
