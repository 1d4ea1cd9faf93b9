"""Reading an events.csv that a spreadsheet may have saved again, to add rows like its own."""

import codecs
import csv
import io
import re
from dataclasses import dataclass

from vidsep.outputs.cells import zones_cell
from vidsep.outputs.journal.record import COLUMNS, DECIMALS, Record

_DELIMITERS = ",;\t|"
_NEEDED = {"event", "start_time"}  # the columns by which the table is known
_LINES_ABOVE = 20  # of titles and notes, in which the header is looked for
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_SOME_TIME = "2000-01-01T00:00:00.000+00:00"


@dataclass(frozen=True)
class Sheet:
    """How a table is written, and where it has got to."""

    columns: tuple[str, ...] = COLUMNS
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "utf-8"
    decimal_mark: str = "."
    last_event: int = 0
    torn: bytes = b""  # the start of a row at its end
    lacks_newline: bool = False  # after a last row that is whole

    def header(self) -> bytes:
        return self._line(list(self.columns))

    def row(self, record: Record) -> bytes:
        """A column that the user has added is left empty."""
        return self._line([self._cell(record.get(column, "")) for column in self.columns])

    def _cell(self, value: object) -> str:
        if isinstance(value, float):
            return f"{value:.{DECIMALS}f}".replace(".", self.decimal_mark)
        return zones_cell(value) if isinstance(value, list) else str(value)

    def _line(self, cells: list[str]) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline).writerow(cells)
        line = self.newline * self.lacks_newline + text.getvalue()
        return line.encode(self.encoding, "backslashreplace")


def read_sheet(data: bytes) -> Sheet | None:
    """None if it is no table of `vidsep watch`."""
    mark, encoding = _encoding_of(data)
    lines = _LINE.findall(data[len(mark) :].decode(encoding, "replace"))
    for above, line in enumerate(lines[:_LINES_ABOVE]):
        for delimiter in _DELIMITERS:
            columns = tuple(re.sub(r"[ -]", "_", name.lower()) for name in _cells(line, delimiter))
            if not _NEEDED.issubset(columns):
                continue
            rows, torn = lines[above + 1 :], b""
            if rows and _is_torn(rows[-1], delimiter, columns):
                rows.pop()
                torn = data[len(mark) + len("".join(lines[:-1]).encode(encoding, "replace")) :]
            table = [dict(zip(columns, _cells(row, delimiter), strict=False)) for row in rows]
            numbers = (re.match(r"'?([0-9]{1,9})\b", row.get("event", "")) for row in table)
            durations = [row["duration"] for row in table if row.get("duration")]
            return Sheet(
                columns,
                delimiter,
                line[len(line.rstrip("\r\n")) :] or "\n",
                encoding,
                _decimal_mark(durations, delimiter),
                max((int(number[1]) for number in numbers if number), default=0),
                torn,
                not [line, *rows][-1].endswith(("\r", "\n")),
            )
    return None


def _encoding_of(data: bytes) -> tuple[bytes, str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return mark, encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)  # lets a torn last letter pass
    except UnicodeDecodeError:
        return b"", "cp1252"  # Excel's plain "CSV" in the West
    return b"", "utf-8"


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _decimal_mark(durations: list[str], delimiter: str) -> str:
    if any("." in duration for duration in durations):
        return "."
    # Excel drops the decimals of whole numbers. Where it parts cells by ";", their mark is ",".
    return "," if delimiter == ";" or any("," in duration for duration in durations) else "."


def _is_torn(line: str, delimiter: str, columns: tuple[str, ...]) -> bool:
    """Whether the line is the start of one of our rows. An editor may leave a whole one open."""
    if line.endswith(("\r", "\n")):
        return False
    if not (line := line.rstrip("\0")):  # which a power cut leaves in place of the row
        return True
    cells = _cells(line, delimiter)
    if columns != COLUMNS or not cells or not cells[0].isdigit():
        return False
    if len(cells) != len(columns):
        return len(cells) < len(columns)
    digits, form = (
        re.sub("[0-9]", "0", time).replace("+", "-") for time in (cells[-1], _SOME_TIME)
    )
    return digits != form and form.startswith(digits) and len(cells[-2]) == len(form)
