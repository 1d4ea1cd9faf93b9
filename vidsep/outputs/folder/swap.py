"""Exchange an earlier result for a new one by renames, in a way that can always be undone.

The new result is built in WORK/new and the earlier one is parked in WORK/old. The earlier report
leaves first and the new one arrives last, so a folder with a report is never a mixture. A journal
lists the moves, so that the next run can undo an exchange that was killed halfway.
"""

import errno
import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from vidsep.outputs.folder.layout import FOLDERS, REPORT, WORK, is_result_name


def staging(out: Path) -> Path:
    return out / WORK / "new"


def _journal(out: Path) -> Path:
    return out / WORK / "journal.json"


def _moves(out: Path, leaving: list[str], arriving: list[str]) -> list[tuple[Path, Path]]:
    return [
        *((out / name, out / WORK / "old" / name) for name in leaving if is_result_name(name)),
        *((staging(out) / name, out / name) for name in arriving if is_result_name(name)),
    ]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:  # masks/ may be a link to another disk
            raise
        shutil.copyfile(source, target.with_name(WORK)).replace(target)
        source.unlink()


def _by_folder(names: Iterable[str], folder: str) -> set[str]:
    return {name for name in names if not name.startswith(f"{folder}/")} | {folder}


def exchange(out: Path, leaving: set[str], arriving: set[str]) -> None:
    """Take the files `leaving` out of `out` and move the staged files `arriving` in."""
    for folder in FOLDERS:
        # Thousands of frames move in one rename, when the folder holds nothing of the user's.
        path = out / folder
        if path.is_dir() and not path.is_symlink():
            present = {f"{folder}/{entry.name}" for entry in path.iterdir()}
            if present and present <= leaving:
                leaving = _by_folder(leaving, folder)
        if (staging(out) / folder).is_dir() and (folder in leaving or not os.path.lexists(path)):
            arriving = _by_folder(arriving, folder)
    plan = {
        "leaving": sorted(leaving, key=lambda name: (name != REPORT, name)),
        "arriving": sorted(arriving, key=lambda name: (name == REPORT, name)),
    }
    draft = _journal(out).with_suffix(".draft")
    draft.write_text(json.dumps(plan))
    draft.replace(_journal(out))
    for source, target in _moves(out, **plan):
        _move(source, target)


def tidy(out: Path) -> None:
    """Undo an exchange that did not finish, then remove all unfinished work."""
    journal = _journal(out)
    if journal.exists() and (staging(out) / REPORT).exists():
        for source, target in reversed(_moves(out, **json.loads(journal.read_text()))):
            if os.path.lexists(target) and not os.path.lexists(source):
                _move(target, source)
    journal.unlink(missing_ok=True)
    if (out / WORK).exists():
        shutil.rmtree(out / WORK)
