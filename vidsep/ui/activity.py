"""A result's objects.csv and events.csv, arranged for a chart and a list."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import vidsep

_CHART_POINTS = 1000


@dataclass(frozen=True)
class ListedEvent:
    number: int
    start: float
    end: float
    busiest_frame: int


class ActivityChart:
    def __init__(self, folder: Path, result: vidsep.Separation) -> None:
        objects = pd.read_csv(
            folder / "objects.csv", usecols=["frame", "time", "area"], dtype=float
        )
        by_frame = objects.groupby("frame").agg({"time": "first", "area": "sum"})
        self._indexes = np.array(result.indexes)
        areas = by_frame["area"].reindex(self._indexes, fill_value=0)
        self._percent = 100 * areas.to_numpy() / (result.width * result.height)
        # An empty frame has no row, so its time is put between those of its neighbours.
        times = dict(by_frame["time"].items())
        for index in (result.indexes[0], result.indexes[-1]):
            times[index] = times[index] if index in times else result.frame(index).time
        known = sorted(times)
        self._times = np.interp(self._indexes, known, [times[index] for index in known])
        self.events = [
            ListedEvent(
                row.event, row.start, row.end, self._busiest(row.first_frame, row.last_frame)
            )
            for row in pd.read_csv(folder / "events.csv").itertuples()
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
        return table.loc[table.groupby(stretch)["percent"].idxmax()]
