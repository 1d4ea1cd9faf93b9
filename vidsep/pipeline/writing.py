"""The pass over the frames that feeds the streams, and writes every output but the plate."""

from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.progress import Progress
from vidsep.core.settings import available_cores
from vidsep.media import Picture
from vidsep.media.read.video.sound import open_sound
from vidsep.outputs.drawing import outlines_of
from vidsep.outputs.event_clips import write_clips
from vidsep.outputs.folder.claim import OutputFolder
from vidsep.outputs.folder.layout import EVENTS, FILES, NEED_MASKS, NEED_TRACKS, OBJECTS, TRACKS
from vidsep.outputs.footage import Footage
from vidsep.outputs.frames import FrameWriter, Parts
from vidsep.outputs.spool import Spool, open_spool
from vidsep.outputs.tables import ObjectTable, open_table, write_events
from vidsep.pipeline.areas import zone_masks
from vidsep.tracking.blobs import Blobs, Packed, find_blobs
from vidsep.tracking.events import Event, EventFinder, Foreground
from vidsep.tracking.linking import Linker
from vidsep.tracking.pace import Pace, in_bursts
from vidsep.tracking.zones import Zones

if TYPE_CHECKING:  # the tracker is imported late, and only by the runs that need it
    from vidsep.outputs.tracks import Scale
    from vidsep.pipeline.clip import FittedClip
    from vidsep.pipeline.layers import Layers
    from vidsep.tracking.bodies import Body
    from vidsep.tracking.tracks import TrackedFrame

WRITING = "Writing"


class Written(NamedTuple):
    activity: dict[str, Any] | None  # as in the report
    warnings: list[str]  # of the videos


class _Prepared(NamedTuple):
    """What the worker threads make of a frame. What no output needs is None."""

    number: int
    time: float
    parts: Parts
    foreground: Foreground | None
    blobs: Blobs | None
    bodies: "list[Body] | None"
    outlines: Sequence[np.ndarray] | None


def scale_of(clip: "FittedClip") -> "Scale | None":
    return clip.settings.scale or clip.source.pixel_size


def write_frames(
    clip: "FittedClip",
    footage: Footage,
    folder: OutputFolder,
    progress: Progress,
    find_events: bool,
) -> Written:
    if folder.outputs == ("plate",) and not find_events:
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
        self._finder = EventFinder(
            clip.width, clip.height, clip.fps,
            min_duration=settings.min_duration, min_area=settings.min_area, zones=self._zones,
        )  # fmt: skip
        self._events: list[Event] = []
        self._linker, self._pace = Linker(clip.width, clip.height), Pace(clip.fps)
        self._in_bursts = (
            in_bursts(clip.times, clip.fps) if clip.source.is_from_still_camera else []
        )
        if self._needs_tracks:
            from vidsep.tracking.tracks import Tracker
            from vidsep.tracking.watershed import find_bodies

            self._find_bodies = find_bodies
            self._tracker = Tracker(clip.width, clip.height, clip.fps, settings.count)
        self._objects = self._tracks = None
        if "objects" in self._outputs:
            self._objects = ObjectTable(files.enter_context(open_table(self._folder / OBJECTS)))
        if "tracks" in self._outputs:
            from vidsep.outputs.tracks import TrackWriter

            table = files.enter_context(open_table(self._folder / TRACKS))
            self._tracks = TrackWriter(table, footage, clip.plate, self._zones)
        self._spools = "dlc" in self._outputs or "overlay" in self._outputs
        if self._spools:
            self._tracked: Spool[TrackedFrame] = files.enter_context(open_spool(self._folder))
            self._outlines: Spool[Sequence[np.ndarray]] = files.enter_context(
                open_spool(self._folder)
            )

    def read_through(self, progress: Progress) -> list[str]:
        clip = self._clip

        def prepare(frame: "Layers") -> _Prepared:
            packed = Packed(frame.mask) if self._needs_masks else None
            return _Prepared(
                frame.index,
                frame.time,
                writer.prepare(frame),
                self._finder.measure(packed) if packed else None,
                find_blobs(packed) if packed and self._objects else None,
                self._find_bodies(packed, frame.contrast)
                if packed and self._needs_tracks
                else None,
                outlines_of(frame.mask) if "overlay" in self._outputs else None,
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
            self._take(tracked)
        return writer.warnings

    def _push(self, frame: _Prepared) -> None:
        index, time = frame.number, frame.time
        if self._pace.pause_before(index, time):
            self._linker.forget()
        if frame.foreground is not None:
            is_burst = bool(self._in_bursts) and self._in_bursts[index - self._clip.indexes.start]
            self._events += self._finder.push(index, time, frame.foreground, is_burst=is_burst)
        if self._objects and frame.blobs is not None:
            self._objects.add(index, time, frame.blobs, self._linker.follow(frame.blobs, time))
        if frame.bodies is not None:
            for tracked in self._tracker.push(index, time, frame.bodies):
                self._take(tracked)
        if frame.outlines is not None:
            self._outlines.add(frame.outlines)

    def _take(self, tracked: "TrackedFrame") -> None:
        if self._tracks:
            self._tracks.add(tracked)
        if self._spools:
            self._tracked.add(tracked)

    def finish(self, progress: Progress) -> list[str]:
        clip, folder, outputs, warnings = self._clip, self._folder, self._outputs, []
        if self._tracks:
            self._tracks.finish(folder, scale_of(clip))
        if "dlc" in outputs:
            from vidsep.outputs.tracks import write_dlc

            write_dlc(folder / FILES["dlc"][0], self._tracked, self._tracker.count)
        if "overlay" in outputs:
            from vidsep.outputs.overlay import write_overlay

            with closing(self._pictures()) as pictures:
                frames = zip(pictures, self._outlines, self._tracked, strict=True)
                path = folder / FILES["overlay"][0]
                warnings += write_overlay(
                    path, self._footage, frames, self._zones, self._jobs, progress
                )
        if "clips" in outputs:
            source, pad = clip.source, clip.settings.pad
            with open_sound(source, clip.settings.series) as sound:
                warnings += write_clips(
                    folder, source, sound, self._footage, self._events, pad, progress
                )
        if "objects" in outputs or "clips" in outputs:
            zones, clock = list(self._zones.masks), clip.source.time_of_day
            write_events(folder / EVENTS, self._events, zones, "clips" in outputs, clock)
        return warnings

    def _pictures(self) -> Generator[Picture, None, None]:
        clip = self._clip
        with closing(clip.source.pictures(clip.times[0])) as pictures:
            for index in clip.indexes:
                if (picture := next(pictures, None)) is None or picture.index != index:
                    raise InputError(f"{clip.source.name}: has changed since it was fitted")
                yield picture

    def activity(self) -> dict[str, Any] | None:
        if not self._needs_masks:
            return None
        return {
            "active_frames": self._finder.active_frames,
            "share": round(self._finder.active_frames / len(self._clip), 6),
            "events": len(self._events),
            "objects": self._linker.count if self._objects else None,
            "tracks": self._tracker.count if self._needs_tracks else None,
        }
