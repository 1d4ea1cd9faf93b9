"""Run a batch on a Dask cluster, through joblib's backend."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed
from joblib._dask import DaskDistributedBackend

from vidsep.batches.job import Job, Outcome
from vidsep.batches.summary import Summary
from vidsep.batches.worker import Worker
from vidsep.core.errors import SettingsError, VidsepError

_SECONDS_TO_CONNECT = 5
_SECONDS_WITHOUT_WORKERS = 60.0
_SECONDS_BETWEEN_CHECKS = 0.5


@contextmanager
def connect(address: str) -> Iterator[Callable[[list[Job], Summary], None]]:
    """Give a function that runs jobs on the cluster at `address`."""
    if not address.strip():  # Dask would start a cluster of its own
        raise SettingsError("--scheduler needs an address, such as tcp://host:8786")
    try:
        from distributed import Client
    except ImportError as error:
        raise VidsepError('--scheduler needs Dask: install vidsep\'s "cluster" extra') from error
    logger = logging.getLogger("distributed")
    with ExitStack() as restore:
        restore.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)  # Dask logs a traceback for what we say in a line
        client = _reach(Client, address)
        restore.callback(client.close)
        yield partial(_run_on, client)


def _reach(client_type: Any, address: str) -> Any:
    """Dask's own timeout does not cover a port that accepts the call and then says nothing."""
    answer: Future[Any] = Future()

    def call() -> None:
        try:
            client = client_type(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except Exception as error:  # which kind depends on what, if anything, answers there
            answer.set_exception(error)
        else:
            answer.set_result(client)

    threading.Thread(target=call, daemon=True).start()
    try:
        return answer.result(_SECONDS_TO_CONNECT + 1)
    except Exception as error:
        cause = str(error) or "no answer"
        raise VidsepError(f"{address}: cannot reach a Dask scheduler: {cause}") from error


def _run_clip(job: Job) -> Outcome:
    """Runs on a Dask worker. The clip gets its own process, so it cannot crash the worker."""
    if finished := job.earlier_outcome():  # by a worker that died before it could say so
        return finished
    worker = Worker()
    try:
        return worker.run(job, lambda pixels: job.recipe.settings.jobs or 1, lambda *news: None)
    finally:
        worker.stop()


class _Backend(DaskDistributedBackend):
    """joblib's backend, which waits for ever for a task that Dask has lost, taught to fail it."""

    def __init__(self, client: Any) -> None:
        super().__init__(client=client)
        self._unanswered: dict[Job, Callable[[list[Outcome]], None]] = {}

    def effective_n_jobs(self, n_jobs: int) -> int:
        return 2  # given 1, joblib would work in this process; all tasks go out at once anyway

    def submit(self, func: Any, callback: Any = None) -> Future[Any]:
        [(_, (job,), _)] = func.items
        self._unanswered[job] = callback
        future = super().submit(func, partial(self._answer, job))

        def answer_if_lost(done: Future[Any]) -> None:
            if error := done.exception():
                self._answer(job, error)

        future.add_done_callback(answer_if_lost)
        return future

    def _answer(self, job: Job, answer: Any) -> None:
        if not isinstance(answer, list):  # an exception, perhaps in joblib's wrapping
            cause = " ".join(str(getattr(answer, "exc", answer)).split()).split(". ")[0]
            answer = [Outcome(job.clip, error=f"{job.clip}: failed on the cluster: {cause}")]
        if callback := self._unanswered.pop(job, None):
            callback(answer)

    def watch(self, finished: threading.Event) -> None:
        """Fail what is left once the scheduler is gone, or has long had no workers."""
        staffed_at, problem = time.monotonic(), ""
        while not finished.wait(_SECONDS_BETWEEN_CHECKS):
            try:
                if not problem and self.client.nthreads():
                    staffed_at = time.monotonic()
            except Exception:
                problem = "the scheduler was lost"
            if not problem and time.monotonic() - staffed_at > _SECONDS_WITHOUT_WORKERS:
                problem = f"it had no workers for {_SECONDS_WITHOUT_WORKERS:g} s"
            for job in list(self._unanswered) if problem else ():
                self._answer(job, problem)


def _run_on(client: Any, jobs: list[Job], summary: Summary) -> None:
    if not client.nthreads():
        logging.getLogger("vidsep").info("The cluster has no workers yet. Waiting for one.")
    backend, finished = _Backend(client), threading.Event()
    threading.Thread(target=backend.watch, args=(finished,), daemon=True).start()
    parallel = Parallel(
        -1, backend=backend, batch_size=1, pre_dispatch="all", return_as="generator_unordered"
    )
    try:
        for outcome in parallel(map(delayed(_run_clip), jobs)):
            summary.record(outcome)
    finally:
        finished.set()
