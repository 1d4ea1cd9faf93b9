"""Keep a long clip's models on disk, and only the last few used in memory."""

import pickle
import tempfile
import threading
from collections import OrderedDict
from typing import IO, TYPE_CHECKING

from vidsep.core.errors import OutputError

if TYPE_CHECKING:
    from vidsep.fitting.fitted import FittedWindow

_IN_MEMORY = 2


class ModelStore:
    """The file has no name, so it goes when the process does, however that ends."""

    def __init__(self) -> None:
        self._count = 0
        self._held: OrderedDict[int, FittedWindow] = OrderedDict()
        self._offsets: dict[int, int] = {}
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def append(self, model: "FittedWindow") -> None:
        with self._lock:
            self._hold(self._count, model)
            self._count += 1

    def __getitem__(self, number: int) -> "FittedWindow":
        with self._lock:
            if number not in self._held:
                assert self._file is not None
                self._file.seek(self._offsets[number])
                self._hold(number, pickle.load(self._file))
            self._held.move_to_end(number)
            return self._held[number]

    def __del__(self) -> None:
        if self._file is not None:
            self._file.close()

    def _hold(self, number: int, model: "FittedWindow") -> None:
        self._held[number] = model
        if len(self._held) > _IN_MEMORY:
            oldest, evicted = self._held.popitem(last=False)
            if oldest not in self._offsets:
                self._store(oldest, evicted)

    def _store(self, number: int, model: "FittedWindow") -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="vidsep-")  # noqa: SIM115
            self._offsets[number] = self._file.seek(0, 2)
            pickle.dump(model, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"{tempfile.gettempdir()}: cannot keep a long clip's fit here: {error.strerror}"
            ) from None
