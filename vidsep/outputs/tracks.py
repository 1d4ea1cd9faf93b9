"""tracks.csv, tracks.png and tracks-dlc.csv."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from vidsep.outputs.cells import guarded, zones_cell
from vidsep.outputs.drawing import MOST_LABELS, Pen, Plan, colour_of
from vidsep.outputs.tables import open_table
from vidsep.tracking.arenas import Arenas
from vidsep.tracking.pace import Pace
from vidsep.tracking.positions import TrackedFrame

_TRACK_COLUMNS = "frame,time,id,x,y,area,status,touching,zones,arena"
_STROKE = 256  # points of a path that are drawn at once


class PositionTable:
    """A row for each individual in each frame."""

    def __init__(self, file: TextIO, arenas: Arenas) -> None:
        self._rows = csv.writer(file, lineterminator="\n")
        self._rows.writerow(_TRACK_COLUMNS.split(","))
        self._arenas = [guarded(name) for name in arenas.names] or [""]

    def add(self, frame: TrackedFrame, zones: list[tuple[str, ...]]) -> None:
        time = f"{frame.time:.6f}"
        self._rows.writerows(
            (frame.index, time, one.id, f"{one.x:.2f}", f"{one.y:.2f}", one.area,
             "seen" if one.seen else "estimated", int(one.touching), zones_cell(inside),
             self._arenas[one.arena])
            for one, inside in zip(frame.positions, zones, strict=True)
        )  # fmt: skip


class Paths:
    """`add` every frame in order. They are drawn on `scene`, which is 8-bit RGB."""

    def __init__(self, scene: np.ndarray, plan: Plan, fps: float) -> None:
        self._pen, self._pace = Pen(scene), Pace(fps)
        self._pen.plan(plan)
        self._strokes: dict[int, list[tuple[float, float]]] = {}  # of those in the last frame
        self._starts: dict[int, tuple[float, float]] = {}
        self._has_arenas = bool(plan.arenas)

    def add(self, frame: TrackedFrame) -> None:
        if self._pace.pause_before(frame.index, frame.time):
            self._lift_pen()
        ended, self._strokes = self._strokes, {}
        for number, x, y, *_ in frame.positions:
            stroke = self._strokes[number] = ended.pop(number, [])
            if not stroke and (self._has_arenas or len(self._starts) <= MOST_LABELS):
                self._starts.setdefault(number, (x, y))
            stroke.append((x, y))
            if len(stroke) == _STROKE:
                self._pen.path(stroke, colour_of(number))
                del stroke[:-1]
        for number, stroke in ended.items():
            self._pen.path(stroke, colour_of(number))

    def _lift_pen(self) -> None:
        for number, stroke in self._strokes.items():
            self._pen.path(stroke, colour_of(number))
        self._strokes = {}

    def finish(self) -> np.ndarray:
        self._lift_pen()
        are_few = len(self._starts) <= MOST_LABELS
        for number, (x, y) in self._starts.items() if are_few or self._has_arenas else ():
            self._pen.dot(x, y, colour_of(number))  # all that shows of one that slept
            if are_few:
                self._pen.label(str(number), x, y, colour_of(number))
        return self._pen.picture


def write_dlc(path: Path, frames: Iterable[TrackedFrame], arenas: Sequence[str]) -> None:
    """DeepLabCut's multi-animal layout: a row for each frame, and three columns for each id.

    `arenas` has the name of each id's arena, which may be empty.
    """
    count = len(arenas)
    names = [f"{arena}_id{n}" if arena else f"id{n}" for n, arena in enumerate(arenas, start=1)]
    with open_table(path) as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(["scorer", *["vidsep"] * (3 * count)])
        rows.writerow(["individuals", *(guarded(name) for name in names for _ in range(3))])
        rows.writerow(["bodyparts", *["centre"] * (3 * count)])
        rows.writerow(["coords", *["x", "y", "likelihood"] * count])
        for row, frame in enumerate(frames):
            # pandas takes a first row of empty cells for the name of the index.
            cells = ["" if row or frame.positions else "NaN"] * (3 * count)
            for one in frame.positions:
                likelihood = "1.0" if one.seen else "0.0"
                cells[3 * one.id - 3 : 3 * one.id] = f"{one.x:.2f}", f"{one.y:.2f}", likelihood
            rows.writerow([frame.index, *cells])
