"""Keep a blob that the network is unsure of only if the frames around bear it out.

The blob is followed through them on a steady course, and its log odds are summed along the way.
Rain and stray specks have no such course. A frame's verdict depends on the `DELAY` frames on
either side and on nothing else, so it is the same however the frame is reached.
"""

from collections.abc import Sequence

import numpy as np

from vidsep.core.kernels import kernel
from vidsep.masks.candidates import AREA, EXTENT, NOISE, ODDS, X, Y

_f = np.float32
DELAY = 4  # frames
_CERTAIN = 22  # a blob's log odds times its width in cells: it needs no other frame
_ENOUGH = 10.0  # log odds, summed along a course
_DOUBT_OF_NOISE, _MOST_DOUBT = 13, 4.5  # log odds: for a level over a blob's width, and in all
_ROUGH = 4  # levels of noise: rougher water makes no larger waves, and must not hide a boat
_STEP = (
    1.0  # log odds that each step of a cell or more earns, since a blob lay where it was expected
)
_FIRST_STEPS = 3  # blobs in an adjacent frame that are tried as the next place
_NEAR, _FAR = 0.5, 1.5  # steps, in lengths of the blob
_AREA_RATIO = _f(4)  # at the most, from one frame to the next
_SLACK, _SLACK_OF_LENGTH = _f(2), _f(0.45)  # off the forecast: cells, and a share of the blob


def _odds(blobs: np.ndarray) -> np.ndarray:
    """The network's, less a doubt: a small blob among leaves or waves may well be one of them."""
    doubt = _DOUBT_OF_NOISE * np.minimum(blobs[:, NOISE], _ROUGH) / np.sqrt(blobs[:, AREA])
    return blobs[:, ODDS] - np.minimum(doubt, _MOST_DOUBT)


def is_certain(blobs: np.ndarray) -> np.ndarray:
    return _odds(blobs) * np.sqrt(blobs[:, AREA]) > _CERTAIN


def confirm(around: Sequence[np.ndarray], own: int) -> np.ndarray:
    """Which blobs of `around[own]` to keep. `around` holds those of consecutive frames."""
    kept = is_certain(around[own])
    if not kept.all():
        enough = _ENOUGH * min(len(around) / (DELAY + 1), 1)  # a short clip has less to offer
        blobs = np.concatenate(around)
        blobs[:, ODDS] = _odds(blobs)
        _bear_out(blobs, np.cumsum([0, *map(len, around)]), own, enough, kept)
    return kept


@kernel
def _bear_out(
    blobs: np.ndarray, starts: np.ndarray, own: int, enough: float, kept: np.ndarray
) -> None:
    """Set `kept` where some course has `enough`. Frame k has blobs[starts[k] : starts[k + 1]]."""
    for n in range(len(kept)):
        blob = blobs[starts[own] + n]
        kept[n] |= len(starts) == 2 and blob[ODDS] > enough
        for way in (1, -1):
            if not 0 <= own + way < len(starts) - 1:
                continue
            adjacent, beyond = blobs[starts[own + way] : starts[own + way + 1]], _f(-1)
            for _ in range(_FIRST_STEPS):
                if kept[n]:
                    break
                first, beyond = _nearest(adjacent, blob[X], blob[Y], blob[AREA], beyond)
                if first < 0:
                    break
                across, down = adjacent[first, X] - blob[X], adjacent[first, Y] - blob[Y]
                onward, steps = _odds_along(blobs, starts, own, way, blob, across, down)
                back, steps_back = _odds_along(blobs, starts, own, -way, blob, -across, -down)
                # Any two blobs lie on a course, and in rain many a three. The longer the leap, the
                # more blobs could have been the next, so the more steps must bear it out.
                leap = np.sqrt(beyond) / max(blob[EXTENT], _SLACK)
                needed = 1 if leap < _NEAR else 2 if leap < _FAR or len(starts) < 5 else 3
                is_course = steps + steps_back >= needed
                kept[n] = is_course and blob[ODDS] + onward + back > enough


@kernel
def _odds_along(
    blobs: np.ndarray, starts: np.ndarray, own: int, way: int, blob: np.ndarray,
    across: np.float32, down: np.float32,
) -> tuple[float, int]:  # fmt: skip
    """The summed odds of the blobs on a course from `blob`, one way in time, and their number."""
    total, steps, frame = 0.0, 0, own + way
    slack = _SLACK + _SLACK_OF_LENGTH * blob[EXTENT]  # a later frame may show only a part of it
    while 0 <= frame < len(starts) - 1:
        some = blobs[starts[frame] : starts[frame + 1]]
        found, miss = _nearest(some, blob[X] + across, blob[Y] + down, blob[AREA], _f(-1))
        if found < 0 or miss > slack**2:
            break
        across, down = (
            (across + some[found, X] - blob[X]) / _f(2),
            (down + some[found, Y] - blob[Y]) / _f(2),
        )
        blob = some[found]
        # What keeps still, such as a nudged paper, is where it was expected in any case.
        total += blob[ODDS] + _STEP * min(np.hypot(across, down), _f(1))
        steps, frame = steps + 1, frame + way
    return total, steps


@kernel
def _nearest(
    blobs: np.ndarray, x: np.float32, y: np.float32, area: np.float32, beyond: np.float32
) -> tuple[int, np.float32]:
    """The closest blob of a like size that is further than `beyond`, and its squared distance."""
    best, least = -1, _f(np.inf)
    for i in range(len(blobs)):
        distance = (blobs[i, X] - x) ** 2 + (blobs[i, Y] - y) ** 2
        alike = blobs[i, AREA] < _AREA_RATIO * area and area < _AREA_RATIO * blobs[i, AREA]
        if alike and beyond < distance < least:
            best, least = i, distance
    return best, least
