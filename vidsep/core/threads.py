"""Work spread over threads, with BLAS held to one thread meanwhile."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from vidsep.core.settings import available_cores

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_limit_lock = threading.Lock()


class Workers:
    """Runs tasks on the calling thread and `jobs - 1` others."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._pool: Executor | None = None

    def run(self, tasks: Sequence[Callable[[], object]]) -> None:
        waiting = iter(tasks)

        def work() -> None:
            for task in waiting:
                task()

        helpers = [self._submit(work) for _ in range(min(self.jobs, len(tasks)) - 1)]
        work()
        for helper in helpers:
            helper.result()

    def map(self, function: Callable[..., _Result], *arguments: Iterable[Any]) -> list[_Result]:
        """Like `map`, on the threads."""
        calls = list(zip(*arguments, strict=True))
        results: dict[int, _Result] = {}

        def call(place: int) -> None:
            results[place] = function(*calls[place])

        self.run([partial(call, place) for place in range(len(calls))])
        return [results[place] for place in range(len(calls))]

    def _submit(self, work: Callable[[], None]) -> Future[None]:
        if self._pool is None:  # a small matrix is one block, and never gets here
            try:
                self._pool = _JoblibThreads(self.jobs)
            except Exception:  # JOBLIB_MULTIPROCESSING=0, no semaphores, or a changed joblib
                self._pool = ThreadPoolExecutor(self.jobs, thread_name_prefix="vidsep")
        return self._pool.submit(work)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()


class _JoblibThreads(Executor):
    """joblib's threading backend, used directly.

    `joblib.Parallel` looks for results every 10 ms, which is longer than most passes over the
    matrix take.
    """

    def __init__(self, jobs: int) -> None:
        from joblib.parallel import ThreadingBackend

        self._backend = ThreadingBackend(nesting_level=0)
        self._backend.configure(n_jobs=jobs)
        self.submit(int).result()  # whatever is wrong shows now, while there is a way back

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()

        def run() -> None:
            try:
                future.set_result(work(*arguments, **keywords))
            except BaseException as error:
                future.set_exception(error)

        self._backend.submit(run)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._backend.terminate()


@contextmanager
def _serial_blas() -> Iterator[None]:
    """Limits only the libraries that are not serial yet.

    A limit is often process-wide. Of two fits at once, the second would otherwise take the
    first's limit for the caller's setting, and restore it for good.
    """
    with ExitStack() as limit:
        with _limit_lock:
            blas = _thread_pools().select(user_api="blas")
            threaded = [pool["filepath"] for pool in blas.info() if pool["num_threads"] != 1]
            limit.enter_context(blas.select(filepath=threaded).limit(limits=1))
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def open_workers(jobs: int | None) -> Iterator[Workers]:
    """Workers for one fit. `None` takes every core that this process may use."""
    workers = Workers(jobs or available_cores())
    with _serial_blas():
        try:
            yield workers
        finally:
            workers.close()


class Lookahead:
    """Lazy, ordered maps that share `jobs` threads. Each runs a bounded way before its consumer.

    joblib's generators have no such bound: they would hold a whole clip for a slow consumer.
    """

    def __init__(self, jobs: int, ahead: int, batch: int = 1) -> None:
        """Up to `ahead` tasks wait, of `batch` items each: waking a thread costs a short item."""
        self._ahead, self._batch = ahead, batch
        self._pool = ThreadPoolExecutor(jobs, thread_name_prefix="vidsep") if jobs > 1 else None

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        if self._pool is None:
            yield from map(function, items)
            return
        pending: deque[Future[list[_Result]]] = deque()
        remaining = iter(items)
        while batch := list(islice(remaining, self._batch)):
            pending.append(self._pool.submit(list, map(function, batch)))
            if len(pending) > self._ahead:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)


def map_ahead(
    function: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int, ahead: int
) -> Generator[_Result, None, None]:
    with closing(Lookahead(jobs, ahead)) as threads:
        yield from threads.map(function, items)
