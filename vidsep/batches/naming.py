"""Give each clip a folder that no other clip has, in this run or in an earlier one."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from vidsep.batches.stamp import clip_stamp
from vidsep.outputs.folder.layout import PASSED_OVER, SUMMARY, TRACK_BINS, TRACK_SUMMARY
from vidsep.outputs.report import read_report

Reports = dict[str, dict[str, Any]]  # by the name of their folder
_LONGEST = 240  # bytes in a name, leaving room for a number within the usual limit of 255


def earlier_reports(out: Path) -> Reports:
    """The reports that batches left under `out`."""
    reports = {folder.name: read_report(folder) for folder in sorted(out.iterdir())}
    return {name: report for name, report in reports.items() if report and "batch" in report}


def name_folders(clips: list[Path], out: Path, reports: Reports) -> dict[Path, str]:
    names = _earlier_names(clips, reports)
    files = (path.name for path in out.iterdir() if not path.is_dir())
    tables = SUMMARY, TRACK_SUMMARY, TRACK_BINS, PASSED_OVER
    taken = {_folded(name) for name in (*tables, *reports, *files)}
    new = [clip for clip in clips if clip not in names]
    wanted = Counter(_folded(name) for clip in new for name in set(_plain_names(clip)))
    for clip in new:
        unshared = (name for name in _plain_names(clip) if wanted[_folded(name)] == 1)
        names[clip] = next(
            name for name in _then_numbered(unshared, clip) if _folded(name) not in taken
        )
        taken.add(_folded(names[clip]))
    return names


def _earlier_names(clips: list[Path], reports: Reports) -> dict[Path, str]:
    """A clip keeps its folder, also when it has been moved or its disk is mounted elsewhere."""
    by_path = {Path(report["batch"]["path"]): name for name, report in reports.items()}
    names = {clip: by_path[clip] for clip in clips if clip in by_path}
    gone = {
        (path.name, str(reports[name]["batch"]["stamp"]).split()[0]): name
        for path, name in by_path.items()
        if path not in names and not os.path.lexists(path)
    }
    for clip in clips:
        if (
            gone
            and clip not in names
            and (name := gone.pop((clip.name, str(clip_stamp(clip))), None))
        ):
            names[clip] = name
    return names


def _plain_names(clip: Path) -> list[str]:
    """For 2024/may/cam.mp4: cam, may-cam, cam-mp4, 2024-may-cam, may-cam-mp4..."""
    is_folder = os.path.isdir(clip)  # noqa: PTH112
    stem, suffix = (clip.name, "") if is_folder else (clip.stem, clip.suffix[1:])
    above = clip.parts[1:-1]
    names: list[tuple[str, ...]] = [(stem,)]
    for depth in range(1, 4):
        names += [(*above[-depth:], stem), (*above[len(above) - depth + 1 :], stem, suffix)]
    return [_safe("-".join(filter(None, parts))) for parts in names]


def _then_numbered(names: Iterator[str], clip: Path) -> Iterator[str]:
    yield from names
    yield from (f"{_plain_names(clip)[0]}-{number}" for number in count(1))


def _safe(name: str) -> str:
    """Never hidden, never "..", never too long."""
    while len(os.fsencode(name)) > _LONGEST:
        name = name[:-1]
    return name.lstrip(".") or "clip"


def _folded(name: str) -> str:
    """The form in which names collide on macOS and Windows."""
    return unicodedata.normalize("NFC", name).casefold()
