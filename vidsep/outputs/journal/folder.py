"""Claim a folder for `vidsep watch`, and add finished events to it.

An event's still and clip are renamed into place before its row is written. So whenever the process
is killed, every row has its files, and every file that is not hidden is whole.
"""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vidsep.core.errors import OutputError
from vidsep.outputs.folder import swap
from vidsep.outputs.folder.claim import created, writing_to
from vidsep.outputs.folder.layout import CLIPS, EVENTS, LOCK, WATCH_MARK, WORK, clip_files
from vidsep.outputs.folder.lock import locked
from vidsep.outputs.folder.watch_mark import MARK_TEXT, WATCH_FORMAT, watch_format
from vidsep.outputs.journal.record import Record
from vidsep.outputs.journal.table import EventTable
from vidsep.outputs.report import read_report

_log = logging.getLogger(__name__)
_CLIP_FILE = re.compile(r"([0-9]{4,9})\.(mp4|jpg)")


class Journal:
    """A folder that has been checked. Its lock is held by `open_journal`.

    Attributes:
        clip_draft, still_draft: where to write the files of the next event.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        # Beside their final places, since clips/ may be a link to another disk.
        self.clip_draft = path / CLIPS / f"{WORK}.mp4"
        self.still_draft = path / CLIPS / f"{WORK}.jpg"
        self._check()
        self._table = EventTable(path / EVENTS)
        # A kill may have left a clip without a row, and the user may have removed either.
        files = (_CLIP_FILE.fullmatch(file.name) for file in (path / CLIPS).glob("*"))
        self._last_number = max((int(file[1]) for file in files if file), default=0)

    def _check(self) -> None:
        path, format = self.path, watch_format(self.path)
        if read_report(path):
            raise OutputError(f"{path}: holds a result of `vidsep separate`; write elsewhere")
        if format is None and os.path.lexists(path / WATCH_MARK):
            raise OutputError(f"{path / WATCH_MARK}: is not that of `vidsep watch`; move it away")
        if format and format > WATCH_FORMAT:
            raise OutputError(f"{path}: was written by a later vidsep, in format {format}")
        if os.path.lexists(path / CLIPS) and not (path / CLIPS).is_dir():
            raise OutputError(f"{path / CLIPS}: is a file, where a folder is needed")

    def begin(self) -> None:
        """Nothing is written before this, so a source that cannot be opened leaves no trace."""
        with writing_to(self.path):
            (self.path / CLIPS).mkdir(exist_ok=True)
            if self.clip_draft.exists():
                _log.warning("%s: removed a clip that an earlier run left unfinished", self.path)
            self.discard_drafts()
            if watch_format(self.path) is None:
                draft = self.path / f"{WORK}.json"
                draft.write_text(MARK_TEXT, encoding="utf-8")
                _put_in_place(draft, self.path / WATCH_MARK)
        self._table.prepare()

    def add(self, describe: Callable[[int], Record]) -> Record:
        """Make the drafts the files of the next event. `describe` is given its number."""
        number = max(self._last_number, self._table.last_event) + 1
        while any(os.path.lexists(self.path / name) for name in clip_files(number)):
            number += 1
        self._last_number = number
        clip, still = (self.path / name for name in clip_files(number))
        with writing_to(self.path):
            _put_in_place(self.still_draft, still)
            _put_in_place(self.clip_draft, clip)
        self._table.append(record := describe(number))
        return record

    def discard_drafts(self) -> None:
        for draft in (self.clip_draft, self.still_draft):
            with suppress(OSError):  # they are hidden, and the next clip replaces them
                draft.unlink()


def _put_in_place(draft: Path, path: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())  # or a power cut could leave the name without the content
    draft.replace(path)


@contextmanager
def open_journal(out: Path) -> Iterator[Journal]:
    """Lock and check `out`."""
    with created(out), locked(out / LOCK):
        with writing_to(out):
            swap.tidy(out)  # a killed `separate` may have parked its result here
            journal = Journal(out)
        yield journal
