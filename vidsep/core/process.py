"""Settings of the whole process, which our own processes may choose and a library must not."""

import ctypes
import gc
import os
import sys
import threading
from contextlib import suppress
from typing import NoReturn

BLOCKING_THREAD = "vidsep-blocking"  # the name of a thread that may be stuck in a library's read
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's malloc.h


def prepare_process() -> None:
    # We run our own threads. Each library reads its variable once, when it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    # Imports make many objects and no garbage.
    gc.set_threshold(20_000)
    # The thread that feeds the decoder must not wait 5 ms for the one that imports.
    sys.setswitchinterval(0.0003)
    if sys.platform == "linux":
        # Every frame allocates the same buffers. Kept, they need not be faulted in each time.
        with suppress(AttributeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 16 << 20)
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def prepare_exit() -> None:
    """Spare the interpreter a last search for cycles, which takes tenths of a second."""
    gc.freeze()


def leave(status: int) -> NoReturn:
    """End the process. A blocked thread that calls back into a dying interpreter would crash it."""
    if any(thread.name == BLOCKING_THREAD for thread in threading.enumerate()):
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
    sys.exit(status)
