"""The tables of the tracks of every clip, gathered from the clips' own."""

import csv
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from vidsep.batches.sheets import is_another_table, write_sheet
from vidsep.outputs.folder.claim import writing_to
from vidsep.outputs.folder.layout import TRACK_BINS, TRACK_SUMMARY

FIRST_COLUMNS = {TRACK_SUMMARY: ("clip", "id"), TRACK_BINS: ("clip", "arena")}
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?")


def gather_table(out: Path, name: str, clips: list[dict[str, Any]]) -> None:
    """Write the table for `clips`, which are rows of summary.csv. With none, remove a stale one."""
    path = out / name
    if not clips:
        with writing_to(path):
            if path.is_file() and not is_another_table(path, FIRST_COLUMNS[name]):
                path.unlink()
        return
    columns = dict.fromkeys(FIRST_COLUMNS[name])  # earlier batches may have had other zones
    for clip in clips:
        columns |= dict.fromkeys(next(_lines(out / clip["folder"] / name), []))
    rows = (
        row | {"clip": clip["clip"], "folder": clip["folder"]}
        for clip in clips
        for row in _rows(out / clip["folder"] / name)
    )
    write_sheet(path, [*columns, "folder"], rows)


def _lines(path: Path) -> Iterator[list[str]]:
    if path.is_file():  # or it has been removed since an earlier batch
        with (
            writing_to(path),
            path.open(newline="", encoding="utf-8-sig", errors="replace") as file,
        ):
            yield from filter(None, csv.reader(file))


def _rows(path: Path) -> Iterator[dict[str, Any]]:
    lines = _lines(path)
    header = next(lines, [])
    for line in lines:
        # An arena's name will be guarded again.
        yield dict(zip(header, (_value(cell.removeprefix("'")) for cell in line), strict=False))


def _value(cell: str) -> Decimal | str:
    """A number keeps its digits, and is not written as text."""
    return Decimal(cell) if _NUMBER.fullmatch(cell) else cell
