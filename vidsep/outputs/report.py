"""report.json, which marks a finished result and says which files belong to it.

Within a format number, keys may be added but never removed or given another meaning.
"""

import json
import math
from pathlib import Path
from typing import Any

from vidsep.outputs.folder.layout import (
    CLIPS,
    FRAME_FOLDERS,
    REPORT,
    clip_files,
    frame_file,
    is_result_name,
)

FORMAT = 1
_REQUIRED = {"format": int, "frames": int, "first_frame": int, "files": list, "input": dict}


def _plain(value: Any) -> Any:
    """`value` in the types of strict JSON, which has no NumPy scalars and no infinity."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        value = value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_stored(report: dict[str, Any]) -> dict[str, Any]:
    """The report as it will read back."""
    return _plain(report)


def write_report(folder: Path, report: dict[str, Any]) -> None:
    text = json.dumps(report, indent=2, allow_nan=False)
    (folder / REPORT).write_text(text + "\n", encoding="utf-8")


def read_report(folder: Path) -> dict[str, Any] | None:
    """The report of the result in `folder`, or None if it has none that vidsep wrote."""
    try:
        report = json.loads((folder / REPORT).read_bytes())
    except (OSError, ValueError):
        return None
    ours = isinstance(report, dict) and all(
        isinstance(report.get(key), kind) for key, kind in _REQUIRED.items()
    )
    return report if ours else None


def files_of(report: dict[str, Any]) -> set[str]:
    """Every file of the result. Names that vidsep never writes are not believed."""
    indexes = range(report["first_frame"], report["first_frame"] + report["frames"])
    files = {REPORT}
    for name in map(str, report["files"]):
        if (folder := name.removesuffix("/")) in FRAME_FOLDERS:
            files.update(frame_file(folder, index) for index in indexes)
        elif folder == CLIPS:
            activity = report.get("activity")
            events = activity.get("events") if isinstance(activity, dict) else None
            for number in range(events if isinstance(events, int) else 0):
                files.update(clip_files(number + 1))
        elif is_result_name(name):
            files.add(name)
    return files
