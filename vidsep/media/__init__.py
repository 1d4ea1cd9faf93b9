"""Reading and writing footage. Knows nothing of solving."""

from vidsep.core.pixels import Picture, PixelFormat, Planes
from vidsep.media.names import is_image_name, is_video_name, printable
from vidsep.media.read.opening import (
    files_of_clip,
    files_of_set,
    is_damaged_tiff,
    is_stack,
    open_source,
    read_image,
    stack_choices,
    stills_of_camera,
)
from vidsep.media.read.source import Source
from vidsep.media.write.compose import black_out, side_by_side
from vidsep.media.write.images import StackWriter, encode_mask, write_png
from vidsep.media.write.video import X264_OPTIONS, VideoWriter

__all__ = [
    "X264_OPTIONS",
    "Picture",
    "PixelFormat",
    "Planes",
    "Source",
    "StackWriter",
    "VideoWriter",
    "black_out",
    "encode_mask",
    "files_of_clip",
    "files_of_set",
    "is_damaged_tiff",
    "is_image_name",
    "is_stack",
    "is_video_name",
    "open_source",
    "printable",
    "read_image",
    "side_by_side",
    "stack_choices",
    "stills_of_camera",
    "write_png",
]
