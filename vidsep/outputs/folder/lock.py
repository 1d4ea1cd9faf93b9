"""A lock between processes that dies with its holder and leaves no file behind.

The `filelock` package would leave its file in every result, and fails where a file system answers
a lock with ENOLCK or EOPNOTSUPP.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vidsep.core.errors import OutputError

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


_NO_LOCKS_HERE = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP}


def _try_to_lock(path: Path) -> int | None:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise OutputError(f"{path.parent}: cannot write: {error.strerror}") from error
    try:
        _lock(descriptor)
        # The last holder may have removed the file between our open and our lock.
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    except OSError as error:
        if error.errno in _NO_LOCKS_HERE:  # some cluster file systems
            return descriptor
    os.close(descriptor)
    return None


@contextmanager
def locked(path: Path, patience: float = 0.0) -> Iterator[None]:
    """Hold the lock file `path`, waiting up to `patience` seconds for another holder."""
    deadline = time.monotonic() + patience
    while (descriptor := _try_to_lock(path)) is None:
        if time.monotonic() >= deadline:
            raise OutputError(f"{path.parent}: another vidsep run is writing to this folder")
        time.sleep(0.05)
    try:
        yield
    finally:
        if sys.platform == "win32":  # which cannot remove an open file
            os.close(descriptor)
        with suppress(OSError):
            path.unlink()
        if sys.platform != "win32":
            os.close(descriptor)
