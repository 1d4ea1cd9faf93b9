"""A result's objects.csv and events.csv, arranged for a chart and a gallery."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vidsep.outputs.cells import zones_in_cell
from vidsep.tracking.pace import Pace

_CHART_POINTS = 1000


@dataclass(frozen=True)
class ListedEvent:
    number: int
    start: float
    end: float
    busiest_frame: int
    zones: list[str]
    clip: str  # this and the still are paths in the result's folder, or empty
    still: str
    time_of_day: datetime | None  # of its start


class Activity:
    def __init__(self, folder: Path, report: dict[str, Any]) -> None:
        objects = pd.read_csv(
            folder / "objects.csv", usecols=["frame", "time", "area"], dtype=float
        )
        by_frame = objects.groupby("frame").agg({"time": "first", "area": "sum"})
        self._fps = report["fps"]
        self._indexes = report["first_frame"] + np.arange(report["frames"])
        areas = by_frame["area"].reindex(self._indexes, fill_value=0)
        self._percent = 100 * areas.to_numpy() / (report["width"] * report["height"])
        # An empty frame has no row, so it is as far off the frame rate as its neighbours are.
        self._times = self._indexes / report["fps"]
        if len(by_frame):
            lateness = by_frame["time"] - by_frame.index / report["fps"]
            self._times += np.interp(self._indexes, by_frame.index, lateness)
        texts = dict.fromkeys(("zones", "clip", "still", "start_time"), str)
        events = pd.read_csv(folder / "events.csv", dtype=texts, keep_default_na=False)
        self.events = [
            ListedEvent(
                row.event,
                row.start,
                row.end,
                self._busiest(row.first_frame, row.last_frame),
                zones_in_cell(row.zones),
                row.clip,
                row.still,
                datetime.fromisoformat(row.start_time) if row.start_time else None,
            )
            for row in events.itertuples()
        ]

    @property
    def busiest_frame(self) -> int:
        return self._busiest(self._indexes[0], self._indexes[-1])

    def _busiest(self, first: int, last: int) -> int:
        start = first - self._indexes[0]
        return int(first + self._percent[start : start + last - first + 1].argmax())

    def curve(self) -> pd.DataFrame:
        """The foreground's share of the picture. A long clip keeps each stretch's busiest frame."""
        table = pd.DataFrame(
            {"frame": self._indexes, "seconds": self._times, "percent": self._percent}
        )
        stretch = np.arange(len(table)) * _CHART_POINTS // len(table)
        busiest = table.loc[table.groupby(stretch)["percent"].idxmax()]
        return pd.concat([busiest, *self._pauses(table)]).sort_values("seconds")

    def _pauses(self, table: pd.DataFrame) -> list[pd.DataFrame]:
        """Zeros at both ends of each, so that no activity is drawn across it."""
        pace, period = Pace(self._fps), 1 / self._fps
        follows = np.array([pace.pause_before(*it) > 0 for it in enumerate(self._times.tolist())])
        is_active = self._percent > 0
        was_active = np.roll(is_active, 1)
        # The times of empty frames are guesses, which spread a pause over all of them.
        is_late = np.diff(self._times, prepend=self._times[0]) > 2 * period
        follows = np.where(is_active == was_active, follows & is_active, is_late)
        before, after = table[np.roll(follows, -1)], table[follows]
        return [
            before.assign(seconds=before["seconds"] + period, percent=0.0),
            after.assign(seconds=after["seconds"] - period / 2, percent=0.0),
        ]
