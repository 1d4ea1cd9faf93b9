"""The files that a run reads, which it must never replace."""

import os
from collections.abc import Iterable
from pathlib import Path

from vidsep.core.settings import Settings


def files_in_use(sources: Iterable[str | os.PathLike[str]], settings: Settings) -> list[Path]:
    named = (*settings.zones.values(), *settings.arenas.values())
    marked = (area for areas in named for area in areas)
    others = (settings.plate, settings.model, *settings.region, *settings.ignore, *marked)
    return [Path(item) for item in (*sources, *others) if isinstance(item, str | os.PathLike)]
