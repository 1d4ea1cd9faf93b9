"""Rows that wait while events.csv cannot be written, as when Excel has it open.

They wait on disk, so that a later run adds them if this one never can.
"""

import json
import logging
import time
from contextlib import suppress
from pathlib import Path

from vidsep.core.errors import OutputError
from vidsep.media.checks import writing
from vidsep.outputs.folder.layout import WORK
from vidsep.outputs.journal.placing import put_in_place
from vidsep.outputs.journal.record import Record
from vidsep.outputs.journal.table import EventTable

_log = logging.getLogger(__name__)
WAITING = "events-waiting.jsonl"
_RETRY = 2.0  # seconds between attempts


class Backlog:
    """The way to the table at `path`. Making one refuses another table, and changes nothing."""

    def __init__(self, path: Path) -> None:
        self._table, self._file = EventTable(path), path.with_name(WAITING)
        with writing(self._file):
            self._rows = _read(self._file)
        self._may_be_written = {row["event"] for row in self._rows}  # before a kill
        self._tried_at: float | None = None  # while the table cannot be written

    @property
    def last_event(self) -> int:
        return max([self._table.last_event, *(row["event"] for row in self._rows)])

    def append(self, record: Record) -> None:
        """Raises only if the row cannot be kept at all, as on a full disk."""
        self._rows.append(record)
        if failure := self._write_rows():
            self._keep_rows()
            self._warn(failure)

    def prepare(self) -> None:
        """Give the table its header, and the rows that wait."""
        if failure := self._write_rows():
            self._warn(failure)

    def retry(self) -> None:
        """Cheap enough to call for every frame."""
        if self._tried_at is not None and time.monotonic() - self._tried_at >= _RETRY:
            self._tried_at = time.monotonic()
            self._write_rows()

    def close(self) -> None:
        if self._tried_at is not None and self._write_rows() and self._rows:
            _log.warning("%s: its rows still wait; the next run will add them", self._file)

    def _write_rows(self) -> str | None:
        """Returns why it failed, if it did."""
        try:
            if (last := self._table.prepare().last_event) in self._may_be_written:
                self._rows = [row for row in self._rows if row["event"] > last]
            self._may_be_written.clear()
            while self._rows:
                self._table.append(self._rows[0])
                del self._rows[0]
        except OutputError as failure:
            return str(failure)
        with suppress(OSError):  # the next run would know its rows by their numbers
            self._file.unlink()
        if self._tried_at is not None:
            self._tried_at = None
            _log.info("%s: can be written again, and has every row", self._table.path)
        return None

    def _keep_rows(self) -> None:
        draft = self._file.with_name(f"{WORK}.rows")
        with writing(self._file):
            try:
                draft.write_text("".join(json.dumps(row) + "\n" for row in self._rows), "utf-8")
                put_in_place(draft, self._file)
            finally:
                draft.unlink(missing_ok=True)

    def _warn(self, failure: str) -> None:
        if self._tried_at is None:
            _log.warning("%s. Until that changes, its rows wait in %s", failure, WAITING)
        self._tried_at = time.monotonic()


def _read(path: Path) -> list[Record]:
    if not path.exists():
        return []
    try:
        rows = [json.loads(line) for line in path.read_bytes().splitlines() if line.strip()]
        if all(isinstance(row["event"], int) for row in rows):
            return rows
    except (ValueError, TypeError, KeyError):
        pass
    raise OutputError(f"{path}: does not hold rows of `vidsep watch`; move it away")
