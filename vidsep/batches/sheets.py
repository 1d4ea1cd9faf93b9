"""CSV files that a spreadsheet can open safely, whatever the clips are called."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from vidsep.outputs.cells import guarded
from vidsep.outputs.folder.claim import writing_to
from vidsep.outputs.folder.layout import WORK

_LONGEST_HEADER = 1000  # characters, enough to know a table by


def _cell(value: Any) -> Any:
    """An apostrophe stops a spreadsheet from reading text as a formula or a number."""
    if isinstance(value, list):
        value = " | ".join(value)
    if not isinstance(value, str) or not value:
        return value
    is_number = value[0].isdigit() and not value.strip("0123456789.,:-%eE ")
    return f"'{value}" if is_number else guarded(value)


def write_sheet(path: Path, columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> None:
    """Replace the file in one step. A column that a row lacks is left empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_cell, columns))
    table = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    table.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    # Without a byte order mark, Excel garbles names in other scripts.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    draft = path.with_name(f"{WORK}.csv")
    with writing_to(path):
        try:
            draft.write_bytes(text.getvalue().encode(encoding, "backslashreplace"))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def is_another_table(path: Path, first_columns: Sequence[str]) -> bool:
    """Whether there is a file at `path` whose header does not begin with these."""
    if not os.path.lexists(path):
        return False
    with writing_to(path), path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        header = next(csv.reader([file.readline(_LONGEST_HEADER)]))
    return header[: len(first_columns)] != list(first_columns)
