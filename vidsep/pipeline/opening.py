"""Open an input as the settings ask."""

from typing import Any

from vidsep.core.settings import Settings, available_cores
from vidsep.media import Source, open_source


def open_input(source: Any, settings: Settings) -> Source:
    return open_source(
        source,
        fps=settings.fps,
        jobs=settings.jobs or available_cores(),
        channel=settings.channel,
        series=settings.series,
        interval=settings.interval,
    )
