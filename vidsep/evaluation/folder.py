"""The output folder: evaluation.json, written last, and a sheet for each sequence."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vidsep.core.errors import OutputError
from vidsep.core.settings import Settings
from vidsep.core.version import __version__
from vidsep.evaluation.datasets import Sequence
from vidsep.evaluation.naming import SHEET_SUFFIX
from vidsep.evaluation.results import Evaluation
from vidsep.outputs.folder.claim import created, writing_to
from vidsep.outputs.folder.lock import locked
from vidsep.outputs.report import as_stored

FORMAT = 1
REPORT = "evaluation.json"
_LOCK, _WORK = ".vidsep-evaluation-lock", ".vidsep-evaluation-unfinished"


def sheet_file(sequence: str) -> str:
    return re.sub(r"[/\\]", "-", sequence) + SHEET_SUFFIX


def _earlier_sheets(out: Path) -> set[str]:
    """The sheets that an earlier report lists. Names that vidsep never writes are not believed."""
    try:
        names = set(json.loads((out / REPORT).read_bytes())["sheets"].values())
        return {name for name in names if name == sheet_file(name.removesuffix(SHEET_SUFFIX))}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return set()


def _check(out: Path, sequences: list[str], overwrite: bool) -> None:
    for path in (out / name for name in (REPORT, *map(sheet_file, sequences))):
        if path.is_dir():
            raise OutputError(f"{path}: is a folder, and would be replaced; write elsewhere")
        if os.path.lexists(path) and not overwrite:
            raise OutputError(f"{path}: already exists; --overwrite replaces it")


@contextmanager
def reserved(out: Path, sequences: list[Sequence], overwrite: bool) -> Iterator[None]:
    """Hold `out`, and refuse before the work what `save` would refuse after it."""
    with created(out):
        if any(out.samefile(sequence.footage) for sequence in sequences):
            raise OutputError(f"{out}: is an input folder; choose another output folder")
        with locked(out / _LOCK):
            with writing_to(out):
                _check(out, [sequence.name for sequence in sequences], overwrite)
            yield


def save(evaluation: Evaluation, settings: Settings, out: Path, overwrite: bool) -> None:
    files = {name: sheet_file(name) for name in evaluation.sheets}
    report = {
        "format": FORMAT,
        "version": __version__,
        "settings": settings.describe(),
        "scores": evaluation.scores,
        "means": evaluation.means,
        "sheets": files,
        "warnings": evaluation.warnings,
        "errors": evaluation.errors,
    }
    work = out / _WORK
    try:
        with writing_to(out):
            _check(out, list(files), overwrite)
            work.mkdir(exist_ok=True)
            for name, file in files.items():
                (work / file).write_bytes(evaluation.sheets[name])
            (work / REPORT).write_text(json.dumps(as_stored(report), indent=2) + "\n", "utf-8")
            # The earlier report goes first, so that a folder with a report is never a mixture.
            for file in (REPORT, *_earlier_sheets(out)):
                if (out / file).is_file():
                    (out / file).unlink()
            for file in (*files.values(), REPORT):
                (work / file).replace(out / file)
    finally:
        shutil.rmtree(work, ignore_errors=True)
