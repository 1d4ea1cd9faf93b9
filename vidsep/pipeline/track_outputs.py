"""The tracks of a clip: from the tracker's stream to their tables, pictures and warnings."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from vidsep.media import Planes, write_png
from vidsep.outputs.drawing import Plan, for_display
from vidsep.outputs.folder.layout import FILES, TRACK_BINS, TRACK_PICTURE, TRACK_SUMMARY, TRACKS
from vidsep.outputs.footage import Footage
from vidsep.outputs.heat_map import draw_heat_map
from vidsep.outputs.spool import Spool
from vidsep.outputs.tables import open_table
from vidsep.outputs.track_tables import Animal, Scale, TrackTables
from vidsep.outputs.tracks import Paths, PositionTable, write_dlc
from vidsep.tracking.absences import Absences
from vidsep.tracking.arenas import Arenas
from vidsep.tracking.immobility import ImmobilityRule
from vidsep.tracking.positions import TrackedFrame
from vidsep.tracking.summary import Bins, Summaries, TrackSummary
from vidsep.tracking.zones import Zones

if TYPE_CHECKING:
    from vidsep.pipeline.clip import FittedClip

_NAMED = 12  # arenas in a warning; the others are counted


class TrackOutputs:
    """`add` what the tracker gives, then `finish`. It waits on disk, as absences settle last."""

    def __init__(
        self,
        clip: "FittedClip",
        footage: Footage,
        arenas: Arenas,
        zones: Zones,
        spool: Spool[TrackedFrame],
    ) -> None:
        self._clip, self._footage, self._arenas, self._zones = clip, footage, arenas, zones
        self._spool, self._count = spool, clip.settings.animals
        self._absences = Absences(clip.indexes, arenas, zones, self._count)
        self.plan = Plan(arenas, zones)

    def __len__(self) -> int:
        return len(self._absences.arena_of)

    def __iter__(self) -> Iterator[TrackedFrame]:
        return self._absences.fill(self._spool)

    def offer_picture(self, index: int, planes: Planes) -> None:
        """Any thread may call this."""
        if index in self._absences.sampled:
            self._absences.pictures[index] = self._footage.format.to_image(planes)

    def add(self, frame: TrackedFrame) -> None:
        self._absences.note(frame)
        self._spool.add(frame)

    def finish(
        self, folder: Path, outputs: tuple[str, ...], scale: Scale | None, is_closed: bool
    ) -> list[str]:
        """Write all but the overlay. Returns the warnings."""
        clip = self._clip
        self._absences.finish(clip.plate, is_closed)
        if "tracks" in outputs:
            self._write_tracks(folder, scale or (1.0, "px"))
        if "dlc" in outputs:
            names = [self._arenas.name(arena) for arena in self._absences.arena_of.values()]
            write_dlc(folder / FILES["dlc"][0], self, names)
        if "heatmap" in outputs:
            scene = for_display(self._footage, clip.plate)
            write_png(folder / FILES["heatmap"][0], draw_heat_map(self, clip.fps, scene, self.plan))
        return self._warnings()

    def _write_tracks(self, folder: Path, scale: Scale) -> None:
        clip, settings, zones = self._clip, self._clip.settings, self._zones
        bins = Bins(settings.start or 0.0, settings.bin, clip.fps)
        within = settings.immobile_distance and settings.immobile_distance / scale[0]
        rule = ImmobilityRule(clip.fps, within, settings.immobile_time)
        summaries = Summaries(
            clip.fps, float(self._footage.format.sample_aspect), zones, bins, rule
        )
        paths = Paths(for_display(self._footage, clip.plate), self.plan, clip.fps)
        with open_table(folder / TRACKS) as file:
            positions = PositionTable(file, self._arenas)
            for frame in self:
                inside = [zones.at(one.x, one.y) if zones else () for one in frame.positions]
                positions.add(frame, inside)
                summaries.add(frame.index, frame.time, frame.positions, inside)
                paths.add(frame)
        write_png(folder / TRACK_PICTURE, paths.finish())
        tables = TrackTables(self._animals(summaries.finish()), list(zones.masks), scale)
        tables.write_summary(folder / TRACK_SUMMARY)
        if settings.bin:
            tables.write_bins(folder / TRACK_BINS, bins, every_bin=bool(self._count))

    def _ids_by_arena(self) -> list[list[int]]:
        ids: list[list[int]] = [[] for _ in range(len(self._arenas) or 1)]
        for number, arena in self._absences.arena_of.items():
            ids[arena].append(number)
        return ids

    def _animals(self, summaries: list[TrackSummary]) -> list[Animal]:
        by_id, animals = {one.id: one for one in summaries}, []
        for arena, ids in enumerate(self._ids_by_arena()):
            found = [by_id[number] for number in ids]
            missing = [None] * ((self._count or 0) - len(ids))
            animals += [Animal(self._arenas.name(arena), one) for one in (*found, *missing)]
        return animals

    def _warnings(self) -> list[str]:
        arenas, count, absences = self._arenas, self._count or 0, self._absences
        if not arenas:
            return [f"found only {len(self)} of --count {count}"] if len(self) < count else []
        found = dict(zip(arenas.names, map(len, self._ids_by_arena()), strict=True))
        troubles = {
            "found no animal in {}": [name for name, number in found.items() if not number],
            f"found fewer than {count} animals in {{}}": [
                name for name, number in found.items() if 0 < number < count
            ],
            "an animal that never moved was placed by its looks in {}; see that it is one": [
                arenas.name(absences.arena_of[number]) for number in absences.sleepers
            ],
            "part of {} lies in an earlier arena, and counts as that one's": arenas.overlapping,
        }
        return [text.format(_named([*dict.fromkeys(it)])) for text, it in troubles.items() if it]


def _named(arenas: list[str]) -> str:
    more = f" and {len(arenas) - _NAMED} more" if len(arenas) > _NAMED else ""
    return f"arena{'s' * (len(arenas) > 1)} {', '.join(arenas[:_NAMED])}{more}"
