"""One fit on a thread of its own, which ends when it is no longer wanted."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from vidsep.core.threads import Workers

_Result = TypeVar("_Result")


class _CancelledError(Exception):
    pass


class _Cancellable(Workers):
    """Every stage of a fit hands its work over in small tasks, so it can stop between any two."""

    def __init__(self) -> None:
        super().__init__(jobs=1)
        self.cancelled = False

    def run(self, tasks: Sequence[Callable[[], object]]) -> None:
        for task in tasks:
            if self.cancelled or not threading.main_thread().is_alive():
                raise _CancelledError
            task()


class FitThread(Generic[_Result]):
    """Not a daemon, since Python's exit can crash one that is inside OpenCV."""

    def __init__(self, work: Callable[[Workers], _Result]) -> None:
        self._work, self._workers = work, _Cancellable()
        self._results: list[_Result] = []
        self._thread = threading.Thread(target=self._run, name="vidsep-fit")
        try:
            self._thread.start()
        except RuntimeError:  # no thread can be had, so `result` does the work
            self.cancel()

    def wait(self, seconds: float | None = None) -> None:
        if self._thread.is_alive():
            self._thread.join(seconds)

    def result(self) -> _Result:
        """If the thread gave none, as after a fork or an error, the work is done again here."""
        self.wait()
        return self._results[0] if self._results else self._work(Workers(jobs=1))

    def cancel(self) -> None:
        self._workers.cancelled = True

    def __reduce__(self) -> tuple[Any, ...]:
        """A thread cannot be copied, so a copy waits for it and takes its result."""
        return _Finished, (self.result(),)

    def _run(self) -> None:
        try:
            self._results.append(self._work(self._workers))
        except Exception:  # an error comes again in `result`, where the caller can see it
            return


class _Finished(FitThread[_Result]):
    def __init__(self, result: _Result) -> None:
        self._results, self._workers = [result], _Cancellable()

    def wait(self, seconds: float | None = None) -> None:
        pass
