"""Several clips separated with the same settings."""

import json
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

import vidsep
from vidsep.core.progress import Progress
from vidsep.ui.choices import Choices
from vidsep.ui.clips import Clip
from vidsep.ui.run import Run


@dataclass(eq=False)
class Batch:
    clips: list[Clip]
    choices: Choices
    folder: Path
    runs: dict[Clip, Run]
    errors: dict[Clip, str]
    seconds: float

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each clip."""
        counts = ["frames", "events", "tracks"]
        rows = []
        for clip in self.clips:
            if run := self.runs.get(clip):
                found = run.report["activity"]
                numbers = [run.report["frames"], found["events"], found["tracks"], found["share"]]
                rows.append([clip.name, "done", *numbers, " | ".join(run.warnings)])
            else:
                rows.append([clip.name, "failed", None, None, None, None, self.errors[clip]])
        table = pd.DataFrame(rows, columns=["clip", "status", *counts, "activity_share", "notes"])
        return table.astype(dict.fromkeys(counts, "Int64"))

    @cached_property
    def tracks(self) -> pd.DataFrame:
        """A row for each track of each clip."""
        tables = {run.clip.name: run.tracks for run in self.runs.values() if len(run.tracks)}
        if not tables:
            return pd.DataFrame()
        return pd.concat(tables, names=["clip"]).reset_index("clip").reset_index(drop=True)


def make_batch(clips: list[Clip], choices: Choices, folder: Path, progress: Progress) -> Batch:
    began = time.perf_counter()
    by_path = {str(clip.path): clip for clip in clips}
    rows = vidsep.batch(
        list(by_path), folder, outputs=choices.outputs, progress=progress, **choices.keywords()
    )
    runs, errors = {}, dict.fromkeys(clips, "The batch did not take it for a clip of its own.")
    for row in rows:
        if (clip := by_path.get(row["path"])) is None:
            continue
        if row["status"] == "done":
            report = json.loads((folder / row["folder"] / "report.json").read_bytes())
            runs[clip] = Run(clip, choices, folder / row["folder"], report, row["seconds"])
            del errors[clip]
        else:
            errors[clip] = clip.with_names(choices.with_names(row["error"]))
    return Batch(clips, choices, folder, runs, errors, time.perf_counter() - began)
