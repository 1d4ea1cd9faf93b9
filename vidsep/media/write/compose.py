"""Pictures for the output videos, made in the input's own planes."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from vidsep.core.pixels import PixelFormat, Planes, pad
from vidsep.media.checks import MAX_SIDE


def black_out(
    format: PixelFormat,
    planes: Planes,
    mask: np.ndarray,
    display_range: tuple[float, float] | None = None,
) -> Planes:
    """The picture where `mask` is set, and black elsewhere.

    Give the video's `display_range` for float input, where zero need not show as black.
    """
    black = format.black
    if display_range is not None and format.dtype.kind == "f":
        black = (display_range[0],) * len(planes)
    pixels = np.ascontiguousarray(mask, dtype=bool).view(np.uint8)
    masks = {step: _any_in_block(pixels, step) for step in set(format.plane_steps)}
    return tuple(
        cv2.copyTo(plane, masks[step], np.full(plane.shape, level, plane.dtype))
        for plane, step, level in zip(planes, format.plane_steps, black, strict=True)
    )


def _any_in_block(mask: np.ndarray, step: tuple[int, int]) -> np.ndarray:
    mask = pad(mask, step)
    if step[0] == 2:
        mask = mask[::2] | mask[1::2]
    if step[1] == 2:
        mask = (mask.view(np.uint16) != 0).view(np.uint8)
    return mask


def side_by_side(format: PixelFormat, pictures: Sequence[Planes]) -> tuple[PixelFormat, Planes]:
    """Join pictures left to right, or top to bottom if a row would be too wide for H.264."""
    axis = 1 if (format.width + format.width % 2) * len(pictures) <= MAX_SIDE else 0
    # Each picture must start on a chroma sample.
    step = (1, format.chroma_step[1]) if axis == 1 else (format.chroma_step[0], 1)
    panels = [(pad(planes[0], step), *planes[1:]) for planes in pictures]
    joined = tuple(np.concatenate(parts, axis=axis) for parts in zip(*panels, strict=True))
    height, width = joined[0].shape
    return replace(format, width=width, height=height), joined
