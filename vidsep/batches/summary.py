"""The state of a batch, as its progress and as summary.csv."""

import csv
import io
import math
import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from vidsep.batches.job import Job, Outcome
from vidsep.batches.naming import Reports
from vidsep.core.errors import OutputError
from vidsep.core.progress import Progress
from vidsep.outputs.folder.claim import writing_to
from vidsep.outputs.folder.layout import SUMMARY, WORK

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
)
_STEPS_A_CLIP = 100
_REST_A_ROW = 0.005  # seconds between rewrites of the file, so that long batches stay linear


def check_summary(out: Path, overwrite: bool) -> None:
    """Refuse to replace a summary.csv that no batch wrote."""
    path = out / SUMMARY
    if overwrite or not os.path.lexists(path):
        return
    with writing_to(path), path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        header = next(csv.reader([file.readline(1000)]))
    if tuple(header[:3]) != COLUMNS[:3]:
        raise OutputError(f"{path}: already exists; --overwrite replaces it")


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
        "skipped": outcome.skipped,
    }


def _cell(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from reading text as a formula or a number."""
    if isinstance(value, list):
        value = " | ".join(value)
    if not isinstance(value, str) or not value:
        return value
    is_formula = value[0] in "=+-@'" or value[0].isspace()
    is_number = value[0].isdigit() and not value.strip("0123456789.,:-%eE ")
    return f"'{value}" if is_formula or is_number else value


def _write(path: Path, rows: list[dict[str, Any]]) -> None:
    text = io.StringIO()
    text.write(",".join(COLUMNS) + "\n")
    # All text is quoted, for spreadsheets that would split it at a semicolon.
    table = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    table.writerows([_cell(row[column]) for column in COLUMNS] for row in rows)
    # Without a byte order mark, Excel garbles names in other scripts.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    draft = path.with_name(f"{WORK}.csv")
    with writing_to(path):
        try:
            draft.write_bytes(text.getvalue().encode(encoding, "backslashreplace"))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


class Summary:
    """Takes news of the clips from any thread, and keeps the file and the progress up to date."""

    def __init__(self, out: Path, jobs: list[Job], reports: Reports, progress: Progress) -> None:
        self._path, self._progress = out / SUMMARY, progress
        self._folders = {job.clip: job.folder.name for job in jobs}
        self._rows = {job.clip: _row(Outcome(job.clip), "") for job in jobs}
        ours = set(self._folders.values())
        self._of_other_batches = [
            _row(Outcome(Path(it["batch"]["path"]), it, seconds=it["batch"]["seconds"]), folder)
            for folder, it in reports.items()
            if folder not in ours
        ]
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
            self._rows[outcome.clip] = _row(outcome, self._folders[outcome.clip])
            self._running.pop(outcome.clip, None)
            self._finished += 1
            if time.monotonic() >= self._rest_until:
                with suppress(OutputError):  # open in a spreadsheet, say; the last write must work
                    self._save()
            self._show()

    def rows(self) -> list[dict[str, Any]]:
        return list(self._rows.values())

    def _save(self) -> None:
        rows = self.rows() + self._of_other_batches
        _write(self._path, rows)
        self._rest_until = time.monotonic() + _REST_A_ROW * len(rows)

    def _show(self) -> None:
        clips = len(self._rows)
        steps = int((self._finished + sum(self._running.values())) * _STEPS_A_CLIP)
        self._progress(f"{self._finished} of {clips} clips", steps, clips * _STEPS_A_CLIP)
