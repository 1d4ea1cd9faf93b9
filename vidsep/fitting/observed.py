"""Choose the observed set: every patch of every keyframe, but for objects and their shadows.

Light, leaves and waves stay in. They are the solver's to fit, or the noise's to cover.
"""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.kernels import kernel
from vidsep.core.labels import label
from vidsep.core.threads import Workers
from vidsep.fitting.soft_light import soft_light

_SQUARE = np.ones((3, 3), np.uint8)
_REACH = np.ones((7, 7), np.uint8)  # patches: how far a leaf may swing
_LEAST_VEHICLE, _LEAST_CHANGE, _LEAST_FOREIGN = 8, 12, 18  # levels
_EDGE_OF_GRAIN, _LEAST_EDGE = 2.2, 1.5  # times the residual's step between patches, and levels
_NEW_EDGE, _OLD_EDGE = 8.0, 6.0  # levels across two patches
_EDGE_OF_CHANGE = 0.3  # a softer edge than this share of the change is the light's
_BROAD = 0.05  # of the picture
_REPLACED = 0.5  # of the patches around have lost the scene's edges, or have new ones
_GAIN, _PEDESTAL = 3.0, 4.0  # the most that light scales an edge; levels that give black a ratio
_CHANGE_OF_GROUND = 0.12  # of its brightness: thin cloud changes a sky by less
_CHANGE_OF_USUAL = 3  # times a patch's usual misfit
_FOREIGN_OF_LOW = 7  # times the lower third of its misfits, which objects do not reach
_NET_SHARE = 0.55  # of a residual that must not cancel over its neighbourhood
_SOLID_SHARE = 0.4  # of a blob
_COMPACT = 0.25  # of the picture: a broader change is the light's
_CASTER_SHARE = 0.25  # of a change: if so much is an object, the rest is its shadow


def leave_out_objects(
    frames: np.ndarray,
    backgrounds: np.ndarray,
    trust: np.ndarray,
    traffic: np.ndarray,
    workers: Workers,
    *,
    rough: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The observed set, (n, rows, columns) bool, and each patch's usual misfit.

    `backgrounds` take on each frame's soft light. `rough` ones may miss a whole light.
    """
    residuals = frames - backgrounds
    unlit = lengths(residuals)
    grain = _trusted_mean(
        np.abs(np.diff(residuals[:, 0], axis=2, append=residuals[:, 0, :, :1])), trust
    )
    no_edge = _EDGE_OF_GRAIN * cv2.blur(grain, _REACH.shape) + _LEAST_EDGE
    backgrounds[:] = workers.map(soft_light, frames, backgrounds, [no_edge] * len(frames))
    np.subtract(frames, backgrounds, out=residuals)
    sizes = lengths(residuals)
    usual = _trusted_mean(sizes, trust)
    threshold = np.maximum(_CHANGE_OF_USUAL * cv2.blur(usual, (5, 5)), _LEAST_CHANGE)
    scene = backgrounds[len(backgrounds) // 2]
    threshold = np.maximum(threshold, _CHANGE_OF_GROUND * scene[0])
    # Busy traffic would raise its own threshold, but its colours are none of the scene's nearby.
    some = np.sort(sizes[:: max(1, len(sizes) // 16)], axis=0)
    margin = np.maximum(_FOREIGN_OF_LOW * cv2.blur(some[len(some) // 3], (3, 3)), _LEAST_FOREIGN)
    margin = np.maximum(margin, threshold * (threshold <= _CHANGE_OF_GROUND * scene[0]))
    highest = np.stack([cv2.dilate(plane, _REACH) - plane for plane in scene]) + margin
    lowest = np.stack([cv2.erode(plane, _REACH) - plane for plane in scene]) - margin

    def clear(k: int) -> np.ndarray:
        residual, size = residuals[k], sizes[k]
        foreign = ((residual > highest) | (residual < lowest)).any(axis=0)
        # Leaves and waves only trade places, so their residual cancels over a neighbourhood.
        net = lengths(np.stack([cv2.blur(channel, (9, 9)) for channel in residual]))
        changed = (cv2.blur(size, (3, 3)) > threshold) | foreign
        changed = _with_own_edges(changed, frames[k], backgrounds[k], rough)
        solid = changed & ((net > _NET_SHARE * cv2.blur(size, (9, 9))) | foreign)
        objects = solid | _blobs_with(changed, solid, _SOLID_SHARE)
        shaded = objects | (cv2.blur(unlit[k], (3, 3)) > threshold)
        objects |= _blobs_with(shaded, objects, _CASTER_SHARE, _COMPACT)
        whole = cv2.dilate(objects.view(np.uint8), _SQUARE, iterations=3)
        passing = traffic & (cv2.blur(size, (3, 3)) > _LEAST_VEHICLE)
        return (cv2.erode(whole, _SQUARE, iterations=2) == 0) & ~passing

    return np.stack(workers.map(clear, range(len(frames)))), usual


def _trusted_mean(values: np.ndarray, trust: np.ndarray) -> np.ndarray:
    return np.einsum("kyx,kyx->yx", values, trust) / (trust.sum(axis=0) + np.float32(1e-20))


def _blobs_with(
    marked: np.ndarray, part: np.ndarray, share: float, largest: float = 1.0
) -> np.ndarray:
    """The blobs of `marked` of which more than `share` lies in `part`."""
    count, labels = label(marked)
    area, inside = (np.bincount(labels[where], minlength=count) for where in (marked, part))
    return ((inside > share * area) & (area <= largest * marked.size)).take(labels)


def _with_own_edges(
    changed: np.ndarray, frame: np.ndarray, scene: np.ndarray, rough: bool
) -> np.ndarray:
    """The blobs that are things. Light and haze keep the scene's edges, and add few; a ghost's
    outline is in the scene. An outline is at least as long as the root of the area.
    """
    count, labels = label(changed)
    totals = np.zeros((count, 3), np.float32)
    replaced = np.zeros(labels.shape, np.float32)
    _sum_textures(labels, frame, scene, totals, replaced)
    area, new_edges, kept_edges = totals.T
    things = (area > 0) & (new_edges >= np.maximum(kept_edges / 2, np.sqrt(area)))
    if not rough:
        return things.take(labels)
    # One blob may hold both a change of light and something that stands in it.
    within = cv2.dilate(cv2.blur(replaced, _REACH.shape), _REACH) > _REPLACED
    return things.take(labels) | (within & (area > _BROAD * labels.size).take(labels))


@kernel
def _sum_textures(
    labels: np.ndarray,
    frame: np.ndarray,
    scene: np.ndarray,
    totals: np.ndarray,
    replaced: np.ndarray,
) -> None:
    """Per blob: area, the frame's edges that the scene lacks, and the scene's that remain."""
    rows, columns = labels.shape
    for y in range(rows):
        above, below = max(y - 1, 0), min(y + 1, rows - 1)
        for x in range(columns):
            blob = labels[y, x]
            if blob == 0:
                continue
            left, right = max(x - 1, 0), min(x + 1, columns - 1)
            gain = min(
                max(
                    (abs(frame[0, y, x]) + _PEDESTAL) / (abs(scene[0, y, x]) + _PEDESTAL), 1 / _GAIN
                ),
                _GAIN,
            )
            size = new = old = own = 0.0
            for c in range(3):
                size += (frame[c, y, x] - scene[c, y, x]) ** 2
                across = gain * (scene[c, y, right] - scene[c, y, left])
                down = gain * (scene[c, below, x] - scene[c, above, x])
                own += (frame[c, y, right] - frame[c, y, left]) ** 2
                own += (frame[c, below, x] - frame[c, above, x]) ** 2
                old += across**2 + down**2
                new += (frame[c, y, right] - frame[c, y, left] - across) ** 2
                new += (frame[c, below, x] - frame[c, above, x] - down) ** 2
            totals[blob, 0] += 1
            is_new = min(new, own) > max(_NEW_EDGE**2, _EDGE_OF_CHANGE**2 * size, old / 4)
            totals[blob, 1] += is_new
            totals[blob, 2] += old > max(_OLD_EDGE**2, 4 * new)
            replaced[y, x] = is_new or old > max(_OLD_EDGE**2, 4 * own)
