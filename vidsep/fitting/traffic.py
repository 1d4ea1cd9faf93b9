"""Find where small things pass most of the time, as in a motorway's far lanes.

No block there ever recurs, and the variance is like that of foliage. But each patch keeps
returning to one exact value, which water does not, and often shows a brightness that the scene
has nowhere nearby, which leaves do not.
"""

import cv2
import numpy as np

from vidsep.fitting.mosaic import FEW_FRAMES

_EXACT, _FOREIGN = 3, 25  # levels
_BUSY = 0.12  # arrivals a keyframe
_PEAKED = 0.55  # of the values within three times `_EXACT` lie within it; water gives a third
_TRUSTED = 0.2  # of the mosaic's mean weight
_REACH = np.ones((5, 5), np.uint8)


def correct_for_traffic(frames: np.ndarray, lit: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Return where the traffic is, and there move `lit` and `trust` onto the recurring value."""
    count, scene = len(frames), lit[len(lit) // 2, 0]
    if count < FEW_FRAMES:
        return np.zeros(scene.shape, bool)
    change = frames[:, 0] - lit[:, 0]
    above, below = cv2.dilate(scene, _REACH) - scene, cv2.erode(scene, _REACH) - scene
    foreign = (change > above + _FOREIGN) | (change < below - _FOREIGN)
    # Counted as arrivals, so that one person who stands before a tree is not traffic.
    arrived = foreign[1:] & ~foreign[:-1] & (np.abs(np.diff(change, axis=0)) > _FOREIGN)
    arrivals = arrived.mean(axis=0, dtype=np.float32)
    # Mistaking foliage for traffic costs far more than the reverse, so the bar is high.
    rate = cv2.blur(cv2.dilate(arrivals, _REACH), (9, 9))
    busy = cv2.dilate((rate > _BUSY).view(np.uint8), _REACH, iterations=2) > 0
    offsets, trusted = frames[..., busy] - lit[..., busy], trust[:, busy]
    order, span = np.argsort(offsets[:, 0], axis=0), count // 5
    ordered, each = np.take_along_axis(offsets[:, 0], order, axis=0), np.arange(order.shape[1])
    densest = (ordered[span:] - ordered[:-span]).argmin(axis=0)
    recurring = offsets[order[densest + span // 2, each], :, each].T
    distance = np.abs(offsets - recurring).max(axis=1)
    exact = distance < _EXACT

    def around(shares: np.ndarray) -> np.ndarray:
        spread = np.zeros(scene.shape, np.float32)
        spread[busy] = shares.mean(axis=0)
        return cv2.blur(spread, (5, 5))[busy]

    peaked = np.zeros(scene.shape, bool)
    peaked[busy] = around(exact) > _PEAKED * around(distance < 3 * _EXACT)
    # The busiest lanes are hardly ever empty, but lie between others that are.
    closed = cv2.morphologyEx(peaked.view(np.uint8), cv2.MORPH_CLOSE, _REACH, iterations=3) > 0
    # The mosaic knows better where the recurring value is something at rest.
    believed = (trusted * exact).sum(axis=0) > _TRUSTED * trusted.mean(axis=0) * exact.sum(axis=0)
    busy[busy] = chosen = closed[busy] & believed
    exact = exact[:, chosen]
    lit[..., busy] += (offsets[..., chosen] * exact[:, None]).sum(axis=0) / exact.sum(axis=0)
    trust[:, busy] = exact
    return busy
