"""Claim an output folder before the work starts, and hand it a finished result."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

from vidsep.core.errors import OutputError
from vidsep.outputs.folder import swap
from vidsep.outputs.folder.layout import (
    FILES,
    FLOAT_PLATE,
    FOLDERS,
    LOCK,
    REPORT,
    TRACK_BINS,
    is_result_name,
)
from vidsep.outputs.folder.lock import locked
from vidsep.outputs.folder.watch_mark import watch_format
from vidsep.outputs.report import files_of, read_report, write_report


@contextmanager
def writing_to(out: Path) -> Iterator[None]:
    """Turn the system's complaints into one line about `out`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"{out}: cannot write: {error.strerror or error}") from error


def _identity(path: Path) -> tuple[int, int] | None:
    """What stays the same under links and other spellings of a path."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    outputs: tuple[str, ...]
    inputs: tuple[Path, ...]  # files and image folders that must survive
    overwrite: bool  # may replace any file that has the name of an output
    renew: bool  # may replace only the files that an earlier report lists
    has_bins: bool = False

    @property
    def staging(self) -> Path:
        """Where to write the result's files."""
        return swap.staging(self.path)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Report a failure by the file's final name, since the staged one is about to go."""
        try:
            with writing_to(self.path):
                yield
        except OutputError as error:
            staged = f"{os.sep}{self.staging.relative_to(self.path)}"
            raise OutputError(str(error).replace(staged, "")) from error

    def check(self) -> None:
        """Refuse now what `finish` might refuse after the work."""
        if watch_format(self.path) is not None:  # its events cannot be made again
            raise OutputError(f"{self.path}: holds what `vidsep watch` recorded; write elsewhere")
        folders = [name for name in FOLDERS if name in self.outputs]
        for path in (self.path, *(self.path / name for name in folders)):
            if not os.path.lexists(path):
                continue
            if not path.is_dir():
                raise OutputError(f"{path}: is a file, where a folder is needed")
            if not os.access(path, os.W_OK | os.X_OK):
                raise OutputError(f"{path}: cannot write: Permission denied")
            if _identity(path) in {_identity(given) for given in self.inputs if given.is_dir()}:
                raise OutputError(f"{path}: is the input folder; choose another output folder")
        names = {REPORT, *(name for output in self.outputs for name in FILES[output])}
        if "plate" in self.outputs:
            names.add(FLOAT_PLATE)
        if "tracks" in self.outputs and self.has_bins:
            names.add(TRACK_BINS)
        for folder in folders:
            present = (f"{folder}/{path.name}" for path in (self.path / folder).glob("*"))
            names.update(filter(is_result_name, present))
        self._leaving(names)

    def finish(self, report: dict[str, Any]) -> None:
        """Put the staged files in place, the report last."""
        with writing_to(self.path):
            arriving = files_of(report)
            leaving = self._leaving(arriving)
            write_report(self.staging, report)
            swap.exchange(self.path, leaving, arriving)

    def _leaving(self, arriving: set[str]) -> set[str]:
        """The files that must go to make way for `arriving`, if they may."""
        report = read_report(self.path)
        if report and not (self.overwrite or self.renew):
            raise OutputError(f"{self.path}: holds an earlier result; --overwrite replaces it")
        earlier = files_of(report) if report else set()
        present = sorted(name for name in arriving | earlier if os.path.lexists(self.path / name))
        inputs = self._input_identities() if present else set()
        leaving = set()
        for name in present:
            path = self.path / name
            if path.is_dir() or _identity(path) in inputs:
                if name in arriving:
                    what = "a folder" if path.is_dir() else "an input of this run"
                    raise OutputError(f"{path}: is {what}, and would be replaced; write elsewhere")
            elif self.overwrite or name in earlier:
                leaving.add(name)
            else:
                raise OutputError(f"{path}: already exists; --overwrite replaces it")
        return leaving

    def _input_identities(self) -> set[tuple[int, int]]:
        files = (
            file
            for given in self.inputs
            for file in (given.glob("*") if given.is_dir() else [given])
        )
        return {identity for identity in map(_identity, files) if identity}


@contextmanager
def created(out: Path) -> Iterator[None]:
    """Make the folder `out`, and remove it again if the work fails and leaves it empty."""
    with writing_to(out):
        missing = list(takewhile(lambda path: not os.path.lexists(path), (out, *out.parents)))
        if not missing and not out.is_dir():
            raise OutputError(f"{out}: is a file, where a folder is needed")
        out.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for path in missing:
                path.rmdir()
        raise


def recover(out: Path) -> None:
    """Clear up after a run that was killed, unless one is at work."""
    with suppress(OutputError, OSError), locked(out / LOCK):
        swap.tidy(out)


@contextmanager
def claim(
    out: str | os.PathLike[str],
    outputs: tuple[str, ...],
    inputs: Iterable[Path],
    *,
    overwrite: bool,
    renew: bool = False,
    has_bins: bool = False,
    patience: float = 0.0,
) -> Iterator[OutputFolder]:
    """Lock and check `out`. Unless `finish` is called, it is left as it was found."""
    folder = OutputFolder(Path(out), outputs, tuple(inputs), overwrite, renew, has_bins)
    with created(folder.path), locked(folder.path / LOCK, patience):
        try:
            with writing_to(folder.path):
                swap.tidy(folder.path)
                folder.check()
                folder.staging.mkdir(parents=True)
            yield folder
        finally:
            with suppress(OSError):  # what is left is hidden, and the next run tries again
                swap.tidy(folder.path)
