"""From the moments at which stills were taken to times that start at 0 and always rise."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

_MOST_IN_A_SECOND = 60  # more stills with one time have copied it from somewhere
_MOST_JUMPS_BACK = 0.25  # of the steps; beyond that the names are in no order of time
_LONGEST_BURST_STEP = 5.0  # seconds; pictures further apart are a time-lapse or single shots
_REGULAR = 0.3  # the share by which a time-lapse's steps may vary
_SINGLE_SHOT = 1.0  # seconds for which a picture stands, where nothing says
_JUMP_SECONDS, _JUMP_STEPS = 60.0, 10  # the pause that stands for a jump back: the longer of these


class StillTimes(NamedTuple):
    times: np.ndarray  # in seconds
    interval: float  # the usual step within a burst
    jumps_back: list[int]  # the stills that were taken earlier than the one before


def still_times(moments: Sequence[datetime | None]) -> StillTimes | None:
    """None if they cannot be true. A still without a moment keeps close to its neighbours."""
    known = {index: moment for index, moment in enumerate(moments) if moment}
    if len(known) < max(len(moments) / 2, 2):
        return None
    indexes, seconds = np.array(list(known)), _seconds(list(known.values()))
    runs = [len(list(same)) for _, same in groupby(seconds)]
    backward = np.diff(seconds) < 0
    if max(runs) > _MOST_IN_A_SECOND or backward.sum() > max(_MOST_JUMPS_BACK * len(backward), 1):
        return None
    steps, counts = np.diff(_spread(seconds, runs)), np.diff(indexes)
    interval = _usual_step((steps / counts)[~backward])
    steps[backward] = max(_JUMP_SECONDS, _JUMP_STEPS * interval)
    every = [interval] * int(indexes[0])
    for step, count in zip(steps.tolist(), counts.tolist(), strict=True):
        short = min(interval, step / count)
        every += [short] * (count - 1) + [step - short * (count - 1)]
    every += [interval] * (len(moments) - 1 - int(indexes[-1]))
    return StillTimes(np.cumsum([0.0, *every]), interval, indexes[1:][backward].tolist())


def _seconds(moments: list[datetime]) -> np.ndarray:
    if not all(moment.tzinfo for moment in moments):
        moments = [moment.replace(tzinfo=None) for moment in moments]
    return np.array([(moment - moments[0]).total_seconds() for moment in moments])


def _spread(seconds: np.ndarray, runs: list[int]) -> np.ndarray:
    """Most cameras tell whole seconds. Stills that share one are spread evenly over it."""
    firsts = np.cumsum([0, *runs])
    spread = seconds.copy()
    for first, end in pairwise(firsts):
        gap = seconds[end] - seconds[first] if end < len(seconds) else 0
        room = gap if 0 < gap < 1 else 1
        spread[first:end] += room * np.arange(end - first) / (end - first)
    return spread


def _usual_step(steps: np.ndarray) -> float:
    if not len(steps):
        return _SINGLE_SHOT
    median = float(np.quantile(steps, 0.5, method="lower"))
    in_bursts = steps[steps <= _LONGEST_BURST_STEP]
    if len(in_bursts) >= len(steps) / 4:
        return float(np.median(in_bursts))
    like = np.count_nonzero(np.abs(steps - median) <= _REGULAR * median + 1)
    return median if like > len(steps) / 2 else _SINGLE_SHOT
