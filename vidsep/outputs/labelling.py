"""Where an area's name goes, so that it lies inside the area."""

from collections.abc import Sequence

import cv2
import numpy as np


def own_parts(masks: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each mask without the smaller ones, if that leaves a fair part: nested names then part."""
    parts, taken = list(masks), np.False_
    for number in np.argsort([np.count_nonzero(mask) for mask in masks], kind="stable"):
        rest = masks[number] & ~taken
        if 4 * np.count_nonzero(rest) > np.count_nonzero(masks[number]):
            parts[number] = rest
        taken = taken | masks[number]
    return parts


def deepest_point(mask: np.ndarray) -> tuple[int, int, float]:
    """x, y and the distance from there to the mask's edge. Of equals, it is the middle one."""
    depth = cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
    ys, xs = np.nonzero(depth >= depth.max())
    return int(xs[len(xs) // 2]), int(ys[len(ys) // 2]), float(depth.max())


def corner_with_room(mask: np.ndarray, width: int, height: int) -> tuple[int, int] | None:
    """The top left corner of a box of this size within the mask, as far up and left as it goes."""
    fits = cv2.erode(
        np.ascontiguousarray(mask).view(np.uint8), np.ones((height, width), np.uint8),
        anchor=(0, 0), borderType=cv2.BORDER_CONSTANT, borderValue=(0,),
    )  # fmt: skip
    ys, xs = np.nonzero(fits)
    return (int(xs[best := (xs + ys).argmin()]), int(ys[best])) if len(xs) else None
