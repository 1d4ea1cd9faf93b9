"""One finished separation and its files."""

import json
import shutil
import time
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

import vidsep
from vidsep.core.progress import Progress
from vidsep.media import read_image
from vidsep.outputs.folder.layout import MODEL, TRACK_BINS, TRACK_SUMMARY
from vidsep.ui import narrowing, pictures
from vidsep.ui.activity import Activity
from vidsep.ui.choices import Choices
from vidsep.ui.clips import Clip


@dataclass(eq=False)
class Run:
    clip: Clip
    choices: Choices
    folder: Path
    report: dict[str, Any]
    seconds: float
    doubts: list[str]  # the app's own warnings, about the marks
    fitted: vidsep.Separation | None = None  # as first solved; a batch leaves only files

    @cached_property
    def result(self) -> vidsep.Separation:
        """What the files show."""
        assert self.fitted is not None
        return self.fitted.retuned(**self.choices.tuning())

    @cached_property
    def activity(self) -> Activity:
        return Activity(self.folder, self.report)

    @cached_property
    def tracks(self) -> pd.DataFrame:
        return self._table(TRACK_SUMMARY)

    @cached_property
    def bins(self) -> pd.DataFrame:
        return self._table(TRACK_BINS)

    def _table(self, name: str) -> pd.DataFrame:
        """An arena's name stays as it was typed, be it 1 or NA."""
        as_typed = {"arena": lambda cell: cell.removeprefix("'")}
        return pd.read_csv(self.folder / name, converters=as_typed)

    @property
    def levels(self) -> pictures.Levels:
        return self.report["display_range"] or pictures.BYTE_LEVELS

    @cached_property
    def plate_jpeg(self) -> bytes:
        exact = "background-float.tif"
        plate = read_image(self.folder / (exact if self.has(exact) else "background.png"))
        return pictures.jpeg(pictures.to_screen(plate, self.levels))

    @property
    def camera_moves(self) -> bool:
        return self.report.get("camera", "fixed") != "fixed"

    def has(self, file: str) -> bool:
        return file in self.report["files"]

    def with_names(self, message: str) -> str:
        return self.clip.with_names(self.choices.with_names(message))

    @property
    def warnings(self) -> list[str]:
        return [self.with_names(line) for line in self.report["warnings"]]

    def advice(self, missing: str) -> str:
        """What to change, given that there are no "events", or no "tracks"."""
        return narrowing.advice(self.choices, self.report["activity"]["active_frames"], missing)

    def report_text(self) -> str:
        """report.json, without the names of our temporary copies."""
        report = self._named(self.report) | {"warnings": [*self.warnings, *self.doubts]}
        return json.dumps(report, indent=2) + "\n"

    def _named(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._named(item) for key, item in value.items() if key != "batch"}
        if isinstance(value, list):
            return [self._named(item) for item in value]
        return self.with_names(value) if isinstance(value, str) else value

    def archive(self, output: str) -> Path:
        return self.folder / (MODEL if output == "model" else f"{output}.zip")

    def pack(self, output: str, progress: Progress) -> None:
        """Write one more output, and put it in its archive."""
        folder = self.folder / output
        try:
            self.result.save(folder, output, progress=progress)
            if output == "model":  # an archive already
                (folder / MODEL).replace(self.archive(output))
                return
            files = sorted(path for path in folder.rglob("*.*") if path.name != "report.json")
            with zipfile.ZipFile(folder / "unfinished.zip", "w") as archive:
                for done, path in enumerate(files):
                    progress("Packing", done, len(files))
                    archive.write(path, path.relative_to(folder))
                    path.unlink()
            (folder / "unfinished.zip").replace(self.archive(output))
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def needs_no_fit(earlier: Run | None, choices: Choices) -> bool:
    """Whether the settings have changed, but in nothing that the earlier fit depends on."""
    if earlier is None or earlier.fitted is None:
        return False
    return earlier.choices != choices and earlier.choices.same_fit(choices)


def make_run(
    clip: Clip, choices: Choices, earlier: Run | None, folder: Path, progress: Progress
) -> Run:
    """Separate the clip into `folder`, from the earlier fit if that will do."""
    began = time.perf_counter()
    try:
        fitted = earlier.fitted if earlier and needs_no_fit(earlier, choices) else None
        if fitted is None:
            fitted = vidsep.separate(clip.source, **choices.keywords(), progress=progress)
        result = fitted.retuned(**choices.tuning())
        outputs = [*choices.outputs, *["panorama"] * (result.camera != "fixed")]
        report = result.save(folder, outputs, progress=progress)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    seconds = time.perf_counter() - began
    return Run(clip, choices, folder, report, seconds, narrowing.doubts(clip, choices), fitted)
