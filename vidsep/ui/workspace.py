"""What one browser tab owns: a private temporary folder, its clips, settings, results and jobs."""

import shutil
import tempfile
import threading
import time
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from vidsep import OutputError
from vidsep.outputs.folder.lock import locked
from vidsep.ui.batch import Batch
from vidsep.ui.choices import Choices
from vidsep.ui.clips import Clips, sample_clip
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.run import Run

SEPARATING = "separate"  # the key of the first page's job
_PREFIX, _LOCK = "vidsep-app-", "in-use"
_SURELY_LOCKED_AFTER = 60.0  # seconds from a folder's creation


class Workspace:
    """Its jobs stop and its folder goes on `close()`, with the last reference, or at exit.

    Attributes:
        clip: the one of `clips` that is on the screen.
        fields: the settings as last seen, from which a reloaded page starts.
        choices: what those settings mean.
        earlier_choices: what they were when these clips took the place of the last ones.
        jobs: the latest of each page, until the page has shown its end.
    """

    def __init__(self) -> None:
        self.clips = Clips([sample_clip()])
        self.clip = self.clips[0]
        self.fields: dict[str, Any] = {}
        self.choices = self.earlier_choices = Choices()
        self.batch: Batch | None = None
        self.evaluation: Any = None
        self.jobs: dict[str, BackgroundJob] = {}
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX)).resolve()  # as a batch names paths
        self._run: Run | None = None
        self._unfinished_batch: Path | None = None
        self._held: dict[object, set[Path]] = {}  # by page: the results that it shows
        self._replaced: set[Path] = set()
        self._guard = threading.Lock()  # of those two
        cleanup = ExitStack()
        cleanup.callback(_remove, self.folder)
        cleanup.enter_context(locked(self.folder / _LOCK))
        cleanup.callback(_stop_all, self.jobs)
        self._cleanup = weakref.finalize(self, cleanup.close)

    @property
    def is_open(self) -> bool:
        return self._cleanup.alive

    def close(self) -> None:
        self._cleanup()
        self._run = self.batch = self.evaluation = None
        self.jobs.clear()
        self.clips = Clips([sample_clip()])
        self.clip = self.clips[0]

    @property
    def run(self) -> Run | None:
        """The latest result of the clip on the screen."""
        if self._run is not None and self._run.clip is self.clip:
            return self._run
        return self.batch.runs.get(self.clip) if self.batch else None

    def new_folder(self, prefix: str = "") -> Path:
        return Path(tempfile.mkdtemp(prefix=prefix, dir=self.folder))

    def batch_folder(self, choices: Choices) -> Path:
        """That of the last batch with these settings, so that its finished clips are skipped."""
        if self.batch and self.batch.choices == choices:
            return self.batch.folder
        self._unfinished_batch = self._unfinished_batch or self.new_folder()
        return self._unfinished_batch

    def keep_run(self, run: Run | None) -> None:
        """Keep this result of one clip in place of the one before."""
        earlier, self._run = self._run, run
        if earlier is not None:
            self._replace(earlier.folder)

    def keep_batch(self, batch: Batch | None) -> None:
        """A run of one clip stays only if it agrees with the batch: it alone has its fit."""
        earlier, self.batch = self.batch, batch
        folder = batch.folder if batch else None
        if self._unfinished_batch != folder:
            _remove(self._unfinished_batch)
        self._unfinished_batch = None
        if earlier is not None and earlier.folder != folder:
            self._replace(earlier.folder)
        if batch is None or (self._run is not None and self._run.choices != batch.choices):
            self.keep_run(None)

    def hold(self, page: object) -> None:
        """Keep the files of the present results for this page, and no longer those that it had."""
        with self._guard:
            self._held[page] = {result.folder for result in (self._run, self.batch) if result}
        self._remove_replaced()

    def let_go(self, page: object) -> None:
        with self._guard:
            self._held.pop(page, None)
        self._remove_replaced()

    def _replace(self, folder: Path) -> None:
        with self._guard:
            self._replaced.add(folder)
        self._remove_replaced()

    def _remove_replaced(self) -> None:
        with self._guard:
            unwanted = self._replaced.difference(*self._held.values())
            self._replaced -= unwanted
        for folder in unwanted:
            _remove(folder)

    def change_clips(self, clips: Clips) -> None:
        if job := self.jobs.pop(SEPARATING, None):  # an upload can end after a job has begun
            job.stop()
        if clips[0].upload_folder != self.clip.upload_folder:  # or they were joined, or parted
            _remove(self.clip.upload_folder)
        self.keep_batch(None)
        self.clips, self.clip, self.earlier_choices = clips, clips[0], self.choices


def _remove(folder: Path | None) -> None:
    if folder is not None:
        shutil.rmtree(folder, ignore_errors=True)


def _stop_all(jobs: dict[str, BackgroundJob]) -> None:
    for job in list(jobs.values()):
        job.stop()


def remove_abandoned() -> None:
    """Remove the folders of servers that were killed, whose locks died with them."""
    for lock in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with suppress(OSError, OutputError):
            if time.time() - lock.stat().st_mtime > _SURELY_LOCKED_AFTER:
                with locked(lock):
                    pass
                shutil.rmtree(lock.parent)
