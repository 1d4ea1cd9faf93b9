"""Run a batch on this machine, within its cores and memory."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import psutil
from joblib import Parallel, delayed

from vidsep.batches.job import Job
from vidsep.batches.summary import Summary
from vidsep.batches.worker import Worker
from vidsep.core.settings import available_cores

# What one clip is expected to need at most: 1.5 GB at 1080p.
_BYTES_A_PROCESS = 400_000_000
_BYTES_A_PIXEL = 530
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _free_memory() -> int:
    free = psutil.virtual_memory().available
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no such file, or "max"
            free = min(free, int(Path(limit).read_text()))
    return free


class MemoryBudget:
    """Lets clips in, in turn, as they fit. One that is too big for the budget runs alone."""

    def __init__(self, size: int) -> None:
        self._size, self._used = size, 0
        self._turn, self._change = threading.Lock(), threading.Condition()

    @contextmanager
    def reserve(self, size: int) -> Iterator[None]:
        with self._turn, self._change:
            self._change.wait_for(lambda: not self._used or self._used + size <= self._size)
            self._used += size
        try:
            yield
        finally:
            with self._change:
                self._used -= size
                self._change.notify_all()


def run_locally(jobs: list[Job], summary: Summary) -> None:
    cores = jobs[0].recipe.settings.jobs or available_cores()
    memory = _free_memory()
    at_once = max(min(cores, len(jobs), memory // _BYTES_A_PROCESS), 1)
    budget = MemoryBudget(memory - at_once * _BYTES_A_PROCESS)
    workers = [Worker() for _ in range(at_once)]
    idle: SimpleQueue[Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)
    notices = set()

    def supervise(job: Job) -> None:
        def admit(pixels: int) -> int:
            held.enter_context(budget.reserve(pixels * _BYTES_A_PIXEL))
            return cores // at_once

        def tell(kind: str, value: Any) -> None:
            if kind == "progress":
                summary.advance(job.clip, value)
            elif value not in notices:
                notices.add(value)
                logging.getLogger("vidsep").info(value)

        with ExitStack() as held:
            worker = idle.get()
            held.callback(idle.put, worker)
            summary.record(worker.run(job, admit, tell))

    # joblib's own processes would all be torn down when one died, so its threads watch ours.
    try:
        Parallel(at_once, backend="threading", batch_size=1)(map(delayed(supervise), jobs))
    finally:
        summary.close()  # clips that we stop now have not failed
        for worker in workers:
            worker.stop()
