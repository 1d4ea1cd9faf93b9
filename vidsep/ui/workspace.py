"""What one browser tab owns: a private temporary folder, its clips, settings, results and jobs."""

import shutil
import tempfile
import time
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from vidsep import OutputError
from vidsep.outputs.folder.lock import locked
from vidsep.ui.batch import Batch
from vidsep.ui.clips import Clip, sample_clip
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
        jobs: the latest of each page, until the page has shown its end.
    """

    def __init__(self) -> None:
        self.clips = [sample_clip()]
        self.clip = self.clips[0]
        self.fields: dict[str, Any] = {}
        self.batch: Batch | None = None
        self.evaluation: Any = None
        self.jobs: dict[str, BackgroundJob] = {}
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self._run: Run | None = None
        self._unfinished_batch: Path | None = None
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
        self.clips = [sample_clip()]
        self.clip = self.clips[0]

    @property
    def run(self) -> Run | None:
        """The latest result of the clip on the screen."""
        if self._run is not None and self._run.clip is self.clip:
            return self._run
        return self.batch.runs.get(self.clip) if self.batch else None

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def batch_folder(self) -> Path:
        """The same until a batch finishes, so that a cancelled one goes on where it stopped."""
        self._unfinished_batch = self._unfinished_batch or self.new_folder()
        return self._unfinished_batch

    def keep_run(self, run: Run | None) -> None:
        """Keep this result of one clip, and remove the files of the one before."""
        earlier, self._run = self._run, run
        if earlier is not None:
            _remove(earlier.folder)

    def keep_batch(self, batch: Batch | None) -> None:
        """A run of one clip stays only if it agrees with the batch: it alone has its fit."""
        earlier, self.batch, self._unfinished_batch = self.batch, batch, None
        if earlier is not None:
            _remove(earlier.folder)
        if batch is None or (self._run is not None and self._run.choices != batch.choices):
            self.keep_run(None)

    def change_clips(self, clips: list[Clip]) -> None:
        if job := self.jobs.pop(SEPARATING, None):  # an upload can end after a job has begun
            job.stop()
        _remove(self._unfinished_batch)
        _remove(self.clip.upload_folder)
        self.keep_batch(None)
        self.clips, self.clip = clips, clips[0]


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
