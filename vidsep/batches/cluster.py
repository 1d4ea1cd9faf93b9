"""Run a batch on a Dask cluster."""

import logging
import pickle
import pkgutil
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from vidsep.batches.job import Job, Outcome
from vidsep.batches.summary import Summary
from vidsep.batches.worker import Worker
from vidsep.core.errors import SettingsError, VidsepError
from vidsep.core.version import __version__

_SECONDS_TO_CONNECT = 5
_SECONDS_WITHOUT_WORKERS = 60.0
# These three, one after another, fit within the minute in which a silent cluster is given up.
_SECONDS_TO_FETCH = 5.0
_SECONDS_TO_ANSWER = 45.0
_SECONDS_TO_CLOSE = 2.0
_SECONDS_BETWEEN_CHECKS = 0.25


class _LostError(Exception):
    """The cluster can do no more of this batch."""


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
        reach = partial(Client, address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        try:
            client = _within(_SECONDS_TO_CONNECT + 1, reach)
        except Exception as error:  # which kind depends on what, if anything, answers there
            raise VidsepError(f"{address}: cannot reach a Dask scheduler: {error}") from error
        restore.callback(_close, client)
        yield _Cluster(client).run


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Dask's own timeouts do not cover a peer that keeps the line open and says nothing."""
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:  # Dask cancels with one that is no Exception
            answer.set_exception(error if isinstance(error, Exception) else OSError(error))

    threading.Thread(target=ask, daemon=True).start()
    if not wait([answer], seconds).done:
        raise _LostError(f"no answer for {seconds:g} s")
    return answer.result()


def _close(client: Any) -> None:
    with suppress(Exception):
        _within(_SECONDS_TO_CLOSE, partial(client.close, timeout=_SECONDS_TO_CLOSE / 2))


def _run_clip(version: str, pickled_job: bytes) -> Outcome:
    """Runs on a Dask worker. The clip gets its own process, so it cannot crash the worker."""
    if version != __version__:  # on a worker that joined after the check
        raise VidsepError(f"{socket.gethostname()} has vidsep {__version__}, not {version}")
    job = pickle.loads(pickled_job)
    if finished := job.earlier_outcome():  # by a worker that died before it could say so
        return finished
    worker = Worker()
    try:
        return worker.run(job, lambda pixels: job.recipe.settings.jobs or 1, lambda *news: None)
    finally:
        worker.stop()


class _Task:
    """A call of `_run_clip` that is made by unpickling it.

    A worker that cannot import a task's function shuts down. So the function that Dask sees is
    `pickle.loads`, and a missing vidsep is an error of that task alone.
    """

    def __init__(self, job: Job) -> None:
        self._job = job

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_clip, (__version__, pickle.dumps(self._job))


class _Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._staffed_at = time.monotonic()

    def run(self, jobs: list[Job], summary: Summary) -> None:
        unfinished = set(jobs)
        try:
            self._wait_for_a_worker()
            if misfit := self._misfit():
                raise VidsepError(misfit)
            for job, outcome in self._outcomes(jobs):
                summary.record(outcome)
                unfinished.remove(job)
        except _LostError as error:
            for job in unfinished:
                summary.record(_failure(job, str(error)))

    def _outcomes(self, jobs: list[Job]) -> Iterator[tuple[Job, Outcome]]:
        submit = partial(self._client.submit, pickle.loads, pure=False)
        futures = self._ask(lambda: {job: submit(pickle.dumps(_Task(job))) for job in jobs})
        while futures:
            time.sleep(_SECONDS_BETWEEN_CHECKS)
            with suppress(TimeoutError):  # a result went with its worker, and is being redone
                for job in [job for job, future in futures.items() if future.done()]:
                    yield job, self._fetch(job, futures[job])
                    del futures[job]
            if futures:
                self._has_workers()

    def _fetch(self, job: Job, future: Any) -> Outcome:
        try:
            return _within(_SECONDS_TO_ANSWER, partial(future.result, _SECONDS_TO_FETCH))
        except (TimeoutError, _LostError):
            raise
        except Exception as error:
            return _failure(job, self._misfit() or " ".join(str(error).split()).split(". ")[0])

    def _wait_for_a_worker(self) -> None:
        self._staffed_at = time.monotonic()
        if not self._has_workers():
            logging.getLogger("vidsep").info("The cluster has no workers yet. Waiting for one.")
            while not self._has_workers():
                time.sleep(_SECONDS_BETWEEN_CHECKS)

    def _has_workers(self) -> bool:
        """Gives the cluster up once it has long had none."""
        if self._ask(self._client.nthreads):
            self._staffed_at = time.monotonic()
            return True
        if time.monotonic() - self._staffed_at > _SECONDS_WITHOUT_WORKERS:
            raise _LostError(f"it had no workers for {_SECONDS_WITHOUT_WORKERS:g} s")
        return False

    def _misfit(self) -> str:
        """A line that names the workers without this release of vidsep, if there are any."""
        look = partial(self._client.run, on_error="return")
        versions = self._ask(partial(look, pkgutil.resolve_name, "vidsep:__version__"))
        faults = {
            address: f"has vidsep {found}" if isinstance(found, str) else "has no vidsep"
            for address, found in versions.items()
            if found != __version__ and not isinstance(found, OSError)  # OSError: it has just left
        }
        if not faults:
            return ""
        hosts = self._ask(partial(look, socket.gethostname, workers=list(faults)))
        named = (f"{hosts[address]} ({address}) {faults[address]}" for address in sorted(faults))
        return f"every Dask worker needs vidsep {__version__}, but {', and '.join(named)}"

    @staticmethod
    def _ask(call: Callable[[], Any]) -> Any:
        try:
            return _within(_SECONDS_TO_ANSWER, call)
        except _LostError:
            raise
        except Exception as error:
            raise _LostError("the scheduler was lost") from error


def _failure(job: Job, cause: str) -> Outcome:
    return Outcome(job.clip, error=f"{job.clip}: failed on the cluster: {cause}")
