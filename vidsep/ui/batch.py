"""Several clips separated with the same settings."""

import csv
import json
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

import vidsep
from vidsep.core.progress import Progress
from vidsep.media import stills_of_camera
from vidsep.outputs.folder.layout import SUMMARY
from vidsep.ui import narrowing
from vidsep.ui.choices import Choices
from vidsep.ui.clips import Clip, Clips
from vidsep.ui.jobs import Cancelled
from vidsep.ui.run import Run


@dataclass(eq=False)
class Batch:
    clips: Clips
    choices: Choices
    folder: Path
    seconds: float
    runs: dict[Clip, Run] = field(default_factory=dict)
    errors: dict[Clip, str] = field(default_factory=dict)

    @property
    def waiting(self) -> list[Clip]:
        """The clips that had not ended when it was cancelled."""
        return [clip for clip in self.clips if clip not in self.runs and clip not in self.errors]

    @property
    def warned(self) -> list[Clip]:
        return [clip for clip in self.runs if self.notes(clip)]

    @property
    def is_clean(self) -> bool:
        return not (self.errors or self.waiting or self.warned or self.clips.passed_over)

    def notes(self, clip: Clip) -> list[str]:
        """Its warnings, or its error."""
        if run := self.runs.get(clip):
            return [*run.warnings, *run.doubts]
        return [self.errors[clip]] if clip in self.errors else []

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each clip."""
        counts = ["frames", "events", "tracks"]
        rows = []
        for clip in self.clips:
            status, numbers = "failed" if clip in self.errors else "cancelled", [None] * 4
            if run := self.runs.get(clip):
                status, found = "done", run.report["activity"]
                numbers = [run.report["frames"], found["events"], found["tracks"], found["share"]]
            rows.append([clip.name, status, *numbers, " | ".join(self.notes(clip))])
        table = pd.DataFrame(rows, columns=["clip", "status", *counts, "activity_share", "notes"])
        return table.astype(dict.fromkeys(counts, "Int64"))

    @cached_property
    def tracks(self) -> pd.DataFrame:
        """A row for each track of each clip."""
        tables = {run.clip.name: run.tracks for run in self.runs.values() if len(run.tracks)}
        if not tables:
            return pd.DataFrame()
        return pd.concat(tables, names=["clip"]).reset_index("clip").reset_index(drop=True)


def make_batch(clips: Clips, choices: Choices, folder: Path, progress: Progress) -> Batch:
    """If it is cancelled after some clips have finished, it gives those."""
    began = time.perf_counter()
    # A folder would be searched again, and might give clips that were not chosen.
    inputs = [path for clip in clips for path in stills_of_camera(clip.path) or [clip.path]]
    rows: list[dict[str, Any]]
    try:
        rows = vidsep.batch(
            inputs, folder, outputs=choices.outputs, progress=progress, **choices.keywords()
        )
    except Cancelled:
        rows = _rows_so_far(folder)
        if not any(row["status"] == "done" for row in rows):
            raise
    batch = Batch(clips, choices, folder, time.perf_counter() - began)
    rows_by_path = {row["path"]: row for row in rows}
    for clip in clips:
        path = str(clip.path)
        in_the_file = path.encode(errors="backslashreplace").decode()
        if (row := rows_by_path.get(path) or rows_by_path.get(in_the_file)) is None:
            batch.errors[clip] = f"{clip.name}: the batch did not take it for a clip of its own"
        elif row["status"] == "done":
            own = folder / row["folder"]
            report = json.loads((own / "report.json").read_bytes())
            doubts = narrowing.doubts(clip, choices)
            batch.runs[clip] = Run(clip, choices, own, report, float(row["seconds"]), doubts)
        elif row["status"] == "failed":
            batch.errors[clip] = clip.with_names(choices.with_names(row["error"]))
    return batch


def _rows_so_far(folder: Path) -> list[dict[str, Any]]:
    with (folder / SUMMARY).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))
