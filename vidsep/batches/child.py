"""The process in which clips are separated, so that a crash takes only one clip with it.

It exchanges pickles with its parent over standard input and output:

    parent: job         child: ("pixels", in a frame)
    parent: threads     child: ("progress", share) and ("notice", text), any number of each
                        child: ("outcome", Outcome), which may also come first

When standard input closes, the parent has finished or died, and the child stops.
"""

import _thread
import logging
import os
import pickle
import signal
import threading
import time
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from vidsep.batches.job import Job, Outcome
from vidsep.core.errors import VidsepError
from vidsep.pipeline.opening import open_input
from vidsep.pipeline.writing import WRITING

_SECONDS_TO_TIDY = 3.0
# On Windows, loading SciPy's libraries deadlocks with a thread that waits on standard input.
_LOADED_FIRST = ("scipy.linalg", "numba", "vidsep.pipeline.entry", "vidsep.pipeline.saving")
_FIT_SHARE = 0.4  # of a clip's progress; the rest is the writing


class _Parent(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # whatever a library prints must not reach the pipe
        self._orders = os.fdopen(os.dup(0), "rb")
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), 0)  # nor may a library that loads later meet our reading
        self._sending = threading.Lock()
        self.messages: SimpleQueue[Any] = SimpleQueue()
        self.gone = False

    def send(self, kind: str, value: Any) -> None:
        with self._sending:
            self._pipe.write(pickle.dumps((kind, value)))
            self._pipe.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send("notice", record.getMessage())

    def listen(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.messages.put(pickle.load(self._orders))
        self.gone = True
        _thread.interrupt_main()
        self.messages.put(None)
        time.sleep(_SECONDS_TO_TIDY)
        os._exit(1)

    def on_interrupt(self, *_: Any) -> None:
        if self.gone:  # Ctrl-C reaches us too, but what follows is for the parent to decide
            raise KeyboardInterrupt


def _run(job: Job, parent: _Parent) -> Outcome:
    sent = 0.0

    def progress(stage: str, done: int, total: int | None) -> None:
        nonlocal sent
        part = min(done / total, 1) if total else 0
        share = _FIT_SHARE + (1 - _FIT_SHARE) * part if stage == WRITING else _FIT_SHARE * part
        if share >= sent + 0.01:
            sent = share
            parent.send("progress", share)

    try:
        job.check_clip()
        frame = open_input(job.source, job.recipe.settings).format
        parent.send("pixels", frame.width * frame.height)
        return job.run(parent.messages.get(), progress)
    except VidsepError as error:
        return Outcome(job.clip, error=str(error))
    except Exception as error:  # a fault of ours, or no memory: still only this clip's failure
        return Outcome(job.clip, error=f"{job.clip}: {type(error).__name__}: {error}")


def serve() -> None:
    parent = _Parent()
    signal.signal(signal.SIGINT, parent.on_interrupt)
    logger = logging.getLogger("vidsep")
    logger.addHandler(parent)
    logger.setLevel(logging.INFO)
    for module in _LOADED_FIRST:
        import_module(module)
    with suppress(KeyboardInterrupt, BrokenPipeError):
        threading.Thread(target=parent.listen, daemon=True).start()
        while job := parent.messages.get():
            parent.send("outcome", _run(job, parent))
    os._exit(0)  # the listener may hold its pipe's lock, which a normal exit needs
