"""Claim a folder for `vidsep watch`, and add finished events to it.

An event's still and clip are renamed into place before its row is written. So whenever the process
is killed, every row has its files, and every file that is not hidden is whole.
"""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from vidsep.core.errors import OutputError
from vidsep.outputs.folder import swap
from vidsep.outputs.folder.claim import created, writing_to
from vidsep.outputs.folder.layout import CLIPS, EVENTS, LOCK, WATCH_MARK, WORK, clip_files
from vidsep.outputs.folder.lock import locked
from vidsep.outputs.folder.watch_mark import MARK_TEXT, WATCH_FORMAT, watch_format
from vidsep.outputs.journal.backlog import Backlog
from vidsep.outputs.journal.placing import put_in_place
from vidsep.outputs.journal.record import Record
from vidsep.outputs.report import read_report

_log = logging.getLogger(__name__)
_CLIP_FILE = re.compile(r"([0-9]{4,9})\.(mp4|jpg)")


class Journal:
    """A folder that has been checked. Its lock is held by `open_journal`.

    Attributes:
        clip_draft, still_draft: where to write the files of the next event.
        rows: the way to events.csv.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        # Neither in clips/ nor named as what is there, which the user may clear out at any time.
        self.clip_draft, self.still_draft = path / f"{WORK}.clip", path / f"{WORK}.still"
        self._check()
        self.rows = Backlog(path / EVENTS)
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
            # Where release 0.2.0 kept its drafts.
            earlier = [self.path / CLIPS / f"{WORK}.{kind}" for kind in ("mp4", "jpg")]
            if self.clip_draft.exists() or earlier[0].exists():
                _log.warning("%s: removed a clip that an earlier run left unfinished", self.path)
            _discard(self.clip_draft, self.still_draft, *earlier)
            self.restore()
            (self.path / CLIPS).mkdir(exist_ok=True)
        self.rows.prepare()

    def restore(self) -> None:
        """Make the folder and its mark, which the user may have cleared away with the clips."""
        with writing_to(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            if not os.path.lexists(self.path / WATCH_MARK):
                draft = self.path / f"{WORK}.json"
                draft.write_text(MARK_TEXT, encoding="utf-8")
                put_in_place(draft, self.path / WATCH_MARK)

    def add(self, describe: Callable[[int], Record]) -> Record:
        """Make the drafts the files of the next event. `describe` is given its number."""
        number = max(self._last_number, self.rows.last_event) + 1
        while any(os.path.lexists(self.path / name) for name in clip_files(number)):
            number += 1
        self._last_number, record = number, describe(number)
        with writing_to(self.path):
            for column, draft in (("still", self.still_draft), ("clip", self.clip_draft)):
                if draft.exists():
                    put_in_place(draft, self.path / record[column])
                else:
                    _log.warning("%s: was removed unfinished", self.path / record[column])
                    record[column] = ""
        self.rows.append(record)
        return record

    def discard_drafts(self) -> None:
        _discard(self.clip_draft, self.still_draft)


def _discard(*drafts: Path) -> None:
    for draft in drafts:
        with suppress(OSError):  # they are hidden, and the next clip replaces them
            draft.unlink()


@contextmanager
def open_journal(out: Path) -> Iterator[Journal]:
    """Lock and check `out`."""
    with created(out), locked(out / LOCK):
        with writing_to(out):
            swap.tidy(out)  # a killed `separate` may have parked its result here
            journal = Journal(out)
        with closing(journal.rows):
            yield journal
