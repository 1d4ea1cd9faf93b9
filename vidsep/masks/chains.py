"""Follow blobs through the frames around their own, on the course that lasts the longest."""

import numpy as np

from vidsep.core.kernels import kernel
from vidsep.masks.candidates import AREA, EXTENT, X, Y

_f = np.float32
_FIRST_STEPS = 4  # neighbours in each adjacent frame that are tried as a blob's next place
_AREA_RATIO = _f(4)  # at the most, from one frame to the next
_SLACK, _SLACK_OF_WIDTH, _SLACK_OF_SPEED = _f(1.5), _f(0.5), _f(0.12)  # cells off the forecast
_SLACK_OF_LENGTH = _f(0.5)
_TURN = _f(0.5)  # how far a sighting corrects the velocity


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


@kernel
def follow(
    blobs: np.ndarray,
    starts: np.ndarray,
    own: int,
    wanted: np.ndarray,
    enough: np.ndarray,
    fastest: np.float32,
    found: np.ndarray,
) -> None:
    """For the `wanted` blobs of frame `own`: the frames in their chain, and how far it travels.

    Frame k has blobs[starts[k] : starts[k + 1]]. A search ends when it has `enough` frames.
    """
    frames = len(starts) - 1
    for n in range(len(wanted)):
        blob = blobs[starts[own] + wanted[n]]
        found[n, 0], found[n, 1] = 1, 0
        beyond = _f(-1)
        for attempt in range(2 * _FIRST_STEPS):
            way = 1 if attempt < _FIRST_STEPS else -1
            if attempt == _FIRST_STEPS:
                beyond = _f(-1)
            if not 0 <= own + way < frames or found[n, 0] >= enough[n]:
                continue
            there = blobs[starts[own + way] : starts[own + way + 1]]
            first, beyond = _nearest(there, blob[X], blob[Y], blob[AREA], beyond)
            if first < 0 or beyond > (fastest + blob[EXTENT]) ** 2:
                continue
            # What overlaps itself from frame to frame may dart and turn, as a fish does.
            play = _SLACK_OF_LENGTH * blob[EXTENT] * (beyond < blob[EXTENT] ** 2)
            length, across, down = 1, _f(0), _f(0)
            for turn in range(2):
                step = way if turn == 0 else -way
                x, y, area = blob[X], blob[Y], blob[AREA]
                speed_x, speed_y = (
                    (there[first, X] - x) * step * way,
                    (there[first, Y] - y) * step * way,
                )
                frame, missed = own + step, 0
                while 0 <= frame < frames and missed < 2 and length < enough[n]:
                    some = blobs[starts[frame] : starts[frame + 1]]
                    ahead_x, ahead_y = x + (missed + 1) * speed_x, y + (missed + 1) * speed_y
                    i, distance = _nearest(some, ahead_x, ahead_y, area, _f(-1))
                    slack = _SLACK + max(_SLACK_OF_WIDTH * area / blob[EXTENT], play)
                    slack += _SLACK_OF_SPEED * np.sqrt(speed_x**2 + speed_y**2)
                    if i >= 0 and distance < slack**2:
                        speed_x += _TURN * (some[i, X] - ahead_x)
                        speed_y += _TURN * (some[i, Y] - ahead_y)
                        x, y, area, missed = some[i, X], some[i, Y], some[i, AREA], 0
                        length += 1
                    else:
                        missed += 1 if length >= 3 else 2  # only a proven chain may skip a frame
                    frame += step
                across += step * (x - blob[X])
                down += step * (y - blob[Y])
            if length > found[n, 0]:
                found[n, 0], found[n, 1] = length, np.sqrt(across**2 + down**2)
