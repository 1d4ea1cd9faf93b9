"""Giving a finished file its name, so that the name never stands for less than the whole."""

import errno
import os
import shutil
from contextlib import suppress
from pathlib import Path

from vidsep.outputs.folder.layout import WORK

_ATTEMPTS = 3  # the user may be removing the folder at this very moment


def put_in_place(draft: Path, path: Path) -> None:
    """The folder of `path` is made if it has gone. It may be a link to another disk."""
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            path.parent.resolve().mkdir(exist_ok=True)
            return _move(draft, path)
        except FileNotFoundError:
            if attempt == _ATTEMPTS:
                raise


def _move(draft: Path, path: Path) -> None:
    try:
        _rename(draft, path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        copy = path.with_name(WORK)
        try:
            _rename(shutil.copyfile(draft, copy), path)
        finally:
            with suppress(OSError):
                copy.unlink()
        draft.unlink()


def _rename(draft: Path, path: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())  # or a power cut could leave the name without the content
    draft.replace(path)
