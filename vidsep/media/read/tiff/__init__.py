"""Reading TIFF images and stacks, with their ImageJ or OME metadata."""

from vidsep.media.read.tiff.opening import (
    exif_tags,
    has_colour,
    has_several_frames,
    is_whole,
    open_set,
    open_tiff,
    read_single_image,
    set_members,
    stated_calibration,
)

__all__ = [
    "exif_tags",
    "has_colour",
    "has_several_frames",
    "is_whole",
    "open_set",
    "open_tiff",
    "read_single_image",
    "set_members",
    "stated_calibration",
]
