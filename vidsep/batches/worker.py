"""The parent's side of a process that separates clips. child.py describes their messages."""

import dataclasses
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from vidsep.batches.job import Job, Outcome

# Unlike multiprocessing, this works inside Dask's daemon processes and in unguarded scripts.
_START = (
    "import sys; sys.path[:] = sys.argv[1:];"
    "from vidsep.core.process import prepare_process; prepare_process();"
    "from vidsep.batches.child import serve; serve()"
)
# Dask sets this for its workers. It makes glibc give back every frame's buffers, to fault them in
# again for the next.
_NOT_INHERITED = "MALLOC_TRIM_THRESHOLD_"
_LONGEST_LINE = 1000  # bytes of a child's standard error that are kept
_SECONDS_TO_STOP = 5.0


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    if -status == signal.SIGKILL:
        return "killed, perhaps for want of memory"
    return signal.strsignal(-status) or f"signal {-status}"


def _keep_last_line(stream: IO[bytes], last: deque[str]) -> None:
    with stream:
        while line := stream.readline(_LONGEST_LINE):
            if text := line.decode(errors="replace").strip():
                last.append(text)


class Worker:
    """Runs one job at a time in a child process, and starts another if that one dies."""

    def __init__(self) -> None:
        self._process: Any = None
        self._guard = threading.Lock()
        self._stopped = False
        self._last_line: deque[str] = deque(maxlen=1)

    def run(
        self, job: Job, admit: Callable[[int], int], tell: Callable[[str, Any], None]
    ) -> Outcome:
        """`admit` turns a frame's pixels into threads, and may wait; `tell` takes the news."""
        began = time.perf_counter()
        with self._guard:
            if self._stopped:
                return Outcome(job.clip, error="the batch was stopped")
            if self._process is not None and self._process.poll() is not None:
                self._end_process()
            self._last_line.clear()
            process = self._process = self._process or self._start()
        outcome = self._converse(process, job, admit, tell)
        if outcome is None:
            with self._guard:
                self._end_process()
            self._listener.join(_SECONDS_TO_STOP)
            cause = ": ".join([_cause_of_death(process.returncode), *self._last_line])
            outcome = Outcome(job.clip, error=f"{job.clip}: its worker process died ({cause})")
        if outcome.seconds is None:
            outcome = dataclasses.replace(outcome, seconds=round(time.perf_counter() - began, 3))
        return outcome

    def stop(self) -> None:
        with self._guard:
            self._stopped = True
            self._end_process()

    def _start(self) -> subprocess.Popen[bytes]:
        process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={name: value for name, value in os.environ.items() if name != _NOT_INHERITED},
        )
        self._listener = threading.Thread(
            target=_keep_last_line, args=(process.stderr, self._last_line), daemon=True
        )
        self._listener.start()
        return process

    @staticmethod
    def _converse(
        process: Any, job: Job, admit: Callable[[int], int], tell: Callable[[str, Any], None]
    ) -> Outcome | None:
        """None if the child dies first."""
        reply: Job | int | None = job
        while True:
            try:
                if reply:
                    process.stdin.write(pickle.dumps(reply))
                    process.stdin.flush()
                kind, value = pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                return None
            if kind == "outcome":
                return value
            reply = admit(value) if kind == "pixels" else None
            if not reply:
                tell(kind, value)

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with suppress(OSError):
            process.stdin.close()
        try:
            process.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        process.stdout.close()
