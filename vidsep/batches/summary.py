"""The state of a batch, as its progress and as its tables."""

import math
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from vidsep.batches import passed_over
from vidsep.batches.job import Job, Outcome, Recipe
from vidsep.batches.marks import size_warnings
from vidsep.batches.naming import Reports
from vidsep.batches.sheets import is_another_table, write_sheet
from vidsep.batches.track_tables import FIRST_COLUMNS, gather_table
from vidsep.core.errors import OutputError
from vidsep.core.progress import Progress
from vidsep.outputs.folder.layout import PASSED_OVER, SUMMARY, TRACK_BINS, TRACK_SUMMARY

# Columns may be added on the right, but never moved or removed.
COLUMNS = (
    "clip",
    "status",
    "error",
    "frames",
    "activity_share",
    "events",
    "seconds",
    "warnings",
    "folder",
    "path",
    "version",
)
_STEPS_A_CLIP = 100
_REST_A_ROW = 0.005  # seconds between rewrites of the file, so that long batches stay linear


def check_tables(out: Path, recipe: Recipe, reports: Reports, passes_over: bool) -> None:
    """Refuse to replace a table that no batch wrote."""
    tables: dict[str, tuple[str, ...]] = {SUMMARY: COLUMNS[:3]}
    of_tracks = {name for report in reports.values() for name in _track_tables(report)}
    if "tracks" in recipe.outputs:
        of_tracks.update([TRACK_SUMMARY, TRACK_BINS] if recipe.settings.bin else [TRACK_SUMMARY])
    tables |= {name: columns for name, columns in FIRST_COLUMNS.items() if name in of_tracks}
    if passes_over:
        tables[PASSED_OVER] = passed_over.COLUMNS
    for name, first_columns in tables.items():
        if is_another_table(out / name, first_columns):
            raise OutputError(f"{out / name}: already exists; --overwrite replaces it")


def _track_tables(report: dict[str, Any] | None) -> list[str]:
    return [name for name in FIRST_COLUMNS if report and name in report["files"]]


def _row(outcome: Outcome, folder: str) -> dict[str, Any]:
    report = outcome.report or {}
    activity = report.get("activity", {})
    return {
        "clip": outcome.clip.name,
        "status": "done" if report else "failed" if outcome.error else "pending",
        "error": outcome.error,
        "frames": report.get("frames"),
        "activity_share": activity.get("share"),
        "events": activity.get("events"),
        "seconds": outcome.seconds,
        "warnings": report.get("warnings", []),
        "folder": f"{folder}/" if report else "",
        "path": str(outcome.clip),
        "version": report.get("version", ""),
        "skipped": outcome.skipped,
    }


class Summary:
    """Takes news of the clips from any thread, and keeps the tables and progress up to date."""

    def __init__(self, out: Path, jobs: list[Job], reports: Reports, progress: Progress) -> None:
        self._out, self._progress = out, progress
        self._folders = {job.clip: job.folder.name for job in jobs}
        self._rows = {job.clip: _row(Outcome(job.clip), "") for job in jobs}
        ours = set(self._folders.values())
        self._of_other_batches = [
            _row(Outcome(Path(it["batch"]["path"]), it, seconds=it["batch"]["seconds"]), folder)
            for folder, it in reports.items()
            if folder not in ours
        ]
        self._tables = {f"{folder}/": _track_tables(it) for folder, it in reports.items()}
        self._to_gather = {name for names in self._tables.values() for name in names}
        self._settings = jobs[0].recipe.settings
        self._sizes: dict[Path, tuple[int, int] | None] = dict.fromkeys(self._rows)
        self._running: dict[Path, float] = {}
        self._finished = 0
        self._rest_until = math.inf  # nothing is written before __enter__
        self._closed = False
        self._guard = threading.Lock()

    def __enter__(self) -> Self:
        self._save()
        self._show()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
        self._save()
        rows = self.rows() + self._of_other_batches
        for name in sorted(self._to_gather):
            having = [row for row in rows if name in self._tables.get(row["folder"], ())]
            gather_table(self._out, name, having)

    def close(self) -> None:
        """Take no more news."""
        with self._guard:
            self._closed = True

    def advance(self, clip: Path, share: float) -> None:
        with self._guard:
            if not self._closed:
                self._running[clip] = share
                self._show()

    def record(self, outcome: Outcome) -> None:
        with self._guard:
            if self._closed:
                return
            row = self._rows[outcome.clip] = _row(outcome, self._folders[outcome.clip])
            self._tables[row["folder"]] = _track_tables(outcome.report)
            self._to_gather.update(self._tables[row["folder"]])
            if report := outcome.report:
                self._sizes[outcome.clip] = report["width"], report["height"]
            self._running.pop(outcome.clip, None)
            self._finished += 1
            if time.monotonic() >= self._rest_until:
                with suppress(OutputError):  # open in a spreadsheet, say; the last write must work
                    self._save()
            self._show()

    def rows(self) -> list[dict[str, Any]]:
        sizes = {clip: size for clip, size in self._sizes.items() if size}
        more = size_warnings(self._settings, sizes)
        return [
            row | {"warnings": [*row["warnings"], more[clip]]} if clip in more else row
            for clip, row in self._rows.items()
        ]

    def _save(self) -> None:
        rows = self.rows() + self._of_other_batches
        write_sheet(self._out / SUMMARY, COLUMNS, rows)
        self._rest_until = time.monotonic() + _REST_A_ROW * len(rows)

    def _show(self) -> None:
        clips = len(self._rows)
        steps = int((self._finished + sum(self._running.values())) * _STEPS_A_CLIP)
        self._progress(f"{self._finished} of {clips} clips", steps, clips * _STEPS_A_CLIP)
