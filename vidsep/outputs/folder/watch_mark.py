"""watch.json, which marks a folder of `vidsep watch` and gives the format of its files."""

import json
from pathlib import Path

from vidsep.outputs.folder.layout import WATCH_MARK

WATCH_FORMAT = 1
_MAKER = "vidsep watch"
MARK_TEXT = json.dumps({"made_by": _MAKER, "format": WATCH_FORMAT}) + "\n"


def watch_format(folder: Path) -> int | None:
    """None if `vidsep watch` has not marked the folder."""
    try:
        mark = json.loads((folder / WATCH_MARK).read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = isinstance(mark, dict) and mark.get("made_by") == _MAKER
    return mark["format"] if is_ours and isinstance(mark.get("format"), int) else None
