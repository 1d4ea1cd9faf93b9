"""The files that a run reads, which it must never replace."""

import os
from collections.abc import Iterable
from pathlib import Path

from vidsep.core.settings import Settings


def files_in_use(sources: Iterable[str | os.PathLike[str]], settings: Settings) -> list[Path]:
    zones = (area for areas in settings.zones.values() for area in areas)
    others = (settings.plate, settings.model, *settings.region, *settings.ignore, *zones)
    return [Path(item) for item in (*sources, *others) if isinstance(item, str | os.PathLike)]
