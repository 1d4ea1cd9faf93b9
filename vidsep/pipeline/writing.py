"""The one pass over the frames that feeds the tracker and writes every output but the plate."""

from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from vidsep.core.progress import Progress
from vidsep.core.settings import available_cores
from vidsep.outputs.folder.claim import OutputFolder
from vidsep.outputs.folder.layout import FILES
from vidsep.outputs.footage import Footage, SeparatedFrame
from vidsep.outputs.frames import FrameWriter, Parts
from vidsep.outputs.tables import ObjectTable, open_table, write_events
from vidsep.tracking.blobs import Blobs, find_blobs
from vidsep.tracking.events import Activity
from vidsep.tracking.linking import Tracker

if TYPE_CHECKING:
    from vidsep.pipeline.clip import FittedClip

WRITING = "Writing"
_NEED_MASKS = {"foreground", "masks", "compare", "cutouts", "objects"}


def write_frames(
    clip: "FittedClip",
    footage: Footage,
    folder: OutputFolder,
    progress: Progress,
    find_events: bool,
) -> dict[str, Any] | None:
    """Write the outputs that have a part for each frame. Returns the report's `activity`."""
    if folder.outputs == ("plate",) and not find_events:
        return None
    masks = find_events or bool(_NEED_MASKS.intersection(folder.outputs))
    objects = "objects" in folder.outputs
    objects_file, events_file = (folder.staging / name for name in FILES["objects"])
    activity, tracker = Activity(clip.fps), Tracker(clip.width, clip.height)
    threaded = (clip.settings.jobs or available_cores()) > 1

    def prepare(frame: SeparatedFrame) -> tuple[int, float, int, Blobs | None, Parts]:
        area = int(np.count_nonzero(frame.mask)) if masks else 0
        blobs = find_blobs(frame.mask) if objects else None
        return frame.index, frame.time, area, blobs, writer.prepare(frame)

    progress(WRITING, 0, len(clip))
    with (
        FrameWriter(footage, folder.staging, folder.outputs, threaded) as writer,
        closing(clip.map(prepare, masks=masks)) as frames,
    ):
        table = ObjectTable(writer.enter_context(open_table(objects_file))) if objects else None
        for done, (index, time, area, blobs, parts) in enumerate(frames, start=1):
            activity.add(index, time, area)
            if table and blobs is not None:
                table.add(index, time, blobs, tracker.follow(blobs, time))
            writer.deliver(parts)
            progress(WRITING, done, len(clip))
    if objects:
        write_events(events_file, activity.events)
    if not masks:
        return None
    return {
        "active_frames": activity.active_frames,
        "share": round(activity.active_frames / len(clip), 6),
        "events": len(activity.events),
        "objects": tracker.count if objects else None,
    }
