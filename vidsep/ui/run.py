"""One finished separation and its files."""

import json
import shutil
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import vidsep
from vidsep.core.progress import Progress
from vidsep.ui.activity import ActivityChart
from vidsep.ui.choices import Choices
from vidsep.ui.clips import Clip

AT_ONCE = ("plate", "background", "foreground", "compare", "objects")
ON_REQUEST = ("masks", "cutouts", "layers")  # large, and each is downloaded as a zip file


@dataclass(eq=False)
class Run:
    clip: Clip
    choices: Choices
    fitted: vidsep.Separation  # as solved; `tuned` gives it with the masks of any choices
    folder: Path
    report: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0
    thumbnails: dict[int, bytes] = field(default_factory=dict)

    def tuned(self, choices: Choices) -> vidsep.Separation:
        return self.fitted.retuned(sensitivity=choices.sensitivity, min_area=choices.min_area)

    @cached_property
    def result(self) -> vidsep.Separation:
        """What the files show."""
        return self.tuned(self.choices)

    @cached_property
    def activity(self) -> ActivityChart:
        return ActivityChart(self.folder, self.result)

    @property
    def warnings(self) -> list[str]:
        return [self.clip.with_names(line) for line in self.report["warnings"]]

    def report_text(self) -> str:
        """report.json, without the names of our temporary copies."""
        report = self.report | {"input": {"name": self.clip.name}, "warnings": self.warnings}
        return json.dumps(report, indent=2) + "\n"

    def archive(self, output: str) -> Path:
        return self.folder / f"{output}.zip"

    def pack(self, output: str, progress: Progress) -> None:
        """Write one of ON_REQUEST, and put it in its archive."""
        with _removed(self.folder / output) as folder:
            self.result.save(folder, output, progress=progress)
            files = sorted(path for path in folder.rglob("*.*") if path.name != "report.json")
            with zipfile.ZipFile(folder / "unfinished.zip", "w") as archive:
                for done, path in enumerate(files):
                    progress("Packing", done, len(files))
                    archive.write(path, path.relative_to(folder))
                    path.unlink()
            (folder / "unfinished.zip").replace(self.archive(output))


@contextmanager
def _removed(folder: Path) -> Iterator[Path]:
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def make_run(
    clip: Clip, choices: Choices, earlier: Run | None, folder: Path, progress: Progress
) -> Run:
    """Separate the clip into `folder`. The earlier fit is used again if only the masks change."""
    began = time.perf_counter()
    try:
        if earlier and earlier.choices != choices and earlier.choices.same_fit(choices):
            fitted = earlier.fitted
        else:
            # Left automatic here, because `retuned` can set a minimum area but cannot unset one.
            keywords = replace(choices, min_area=None).keywords()
            fitted = vidsep.separate(clip.path, **keywords, progress=progress)
        run = Run(clip, choices, fitted, folder)
        run.report = run.result.save(folder, AT_ONCE, progress=progress)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    run.seconds = time.perf_counter() - began
    return run
