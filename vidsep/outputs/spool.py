"""Records kept on disk between two passes, so that memory does not grow with the clip."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

_Record = TypeVar("_Record")


class Spool(Generic[_Record]):
    """Add every record first. They can then be read any number of times, one reader at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._count = file, 0

    def add(self, record: _Record) -> None:
        pickle.dump(record, self._file, pickle.HIGHEST_PROTOCOL)
        self._count += 1

    def __iter__(self) -> Iterator[_Record]:
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.load(self._file)


@contextmanager
def open_spool(folder: Path) -> Iterator[Spool[Any]]:
    """Its file has no name, so nothing else can write to it, and a kill leaves nothing."""
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Spool(file)
