"""Long work on a thread of its own, so that touching a widget cannot interrupt it."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from vidsep import VidsepError
from vidsep.core.progress import Progress

_LOG = logging.getLogger("vidsep")
_PACE_SECONDS = 8.0  # the time left follows the pace of this last stretch
_LEAST_PACE_SECONDS = 0.5
_STOP_SECONDS = 10.0


class Cancelled(BaseException):
    """Raised from the progress callback. It unwinds as Ctrl-C does."""


class Pace:
    """How far the present stage is, and how long it may still take."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.stage, self.share = "Starting", 0.0
        self.seconds_left: float | None = None
        self._clock = clock
        self._marks: deque[tuple[float, int]] = deque()

    def update(self, stage: str, done: int, total: int | None) -> None:
        now, marks = self._clock(), self._marks
        if stage != self.stage or (marks and done < marks[-1][1]):
            marks.clear()
        marks.append((now, done))
        while len(marks) > 2 and now - marks[1][0] > _PACE_SECONDS:
            marks.popleft()
        seconds, units = now - marks[0][0], done - marks[0][1]
        left = None
        if total and units and seconds >= _LEAST_PACE_SECONDS:
            left = max(total - done, 0) * seconds / units
        self.stage, self.seconds_left = stage, left
        self.share = min(done / total, 1.0) if total else 0.0


class _Notices(logging.Handler):
    """Keeps the library's last notice, such as that it is compiling."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.last = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.last = record.getMessage()


class BackgroundJob:
    """Runs `work(progress)`. Afterwards it has a `value`, a one-line `error`, or neither."""

    def __init__(self, work: Callable[[Progress], Any]) -> None:
        self.pace, self.notices = Pace(), _Notices()
        self.value: Any = None
        self.error: str | None = None
        self.was_cut_off = False  # cancelled, with nothing to show
        self.cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Whether it has ended, after at most this long."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def cancel(self) -> None:
        self.cancelled.set()

    def stop(self) -> None:
        self.cancel()
        if self._thread is not threading.current_thread():  # any thread may collect garbage
            self.wait(_STOP_SECONDS)

    def _progress(self, stage: str, done: int, total: int | None) -> None:
        if self.cancelled.is_set():
            raise Cancelled
        self.pace.update(stage, done, total)

    def _run(self, work: Callable[[Progress], Any]) -> None:
        if not _LOG.isEnabledFor(logging.INFO):
            _LOG.setLevel(logging.INFO)
        _LOG.addHandler(self.notices)
        try:
            self.value = work(self._progress)
        except Cancelled:
            self.was_cut_off = True
        except (VidsepError, OSError) as error:
            self.error = str(error)
        except MemoryError:
            self.error = "out of memory"
        except Exception:
            self.error = "Something went wrong inside vidsep. Its terminal has the details."
            if threading.main_thread().is_alive():  # thread pools refuse work while Python exits
                logging.getLogger("streamlit").exception("A job of vidsep's failed")
        finally:
            _LOG.removeHandler(self.notices)
