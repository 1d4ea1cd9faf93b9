"""The parent's side of a process that separates clips. child.py describes their messages."""

import dataclasses
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from vidsep.batches.job import Job, Outcome

# Unlike multiprocessing, this works inside Dask's daemon processes and in unguarded scripts.
_START = "import sys; sys.path[:] = sys.argv[1:]; from vidsep.batches.child import serve; serve()"
_SECONDS_TO_STOP = 5.0


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    if -status == signal.SIGKILL:
        return "killed, perhaps for want of memory"
    return signal.strsignal(-status) or f"signal {-status}"


class Worker:
    """Runs one job at a time in a child process, and starts another if that one dies."""

    def __init__(self) -> None:
        self._process: Any = None
        self._guard = threading.Lock()
        self._stopped = False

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
            process = self._process = self._process or self._start()
        outcome = self._converse(process, job, admit, tell)
        if outcome is None:
            with self._guard:
                self._end_process()
            cause = _cause_of_death(process.returncode)
            outcome = Outcome(job.clip, error=f"{job.clip}: its worker process died ({cause})")
        if outcome.seconds is None:
            outcome = dataclasses.replace(outcome, seconds=round(time.perf_counter() - began, 3))
        return outcome

    def stop(self) -> None:
        with self._guard:
            self._stopped = True
            self._end_process()

    @staticmethod
    def _start() -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )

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
