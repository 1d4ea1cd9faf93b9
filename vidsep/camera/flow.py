"""The optical flow that a homography leaves: parallax, and things that move by themselves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.camera.warps import Warp, as_bytes, places
from vidsep.core.spreading import spread

_COARSE = 4  # cells across a sample of parallax
_HELPS = 0.85  # of the misfit, at the most, is left by parallax that is worth following
_ADJACENT = 2  # the first neighbours, whose flow is small and is measured finely


class Nearby(NamedTuple):
    """The frames around one, brought to its view. Where they show nothing, it stands in itself."""

    lumas: list[np.ndarray]
    velocities: list[np.ndarray]  # each (rows, columns, 2), in cells a frame, against the scene
    pan: np.ndarray  # the same for the scene, against the frame


def nearby(luma: np.ndarray, others: Sequence[tuple[int, np.ndarray, np.ndarray]]) -> Nearby:
    """Each of the `others` is an offset in time, a luma, and the homography to it."""
    lumas, velocities = [], []
    for number, (offset, other, homography) in enumerate(others):
        warp = Warp(homography, luma.shape)
        other = warp.plane(other)
        other = np.where(warp.seen > 0, other * gain_between(luma, other, warp.seen), luma)
        lumas.append(other)
        velocities.append(_flow(luma, other, fine=number < _ADJACENT) / np.float32(offset or 1))
    offset, _, homography = others[0]
    pan = cv2.perspectiveTransform(places(luma.shape), homography) - places(luma.shape)
    return Nearby(lumas, velocities, pan / np.float32(offset or 1))


def gain_between(luma: np.ndarray, other: np.ndarray, trust: np.ndarray) -> np.float32:
    """What brings `other` to the exposure of `luma`."""
    some = np.s_[::5, ::5]
    own, given = (one[some][trust[some] > 0.5] for one in (luma, other))
    ratios = (np.abs(own) + 8) / (np.abs(given) + 8)
    return np.float32(np.median(ratios) if len(ratios) > 20 else 1)


def with_parallax(warp: Warp, luma: np.ndarray, source: np.ndarray, trust: np.ndarray) -> Warp:
    """A warp that also follows what lies nearer or further than the homography's plane.

    Where the flow matches nothing, as on an object, the scene moves as its surroundings do.
    """
    trust = trust * warp.seen
    flat = warp.plane(source)
    gain = gain_between(luma, flat, trust)
    flat = np.where(warp.seen > 0, flat * gain, luma)
    flow = _flow(luma, flat, fine=False)
    followed = cv2.remap(flat, places(luma.shape) + flow, None, cv2.INTER_LINEAR)
    size = -(-luma.shape[1] // _COARSE), -(-len(luma) // _COARSE)
    before, after, trust, flow = (
        cv2.resize(one, size, interpolation=cv2.INTER_AREA)
        for one in (cv2.absdiff(luma, flat), cv2.absdiff(luma, followed), trust, flow)
    )
    if not (known := trust > 0.9).any():
        return warp
    usual = 2 * np.median(after[known]) + np.float32(1)
    weights = known / (1 + (cv2.dilate(after, None) / usual) ** 4) ** 2  # type: ignore[call-overload]
    matched = known & (after < usual)
    if after[matched].sum() >= _HELPS * before[matched].sum():
        return warp
    return replace(warp, parallax=spread(flow, weights.astype(np.float32)))


def _flow(luma: np.ndarray, other: np.ndarray, *, fine: bool) -> np.ndarray:
    """By dense inverse search (Kroeger and others, 2016). Each call has its own buffers."""
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(1 if fine else 2)
    search.setVariationalRefinementIterations(2)
    # Its pyramid needs more than a tiny picture has.
    rows, columns = luma.shape
    below, beside = max(64 - rows, 0), max(64 - columns, 0)
    one, other = (
        cv2.copyMakeBorder(as_bytes(it), 0, below, 0, beside, cv2.BORDER_REPLICATE)
        for it in (luma, other)
    )
    return np.asarray(search.calc(one, other, None))[:rows, :columns]  # type: ignore[call-overload]
