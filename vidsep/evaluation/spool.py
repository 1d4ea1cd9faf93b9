"""A store of pictures that moves to disk as it grows, so that memory stays bounded."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from vidsep.outputs.folder.claim import writing_to

_BYTES_IN_MEMORY = 32 << 20


class Spool:
    """Arrays of one shape and type, by frame index."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._offsets: dict[int, int] = {}
        self._like = np.empty(0)

    def __setitem__(self, index: int, array: np.ndarray) -> None:
        self._offsets[index], self._like = self._file.seek(0, 2), array
        with writing_to(Path(tempfile.gettempdir())):
            self._file.write(array.tobytes())

    def __getitem__(self, index: int) -> np.ndarray:
        return self._rows(index, 0, len(self._like))

    def __contains__(self, index: int) -> bool:
        return index in self._offsets

    def _rows(self, index: int, top: int, height: int) -> np.ndarray:
        row = self._like[0]
        self._file.seek(self._offsets[index] + top * row.nbytes)
        data = self._file.read(min(height, len(self._like) - top) * row.nbytes)
        return np.frombuffer(data, self._like.dtype).reshape(-1, *row.shape)

    def strips(self) -> Iterator[np.ndarray]:
        """The same few rows of every array, stacked on a last axis, from the top down."""
        height = max(1, _BYTES_IN_MEMORY // (len(self._offsets) * self._like[0].nbytes))
        for top in range(0, len(self._like), height):
            yield np.stack([self._rows(index, top, height) for index in self._offsets], axis=-1)


@contextmanager
def spool() -> Iterator[Spool]:
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        yield Spool(file)
