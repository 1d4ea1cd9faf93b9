"""One table of the tracks of every clip, gathered from the clips' own summaries."""

import csv
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from vidsep.batches.sheets import is_another_table, write_sheet
from vidsep.outputs.folder.claim import writing_to
from vidsep.outputs.folder.layout import TRACK_SUMMARY

FIRST_COLUMNS = ("clip", "id")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?")


def gather_tracks(out: Path, clips: list[dict[str, Any]]) -> None:
    """Write the table for `clips`, which are rows of summary.csv. With none, remove a stale one."""
    path = out / TRACK_SUMMARY
    if not clips:
        with writing_to(path):
            if path.is_file() and not is_another_table(path, FIRST_COLUMNS):
                path.unlink()
        return
    columns = dict.fromkeys(FIRST_COLUMNS)  # earlier batches may have had other zones
    rows = []
    for clip in clips:
        header, tracks = _read(out / clip["folder"] / TRACK_SUMMARY)
        columns |= dict.fromkeys(header)
        rows += [track | {"clip": clip["clip"], "folder": clip["folder"]} for track in tracks]
    write_sheet(path, [*columns, "folder"], rows)


def _read(path: Path) -> tuple[list[str], list[dict[str, Any]]]:
    if not path.is_file():  # removed since an earlier batch
        return [], []
    with writing_to(path), path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        header, *lines = [line for line in csv.reader(file) if line] or [[]]
    return header, [dict(zip(header, map(_value, line), strict=False)) for line in lines]


def _value(cell: str) -> Decimal | str:
    """A number keeps its digits, and is not written as text."""
    return Decimal(cell) if _NUMBER.fullmatch(cell) else cell
