"""A second process that fills the kernel cache, since numba compiles on one core.

Only our own command asks for it: a library must not start processes behind its host's back.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_waiting: list[str] = []
_running: list[subprocess.Popen[bytes]] = []


@contextmanager
def compiling_aside(module: str) -> Iterator[None]:
    """Within this, the first kernel that is missing from the cache sets `module` running."""
    _waiting.append(module)
    try:
        yield
    finally:
        _waiting.clear()
        while _running:
            child = _running.pop()
            child.kill()  # the cache's files appear whole or not at all
            child.wait()


def notice_missing_kernel() -> None:
    nowhere = subprocess.DEVNULL
    with suppress(OSError):  # without it, the run only takes longer
        while _waiting:
            command = sys.executable, "-P", "-m", _waiting.pop()
            _running.append(
                subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            )
