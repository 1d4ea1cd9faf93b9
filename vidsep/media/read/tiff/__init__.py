"""Reading TIFF images and stacks, with their ImageJ or OME metadata."""

from vidsep.media.read.tiff.opening import (
    has_colour,
    has_several_frames,
    open_set,
    open_tiff,
    read_single_image,
    set_members,
    stated_calibration,
)

__all__ = [
    "has_colour",
    "has_several_frames",
    "open_set",
    "open_tiff",
    "read_single_image",
    "set_members",
    "stated_calibration",
]
