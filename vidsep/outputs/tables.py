"""objects.csv and events.csv. Columns may be added on the right, but never moved or removed."""

import csv
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import TextIO

from vidsep.outputs.cells import guarded, zones_cell
from vidsep.outputs.folder.layout import clip_files
from vidsep.tracking.arenas import Arenas
from vidsep.tracking.blobs import Blobs
from vidsep.tracking.events import Event

_OBJECT_COLUMNS = "frame,time,id,x,y,width,height,centroid_x,centroid_y,area"
_OBJECT_COLUMNS += ",mean_residual,total_residual"
EVENT_COLUMNS = "event,start,end,duration,first_frame,last_frame,peak_area,clip,still,zones"

TimeOfDay = Callable[[int, float], datetime | None]  # of a frame's index and time


def open_table(path: Path) -> TextIO:
    return path.open("w", newline="", encoding="utf-8")


class ObjectTable:
    """A row for each blob of each frame."""

    def __init__(self, file: TextIO, arenas: Arenas) -> None:
        self._rows, self._arenas = csv.writer(file, lineterminator="\n"), arenas
        self._rows.writerow([*_OBJECT_COLUMNS.split(","), *["arena"] * bool(arenas)])

    def add(
        self, index: int, time: float, blobs: Blobs, ids: list[int], residuals: list[float]
    ) -> None:
        """`residuals` has the sum over each blob's pixels."""
        columns = (ids, blobs.boxes.tolist(), blobs.centroids.tolist(), blobs.areas.tolist())
        self._rows.writerows(
            (
                *(index, f"{time:.6f}", number, *box, f"{x:.2f}", f"{y:.2f}", area),
                *(f"{total / area:.6g}", f"{total:.6g}", *self._arena_at(x, y)),
            )
            for number, box, (x, y), area, total in sorted(zip(*columns, residuals, strict=True))
        )

    def _arena_at(self, x: float, y: float) -> list[str]:
        """Without arenas there is no such cell, so that the table stays all numbers."""
        return [guarded(self._arenas.name(self._arenas.at(x, y)))] if self._arenas else []


def write_events(
    path: Path,
    events: Iterable[Event],
    zones: list[str],
    arenas: Arenas,
    has_clips: bool,
    time_of_day: TimeOfDay,
) -> None:
    with open_table(path) as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(
            [*EVENT_COLUMNS.split(","), "start_time", "end_time", *["arenas"] * bool(arenas)]
        )
        for number, event in enumerate(events, start=1):
            row = _event_row(number, event, zones, has_clips)
            row += _times_of_day(event, time_of_day)
            if arenas:
                row.append(zones_cell(name for name in arenas.names if name in event.arenas))
            rows.writerow(row)


def _times_of_day(event: Event, time_of_day: TimeOfDay) -> list[str]:
    ends = time_of_day(event.first_frame, event.start), time_of_day(event.last_frame, event.end)
    return [end.isoformat(timespec="milliseconds") if end else "" for end in ends]


def _event_row(number: int, event: Event, zones: list[str], has_clip: bool) -> list[object]:
    """`zones` gives the order of their names."""
    times = (f"{time:.6f}" for time in (event.start, event.end, event.end - event.start))
    files = clip_files(number) if has_clip else ("", "")
    touched = zones_cell(name for name in zones if name in event.zones)
    return [number, *times, event.first_frame, event.last_frame, event.peak_area, *files, touched]
