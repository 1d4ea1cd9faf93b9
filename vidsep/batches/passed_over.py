"""The files that a batch's search met, and that belong to no clip."""

from collections import defaultdict
from pathlib import Path

from vidsep.batches.sheets import is_another_table, write_sheet
from vidsep.media import printable
from vidsep.outputs.folder.claim import writing_to
from vidsep.outputs.folder.layout import PASSED_OVER

PassedOver = dict[Path, str]  # the reason for each
NOT_FOOTAGE = "not named as a video, a stack or an image"
LOOSE_STILL = "not in a series of stills with a camera's times"
COLUMNS = ("path", "reason")
_NAMED = 5  # files in a message; the others are counted


def describe(passed_over: PassedOver, top: Path | None = None) -> list[str]:
    """A line for each reason. Files are named from the folder `top`, if it is given."""
    by_reason = defaultdict(list)
    for path, reason in passed_over.items():
        is_below = top and path.is_relative_to(top)
        by_reason[reason].append(printable(path.relative_to(top) if top and is_below else path))
    lines = []
    for reason, names in by_reason.items():
        files = "1 file that is" if len(names) == 1 else f"{len(names):,} files that are"
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        lines.append(f"passed over {files} {reason}: {', '.join(names[:_NAMED])}{more}")
    return lines


def write_passed_over(out: Path, passed_over: PassedOver) -> None:
    """Name them all in a table. With none, remove a stale one."""
    path = out / PASSED_OVER
    if passed_over:
        rows = ({"path": str(file), "reason": reason} for file, reason in passed_over.items())
        write_sheet(path, COLUMNS, rows)
        return
    with writing_to(path):
        if path.is_file() and not is_another_table(path, COLUMNS):
            path.unlink()
