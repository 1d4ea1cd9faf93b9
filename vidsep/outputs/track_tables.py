"""track-summary.csv and track-bins.csv. Columns may be added on the right, but never moved."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from vidsep.outputs.cells import guarded
from vidsep.outputs.tables import open_table
from vidsep.tracking.summary import BY_ZONE, DISTANCE, IMMOBILE, PRESENT, SEEN, Bins, TrackSummary

_SUMMARY_COLUMNS = (
    "id,first_frame,last_frame,start,end,duration,seen_share,distance,mean_speed,max_speed,unit"
)
_BIN_COLUMNS = (
    "arena,id,bin,start,end,distance,mean_speed,time_immobile,time_tracked,seen_share,unit"
)

Scale = tuple[float, str]  # a pixel's width, and its unit


class Animal(NamedTuple):
    arena: str
    summary: TrackSummary | None  # None for one that was counted, but not found


@dataclass(frozen=True)
class TrackTables:
    animals: list[Animal]
    zones: list[str]
    scale: Scale

    def write_summary(self, path: Path) -> None:
        columns = [*_SUMMARY_COLUMNS.split(","), *self._zone_columns, "time_immobile", "arena"]
        self._write(path, columns, map(self._summary_row, self.animals))

    def write_bins(self, path: Path, bins: Bins, *, every_bin: bool) -> None:
        """Unless `every_bin`, a track has only those from its first to its last."""
        rows = (row for one in self.animals for row in self._bin_rows(one, bins, every_bin))
        self._write(path, [*_BIN_COLUMNS.split(","), *self._zone_columns], rows)

    @property
    def _zone_columns(self) -> list[str]:
        return [f"{column}_{name}" for name in self.zones for column in ("time_in", "entries")]

    def _write(self, path: Path, columns: list[str], rows: Iterator[dict[str, object]]) -> None:
        with open_table(path) as file:
            table = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
            table.writeheader()
            table.writerows(rows)

    def _summary_row(self, animal: Animal) -> dict[str, object]:
        row: dict[str, object] = {"arena": guarded(animal.arena), "unit": self.scale[1]}
        if (one := animal.summary) is None:
            return row
        tally = one.tallies.sum(axis=0).tolist()
        fastest = max(one.max_speed, tally[DISTANCE] / tally[PRESENT])  # for the briefest
        return {
            **row, **self._figures(tally), "id": one.id, "first_frame": one.first_frame,
            "last_frame": one.last_frame, "start": f"{one.start:.6f}", "end": f"{one.end:.6f}",
            "duration": f"{one.duration:.6f}", "seen_share": f"{one.seen / one.rows:.4f}",
            "max_speed": f"{self.scale[0] * fastest:.6g}",
        }  # fmt: skip

    def _bin_rows(self, animal: Animal, bins: Bins, every_bin: bool) -> Iterator[dict[str, object]]:
        one = animal.summary
        tallies = dict(enumerate(one.tallies.tolist(), one.first_part)) if one else {}
        for part in range(len(bins.numbers)) if every_bin else tallies:
            start, end = bins.span(part)
            tally = tallies.get(part)
            yield {
                "arena": guarded(animal.arena), "id": one and one.id, "bin": bins.numbers[part] + 1,
                "start": f"{start:.6f}", "end": f"{end:.6f}", "unit": self.scale[1],
                **(self._figures(tally) if tally and tally[PRESENT] else {}),
            }  # fmt: skip

    def _figures(self, tally: list[float]) -> dict[str, object]:
        distance = self.scale[0] * tally[DISTANCE]
        by_zone = zip(tally[BY_ZONE::2], tally[BY_ZONE + 1 :: 2], strict=True)
        cells = [cell for seconds, entries in by_zone for cell in (f"{seconds:.6f}", int(entries))]
        return {
            "distance": f"{distance:.6g}",
            "mean_speed": f"{distance / tally[PRESENT]:.6g}",
            "time_immobile": f"{tally[IMMOBILE]:.6f}",
            "time_tracked": f"{tally[PRESENT]:.6f}",
            "seen_share": f"{tally[SEEN] / tally[PRESENT]:.4f}",
            **dict(zip(self._zone_columns, cells, strict=True)),
        }
