"""Keep a long clip's models on disk, and only the last few used in memory."""

import pickle
import tempfile
import threading
import weakref
from collections import OrderedDict
from typing import IO, Generic, TypeVar

from vidsep.core.errors import OutputError

_Model = TypeVar("_Model")


class ModelStore(Generic[_Model]):
    """The file has no name, so it goes when the process does, however that ends."""

    def __init__(self, in_memory: int) -> None:
        self._in_memory, self._count = in_memory, 0
        self._held: OrderedDict[int, _Model] = OrderedDict()
        self._offsets: dict[int, int] = {}
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def add(self, model: _Model) -> int:
        """Returns its number."""
        with self._lock:
            self._hold(self._count, model)
            self._count += 1
            return self._count - 1

    def __getitem__(self, number: int) -> _Model:
        with self._lock:
            if number not in self._held:
                assert self._file is not None
                self._file.seek(self._offsets[number])
                self._hold(number, pickle.load(self._file))
            self._held.move_to_end(number)
            return self._held[number]

    def _hold(self, number: int, model: _Model) -> None:
        self._held[number] = model
        if len(self._held) > self._in_memory:
            oldest, evicted = self._held.popitem(last=False)
            if oldest not in self._offsets:
                self._store(oldest, evicted)

    def _store(self, number: int, model: _Model) -> None:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="vidsep-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._offsets[number] = self._file.seek(0, 2)
            pickle.dump(model, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"{tempfile.gettempdir()}: cannot keep a long clip's fit here: {error.strerror}"
            ) from None
