"""One clip of a batch: what is to be done, whether it has been, and doing it."""

import dataclasses
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from vidsep.batches.stamp import clip_stamp, picture_stamp
from vidsep.core.errors import InputError
from vidsep.core.progress import Progress
from vidsep.core.settings import Settings
from vidsep.outputs.folder.claim import claim
from vidsep.outputs.report import as_stored, files_of, read_report
from vidsep.pipeline.inputs import files_in_use

_PATIENCE = 10.0  # seconds to wait for the process of a killed run to let go of the folder


def _convert_files(setting: Any, convert: Callable[[Any], Any]) -> Any:
    """`setting` with each path and array in it, at any depth, converted."""
    if isinstance(setting, dict):
        return {name: _convert_files(item, convert) for name, item in setting.items()}
    if isinstance(setting, tuple | list):
        return tuple(_convert_files(item, convert) for item in setting)
    is_file = isinstance(setting, os.PathLike) or hasattr(setting, "shape")
    return convert(setting) if is_file else setting


def _absolute(file: Any) -> Any:
    return Path(file).absolute() if isinstance(file, os.PathLike) else file


@cache
def _default_stamps() -> dict[str, Any]:
    return Recipe.of(Settings(), ()).stamps


@dataclass(frozen=True)
class Recipe:
    """What every clip of a batch gets."""

    settings: Settings
    outputs: tuple[str, ...]
    stamps: dict[str, Any]  # the settings that shape a result, with files by their content

    @classmethod
    def of(cls, settings: Settings, outputs: tuple[str, ...]) -> "Recipe":
        given = {
            field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)
        }
        stamps = as_stored(_convert_files(given, picture_stamp))
        del stamps["jobs"]
        # A cluster's workers have another working directory.
        return cls(Settings(**_convert_files(given, _absolute)), outputs, stamps)

    def made(self, report: dict[str, Any]) -> bool:
        """Whether a batch's report is of this recipe. Settings that it lacks had defaults."""
        stamps = _default_stamps() | report["batch"]["settings"]
        return stamps == self.stamps and report["outputs"] == list(self.outputs)


@dataclass(frozen=True)
class Outcome:
    clip: Path
    report: dict[str, Any] | None = None
    error: str = ""
    seconds: float | None = None
    skipped: bool = False


@dataclass(frozen=True, eq=False)
class Job:
    clip: Path
    folder: Path
    recipe: Recipe
    overwrite: bool
    later_parts: tuple[Path, ...] = ()  # of the recording that `clip` begins

    @property
    def source(self) -> Path | list[Path]:
        return [self.clip, *self.later_parts] if self.later_parts else self.clip

    def stamp(self) -> str | None:
        """Those of its parts, joined by spaces."""
        stamps = [clip_stamp(part) for part in (self.clip, *self.later_parts)]
        return " ".join(map(str, stamps)) if all(stamps) else None

    def earlier_outcome(self) -> Outcome | None:
        """The result in the folder, if it is whole and is what this job would write."""
        report = None if self.overwrite else read_report(self.folder)
        if (
            report
            and "batch" in report
            and self.recipe.made(report)
            and report["batch"]["stamp"] == self.stamp()
            and all((self.folder / name).exists() for name in files_of(report))
        ):
            return Outcome(self.clip, report, seconds=report["batch"]["seconds"], skipped=True)
        return None

    def check_clip(self) -> None:
        """Explain the inputs that gave no clip, in a batch's terms."""
        if not os.path.lexists(self.clip):
            raise InputError(f"{self.clip}: no such file or folder, and no clip matches it")

    def run(self, threads: int, progress: Progress) -> Outcome:
        from vidsep.pipeline.entry import fit_source
        from vidsep.pipeline.saving import stage

        began = time.perf_counter()
        settings = dataclasses.replace(self.recipe.settings, jobs=threads)
        stamp = self.stamp()  # first, so that a file still being copied is redone later
        with claim(
            self.folder,
            self.recipe.outputs,
            files_in_use([self.clip, *self.later_parts], settings),
            overwrite=self.overwrite,
            renew="batch" in (read_report(self.folder) or {}),
            has_bins=bool(settings.bin),
            patience=_PATIENCE,
        ) as folder:
            result = fit_source(self.source, settings, progress)
            report = stage(result, folder, progress, find_events=True)
            seconds = round(time.perf_counter() - began, 3)
            report["batch"] = {
                "path": str(self.clip),
                "stamp": stamp,
                "settings": self.recipe.stamps,
                "seconds": seconds,
            }
            folder.finish(report)
        return Outcome(self.clip, report, seconds=seconds)
