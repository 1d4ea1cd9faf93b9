"""events.csv, which only ever gains whole rows."""

import logging
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vidsep.core.errors import OutputError
from vidsep.media.checks import writing
from vidsep.outputs.journal.record import Record
from vidsep.outputs.journal.sheet import Sheet, read_sheet

_log = logging.getLogger(__name__)


class EventTable:
    """The file is not held open, so the user may save it again, or move it away, at any time."""

    def __init__(self, path: Path) -> None:
        """Refuses a file that is another table, and changes nothing."""
        self.path = path
        self._stamp: tuple[int, int, int] | None = None  # of the file when it was last seen
        self._sheet: Sheet | None = None  # None while there is no header
        try:
            self._look()
        except OutputError as error:
            if not isinstance(error.__cause__, PermissionError):  # another program may hold it
                raise

    @property
    def last_event(self) -> int:
        return self._sheet.last_event if self._sheet else 0

    def _stamp_now(self) -> tuple[int, int, int] | None:
        with suppress(FileNotFoundError):
            status = self.path.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return None

    def _look(self) -> None:
        with writing(self.path):
            if (stamp := self._stamp_now()) == self._stamp:
                return
            data = self.path.read_bytes() if stamp else b""
        is_unwritten = Sheet().header()[:-1].startswith(data)
        sheet = None if is_unwritten else read_sheet(data)
        if sheet is None and not is_unwritten:
            raise OutputError(
                f"{self.path}: is not a table of `vidsep watch`, with the columns event and"
                " start_time; move it away, or write elsewhere"
            )
        self._stamp, self._sheet = stamp, sheet

    def prepare(self) -> Sheet:
        """Give the file its header, or rid it of a torn row."""
        self._look()
        if self._sheet is None:
            self._write(Sheet().header(), cut=self._stamp[1] if self._stamp else 0)
            self._sheet = Sheet()
        elif torn := self._sheet.torn:
            self._write(b"", cut=len(torn))
            text = torn.decode(self._sheet.encoding, "replace").rstrip("\0")
            _log.warning("%s: removed its last row, which was cut short: %s", self.path, text)
            self._sheet = replace(self._sheet, torn=b"")
        return self._sheet

    def append(self, record: Record) -> None:
        sheet = self.prepare()
        self._write(sheet.row(record))
        self._sheet = replace(sheet, last_event=record["event"], lacks_newline=False)

    def _write(self, data: bytes, cut: int = 0) -> None:
        """Put `data` in place of the last `cut` bytes: all of it or, on a full disk, none."""
        with writing(self.path), self.path.open("ab", buffering=0) as file:
            size = file.seek(0, os.SEEK_END) - cut
            if cut:
                file.truncate(size)
            try:
                while data:
                    data = data[file.write(data) :]
                os.fsync(file.fileno())
            except BaseException:
                file.truncate(size)
                raise
        self._stamp = self._stamp_now()
