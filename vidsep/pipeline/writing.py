"""The pass over the frames that feeds the streams, and writes every output but the stills."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vidsep.core.progress import Progress
from vidsep.core.settings import available_cores
from vidsep.media.read.video.sound import open_sound
from vidsep.outputs.drawing import outlines_of
from vidsep.outputs.event_clips import write_clips
from vidsep.outputs.folder.claim import OutputFolder
from vidsep.outputs.folder.layout import EDITS, EVENTS, FILES, NEED_MASKS, NEED_TRACKS, OBJECTS
from vidsep.outputs.footage import Footage
from vidsep.outputs.frames import FrameWriter, Parts
from vidsep.outputs.labels import write_labels
from vidsep.outputs.soundtrack import carry_sound
from vidsep.outputs.spool import Spool, open_spool
from vidsep.outputs.tables import ObjectTable, open_table, write_events
from vidsep.pipeline.areas import arenas_of, zone_masks
from vidsep.tracking.blobs import Blobs, Packed, find_blobs
from vidsep.tracking.events import Event, EventFinder, Foreground
from vidsep.tracking.labelling import StoredMask
from vidsep.tracking.objects import ObjectIds
from vidsep.tracking.pace import in_bursts
from vidsep.tracking.zones import Zones

if TYPE_CHECKING:  # the tracker is imported late, and only by the runs that need it
    from vidsep.outputs.track_tables import Scale
    from vidsep.pipeline.clip import FittedClip
    from vidsep.pipeline.layers import Layers
    from vidsep.tracking.bodies import Body

WRITING = "Writing"


class Written(NamedTuple):
    activity: dict[str, Any] | None  # as in the report
    warnings: list[str]  # of the videos and the tracks


class _Prepared(NamedTuple):
    """What the worker threads make of a frame. What no output needs is None."""

    number: int
    time: float
    parts: Parts
    foreground: Foreground | None
    blobs: tuple[Blobs, list[float]] | None  # with the sum of each one's residual
    bodies: "list[Body] | None"
    outlines: Sequence[np.ndarray] | None
    mask: StoredMask | None


def scale_of(clip: "FittedClip") -> "Scale | None":
    return clip.settings.scale or clip.source.pixel_size


def write_frames(
    clip: "FittedClip",
    footage: Footage,
    folder: OutputFolder,
    progress: Progress,
    find_events: bool,
) -> Written:
    if {"plate", "panorama"}.issuperset(folder.outputs) and not find_events:
        return Written(None, [])
    with ExitStack() as files:
        writing = _Writing(clip, footage, folder, files, find_events)
        warnings = writing.read_through(progress)
        warnings += writing.finish(progress)
    return Written(writing.activity(), list(dict.fromkeys(warnings)))


class _Writing:
    """Tracks settle long after their frames have gone, so the overlay reads the input again."""

    def __init__(
        self,
        clip: "FittedClip",
        footage: Footage,
        folder: OutputFolder,
        files: ExitStack,
        find_events: bool,
    ) -> None:
        self._clip, self._footage, self._folder = clip, footage, folder.staging
        self._outputs, settings = folder.outputs, clip.settings
        self._jobs = settings.jobs or available_cores()
        self._needs_masks = find_events or bool(NEED_MASKS.intersection(self._outputs))
        self._needs_tracks = bool(NEED_TRACKS.intersection(self._outputs))
        self._zones = Zones(zone_masks(settings.zones, clip.source))
        self._arenas = arenas_of(settings, clip.source)
        self._finder = EventFinder(
            clip.width, clip.height, clip.fps,
            min_duration=settings.min_duration, min_area=settings.min_area, zones=self._zones,
            arenas=self._arenas,
        )  # fmt: skip
        self._events: list[Event] = []
        self._in_bursts = (
            in_bursts(clip.times, clip.fps) if clip.source.is_from_still_camera else []
        )
        self._needs_bodies = self._needs_tracks or "objects" in self._outputs
        if self._needs_bodies:
            from vidsep.tracking.tracks import Tracker
            from vidsep.tracking.watershed import find_bodies

            self._find_bodies = find_bodies
            self._tracker = Tracker(
                clip.width, clip.height, clip.fps, settings.animals,
                arenas=self._arenas, zones=self._zones,
            )  # fmt: skip
        self._objects = None
        if "objects" in self._outputs:
            table = files.enter_context(open_table(self._folder / OBJECTS))
            self._objects = ObjectTable(table, self._arenas)
            self._object_ids = ObjectIds(clip.width, clip.height, clip.fps)
        if self._needs_tracks:
            from vidsep.pipeline.track_outputs import TrackOutputs

            spool = files.enter_context(open_spool(self._folder))
            self._tracks = TrackOutputs(clip, footage, self._arenas, self._zones, spool)
        if "overlay" in self._outputs:
            self._outlines: Spool[Sequence[np.ndarray]] = files.enter_context(
                open_spool(self._folder)
            )
        if "labels" in self._outputs:
            self._masks: Spool[StoredMask] = files.enter_context(open_spool(self._folder))

    def read_through(self, progress: Progress) -> list[str]:
        clip = self._clip

        def prepare(frame: "Layers") -> _Prepared:
            packed = Packed(frame.mask) if self._needs_masks else None
            bodies = None
            if packed and self._needs_bodies:
                bodies = self._find_bodies(packed, frame.contrast, self._arenas.labels)
            if self._needs_tracks:
                self._tracks.offer_picture(frame.index, frame.planes)
            return _Prepared(
                frame.index,
                frame.time,
                writer.prepare(frame),
                self._finder.measure(packed) if packed else None,
                (find_blobs(packed), packed.sums(frame.grey_residual))
                if packed and self._objects
                else None,
                bodies,
                outlines_of(frame.mask) if "overlay" in self._outputs else None,
                StoredMask(packed) if packed and "labels" in self._outputs else None,
            )

        progress(WRITING, 0, len(clip))
        with (
            FrameWriter(self._footage, self._folder, self._outputs, self._jobs > 1) as writer,
            closing(clip.map(prepare, masks=self._needs_masks)) as frames,
        ):
            for done, frame in enumerate(frames, start=1):
                self._push(frame)
                writer.deliver(frame.parts)
                progress(WRITING, done, len(clip))
        self._events += self._finder.flush()
        for tracked in self._tracker.flush() if self._needs_tracks else ():
            self._tracks.add(tracked)
        return writer.warnings

    def _push(self, frame: _Prepared) -> None:
        index, time = frame.number, frame.time
        if frame.foreground is not None:
            is_burst = bool(self._in_bursts) and self._in_bursts[index - self._clip.indexes.start]
            self._events += self._finder.push(index, time, frame.foreground, is_burst=is_burst)
        if frame.bodies is not None:
            settled = self._tracker.push(index, time, frame.bodies)
            for tracked in settled if self._needs_tracks else ():
                self._tracks.add(tracked)
        if self._objects and frame.blobs is not None:
            blobs, residuals = frame.blobs
            ids = self._object_ids.push(index, time, blobs, self._tracker.courses)
            self._objects.add(index, time, blobs, ids, residuals)
        if frame.mask is not None:
            self._masks.add(frame.mask)
        if frame.outlines is not None:
            self._outlines.add(frame.outlines)

    def finish(self, progress: Progress) -> list[str]:
        clip, folder, outputs, warnings = self._clip, self._folder, self._outputs, []
        if self._needs_tracks:
            warnings += self._tracks.finish(
                folder, outputs, scale_of(clip), self._tracker.is_closed
            )
        if "overlay" in outputs:
            from vidsep.outputs.overlay import write_overlay

            with closing(clip.pictures()) as pictures:
                frames = zip(pictures, self._outlines, self._tracks, strict=True)
                path = folder / FILES["overlay"][0]
                warnings += write_overlay(
                    path, self._footage, frames, self._tracks.plan, self._jobs, progress
                )
        if "labels" in outputs:
            masks = zip(self._masks, self._tracks, strict=True)
            write_labels(folder / FILES["labels"][0], self._footage, masks, len(self._tracks))
        for name in (name for name in EDITS if name in outputs):
            start, end = clip.times[0], clip.times[-1] + 1 / clip.fps
            carry_sound(folder / FILES[name][0], clip.source, clip.settings.series, start, end)
        if "clips" in outputs:
            source, pad = clip.source, clip.settings.pad
            with open_sound(source, clip.settings.series) as sound:
                warnings += write_clips(
                    folder, source, sound, self._footage, self._events, pad, progress
                )
        if "objects" in outputs or "clips" in outputs:
            zones, clock = list(self._zones.masks), clip.source.time_of_day
            write_events(
                folder / EVENTS, self._events, zones, self._arenas, "clips" in outputs, clock
            )
        return warnings

    def activity(self) -> dict[str, Any] | None:
        if not self._needs_masks:
            return None
        return {
            "active_frames": self._finder.active_frames,
            "share": round(self._finder.active_frames / len(self._clip), 6),
            "events": len(self._events),
            "objects": self._object_ids.count if self._objects else None,
            "tracks": len(self._tracks) if self._needs_tracks else None,
        }
