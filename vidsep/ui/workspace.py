"""What one browser tab owns: a private temporary folder, its clip, its results and its job."""

import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import streamlit as st

from vidsep import OutputError
from vidsep.outputs.folder.lock import locked
from vidsep.ui import host
from vidsep.ui.clips import Clip, sample_clip
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.run import Run

_PREFIX, _LOCK = "vidsep-app-", "in-use"
_SECONDS_BETWEEN_CHECKS = 1.0
_SURELY_LOCKED_AFTER = 60.0  # seconds from a folder's creation


class Workspace:
    """Its folder goes on `close()`, with the last reference, or when Python exits."""

    def __init__(self) -> None:
        self.clip: Clip = sample_clip()
        self.run: Run | None = None
        self.evaluation: Any = None
        self.jobs: dict[
            str, BackgroundJob
        ] = {}  # the latest of each page, until the page has shown its end
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        cleanup = ExitStack()
        cleanup.callback(shutil.rmtree, self.folder, ignore_errors=True)
        cleanup.enter_context(locked(self.folder / _LOCK))
        cleanup.callback(_stop_all, self.jobs)
        self.close = weakref.finalize(self, cleanup.close)

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def keep(self, run: Run | None) -> None:
        """Make `run` the tab's result, and remove the files of the one before."""
        earlier, self.run = self.run, run
        if earlier is not None and earlier is not run:
            shutil.rmtree(earlier.folder, ignore_errors=True)

    def change_clip(self, clip: Clip) -> None:
        earlier, self.clip = self.clip, clip
        self.keep(None)
        if earlier.upload_folder is not None:
            shutil.rmtree(earlier.upload_folder, ignore_errors=True)


def _stop_all(jobs: dict[str, BackgroundJob]) -> None:
    for job in list(jobs.values()):
        job.stop()


def current() -> Workspace:
    """The workspace of the tab whose script is running."""
    workspace = st.session_state.get("workspace")
    if workspace is None or not workspace.close.alive:
        remove_abandoned()
        workspace = st.session_state["workspace"] = Workspace()
        close_when_gone(workspace, host.connection_check(), host.seconds_to_reconnect())
    return workspace


def close_when_gone(
    workspace: Workspace, is_connected: Callable[[], bool], patience: float
) -> threading.Thread:
    """Close it once its tab has been away for `patience` seconds.

    Streamlit has no hook for this. It drops a closed tab's state only when another tab comes or
    goes, and releases session-scoped caches at any blip of the connection.
    """
    close, reference = workspace.close, weakref.ref(workspace)

    def watch() -> None:
        last_seen = time.monotonic()
        while close.alive and time.monotonic() - last_seen <= patience:
            time.sleep(_SECONDS_BETWEEN_CHECKS)
            if is_connected():
                last_seen = time.monotonic()
        if abandoned := reference():
            close()
            abandoned.run = None

    thread = threading.Thread(target=watch, name="vidsep-tab", daemon=True)
    thread.start()
    return thread


def remove_abandoned() -> None:
    """Remove the folders of servers that were killed, whose locks died with them."""
    for lock in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with suppress(OSError, OutputError):
            if time.time() - lock.stat().st_mtime > _SURELY_LOCKED_AFTER:
                with locked(lock):
                    pass
                shutil.rmtree(lock.parent)
