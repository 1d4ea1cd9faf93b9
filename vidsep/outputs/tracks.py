"""tracks.csv, track-summary.csv, tracks.png and tracks-dlc.csv."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

import numpy as np

from vidsep.media import write_png
from vidsep.outputs.cells import zones_cell
from vidsep.outputs.drawing import MOST_LABELS, Pen, colour_of, for_display, zone_outlines
from vidsep.outputs.folder.layout import TRACK_PICTURE, TRACK_SUMMARY
from vidsep.outputs.footage import Footage
from vidsep.outputs.tables import open_table
from vidsep.tracking.pace import Pace
from vidsep.tracking.summary import Summaries, TrackSummary
from vidsep.tracking.tracks import TrackedFrame
from vidsep.tracking.zones import Zones

_TRACK_COLUMNS = "frame,time,id,x,y,area,status,touching,zones"
_SUMMARY_COLUMNS = (
    "id,first_frame,last_frame,start,end,duration,seen_share,distance,mean_speed,max_speed,unit"
)
_STROKE = 256  # points of a path that are drawn at once

Scale = tuple[float, str]  # a pixel's width, and its unit


class TrackWriter:
    """`add` every frame in order, which writes its rows to `file`; then `finish`."""

    def __init__(self, file: TextIO, footage: Footage, plate: np.ndarray, zones: Zones) -> None:
        self._rows, self._zones = csv.writer(file, lineterminator="\n"), zones
        self._rows.writerow(_TRACK_COLUMNS.split(","))
        self._summaries = Summaries(footage.fps, float(footage.format.sample_aspect))
        self._paths, self._pace = _Paths(for_display(footage, plate), zones), Pace(footage.fps)

    def add(self, frame: TrackedFrame) -> None:
        index, time, positions = frame
        zones = [self._zones.at(one.x, one.y) if self._zones else () for one in positions]
        shown = f"{time:.6f}"
        self._rows.writerows(
            (index, shown, number, f"{x:.2f}", f"{y:.2f}", area, "seen" if seen else "estimated",
             int(touching), zones_cell(inside))
            for (number, x, y, area, seen, touching), inside in zip(positions, zones, strict=True)
        )  # fmt: skip
        self._summaries.add(index, time, positions, zones)
        if self._pace.pause_before(index, time):
            self._paths.lift_pen()
        self._paths.add(frame)

    def finish(self, folder: Path, scale: Scale | None) -> None:
        summaries = self._summaries.finish()
        _write_summary(folder / TRACK_SUMMARY, summaries, list(self._zones.masks), scale)
        write_png(folder / TRACK_PICTURE, self._paths.finish())


class _Paths:
    def __init__(self, plate: np.ndarray, zones: Zones) -> None:
        self._pen = Pen(plate)
        self._pen.zones(zone_outlines(zones))
        self._strokes: dict[int, list[tuple[float, float]]] = {}  # of those in the last frame
        self._starts: dict[int, tuple[float, float]] = {}

    def add(self, frame: TrackedFrame) -> None:
        ended, self._strokes = self._strokes, {}
        for number, x, y, _, _, _ in frame.positions:
            stroke = self._strokes[number] = ended.pop(number, [])
            if not stroke and len(self._starts) <= MOST_LABELS:
                self._starts.setdefault(number, (x, y))
            stroke.append((x, y))
            if len(stroke) == _STROKE:
                self._pen.path(stroke, colour_of(number))
                del stroke[:-1]
        for number, stroke in ended.items():
            self._pen.path(stroke, colour_of(number))

    def lift_pen(self) -> None:
        self.add(TrackedFrame(0, 0.0, []))

    def finish(self) -> np.ndarray:
        self.lift_pen()
        if len(self._starts) <= MOST_LABELS:
            for number, (x, y) in self._starts.items():
                self._pen.dot(x, y, colour_of(number))
                self._pen.label(str(number), x, y, colour_of(number))
        return self._pen.picture


def _write_summary(
    path: Path, summaries: list[TrackSummary], zones: list[str], scale: Scale | None
) -> None:
    size, unit = scale or (1.0, "px")
    by_zone = [f"{column}_{name}" for name in zones for column in ("time_in", "entries")]
    with open_table(path) as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow([*_SUMMARY_COLUMNS.split(","), *by_zone])
        for one in summaries:
            row: list[object] = [one.id, one.first_frame, one.last_frame]
            row += [f"{time:.6f}" for time in (one.start, one.end, one.duration)]
            row.append(f"{one.seen / one.rows:.4f}")
            row += [f"{size * v:.6g}" for v in (one.distance, one.mean_speed, one.max_speed)]
            row.append(unit)
            for name in zones:
                row += [f"{one.time_in.get(name, 0):.6f}", one.entries[name]]
            rows.writerow(row)


def write_dlc(path: Path, frames: Iterable[TrackedFrame], count: int) -> None:
    """DeepLabCut's multi-animal layout: a row for each frame, and three columns for each id."""
    numbers = range(1, count + 1)
    with open_table(path) as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(["scorer", *["vidsep"] * (3 * count)])
        rows.writerow(["individuals", *(f"id{number}" for number in numbers for _ in range(3))])
        rows.writerow(["bodyparts", *["centre"] * (3 * count)])
        rows.writerow(["coords", *["x", "y", "likelihood"] * count])
        for row, frame in enumerate(frames):
            # pandas takes a first row of empty cells for the name of the index.
            cells = ["" if row or frame.positions else "NaN"] * (3 * count)
            for one in frame.positions:
                likelihood = "1.0" if one.seen else "0.0"
                cells[3 * one.id - 3 : 3 * one.id] = f"{one.x:.2f}", f"{one.y:.2f}", likelihood
            rows.writerow([frame.index, *cells])
