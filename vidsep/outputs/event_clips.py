"""clips/: a video and a still of each event."""

from contextlib import closing
from math import inf
from pathlib import Path

import cv2
import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.progress import Progress
from vidsep.media import Source, VideoWriter
from vidsep.media.read.video.sound import LAYOUT, RATE, Sound
from vidsep.media.write.sound import add_sound
from vidsep.outputs.drawing import Pen, colour_of, for_display
from vidsep.outputs.folder.layout import CLIPS, clip_files
from vidsep.outputs.footage import Footage
from vidsep.tracking.events import Box, Event

CUTTING = "Cutting the clips"
_JPEG_QUALITY = 90
_BOX_MARGIN = 0.01  # of the picture's longer side, so that the box does not hide a small thing


def write_clips(
    folder: Path,
    source: Source,
    sound: Sound,
    footage: Footage,
    events: list[Event],
    pad: float,
    progress: Progress,
) -> list[str]:
    """Only the padded events are decoded. Returns the videos' warnings."""
    if not events:
        return []
    (folder / CLIPS).mkdir()
    warnings = []
    starts = [max(event.start - pad, 0.0) for event in events] + [inf]
    progress(CUTTING, 0, len(events))
    for number, event in enumerate(events, start=1):
        clip, still = (folder / name for name in clip_files(number))
        first = last = None
        with (
            VideoWriter(
                clip, footage.format, fps=footage.fps, display_range=footage.display_range
            ) as video,
            closing(source.pictures(starts[number - 1], event.end + pad)) as pictures,
        ):
            for picture in pictures:
                first, last = picture.time if first is None else first, picture.time
                video.write(picture.planes, last - first)
                if picture.index == event.still_frame:
                    image = footage.format.to_image(picture.planes)
                    write_still(still, footage, image, event.still_box)
        if first is None or last is None or not still.exists():
            raise InputError(f"{source.name}: has changed since it was fitted")
        blocks = sound.stretch(first, last + 1 / footage.fps, starts[number])
        add_sound(clip, blocks, RATE, LAYOUT)
        warnings += video.warnings
        progress(CUTTING, number, len(events))
    return warnings


def write_still(path: Path, footage: Footage, image: np.ndarray, box: Box) -> None:
    """A JPEG of a frame, with a box around its foreground."""
    pen, (x, y, width, height) = Pen(for_display(footage, image)), box
    margin = 1 + round(_BOX_MARGIN * max(image.shape))
    left, top = max(x - margin, 0), max(y - margin, 0)
    right = min(x + width + margin, image.shape[1]) - 1
    bottom = min(y + height + margin, image.shape[0]) - 1
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    pen.outline(np.array(corners, np.int32), colour_of(1))
    bgr = cv2.cvtColor(pen.picture, cv2.COLOR_RGB2BGR)
    path.write_bytes(cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].data)
