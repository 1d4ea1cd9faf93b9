"""What is told of an event: a row of events.csv, and a line of JSON with the same keys."""

from datetime import UTC, datetime
from typing import Any

from vidsep.outputs.folder.layout import clip_files
from vidsep.outputs.tables import EVENT_COLUMNS
from vidsep.tracking.events import Event

Record = dict[str, Any]
COLUMNS = (*EVENT_COLUMNS.split(","), "start_time", "end_time")
DECIMALS = 6  # of seconds, as in the tables of `separate`


def record_of(number: int, event: Event, zones: list[str], time_of_day: float) -> Record:
    """`zones` gives the order of their names, and `time_of_day` is that of the event's start."""
    duration = event.end - event.start
    values = (
        number,
        *(round(float(time), DECIMALS) for time in (event.start, event.end, duration)),
        event.first_frame,
        event.last_frame,
        event.peak_area,
        *clip_files(number),
        [name for name in zones if name in event.zones],
        _local_time(time_of_day),
        _local_time(time_of_day + duration),
    )
    return dict(zip(COLUMNS, values, strict=True))


def _local_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).astimezone().isoformat(timespec="milliseconds")
