"""The settings that the app offers, and the command that stands for them."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from vidsep.core.arena_grid import is_grid
from vidsep.media import printable
from vidsep.ui.preview import Reading, Size
from vidsep.ui.uploads import Plate

ALWAYS = ("plate", "objects", "tracks", "dlc", "heatmap")
VIDEOS = ("overlay", "clips", "compare", "background", "foreground")
# Large, or slow to write.
ON_REQUEST = ("masks", "cutouts", "layers", "imagej", "labels", "model")
# What `Separation.retuned` changes without a new fit.
_TUNING = (
    "sensitivity",
    "min_area",
    "zones",
    "arenas",
    "count",
    "scale",
    "bin",
    "immobile_distance",
    "immobile_time",
    "min_duration",
    "pad",
)
_FLAGS = {"zones": "--zone", "arenas": "--arena"}


@dataclass(frozen=True)
class Choices:
    """The keywords of `vidsep.separate`, with its defaults, and which videos to write."""

    sensitivity: float = 1.0
    min_area: int | None = None
    zones: tuple[str, ...] = ()
    arenas: tuple[str, ...] = ()
    count: int | None = None
    scale: str | None = None
    bin: float | None = None
    immobile_distance: float | None = None
    immobile_time: float | None = None
    min_duration: float | None = None
    pad: float = 1.0
    region: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    start: float | None = None
    end: float | None = None
    fps: float | None = None
    interval: float | None = None
    channel: int | None = None
    series: int | None = None
    plate: Plate | None = None
    camera: str = "auto"
    sample_rate: float | None = None
    rank: int | None = None
    solver: str = "adm"
    seed: int = 0
    videos: tuple[str, ...] = VIDEOS
    # Each area and the scale, in words, with the size of the picture on which it was marked.
    marked_on: tuple[tuple[str, Size], ...] = field(default=(), compare=False)

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*ALWAYS, *self.videos)

    @property
    def times(self) -> tuple[float | None, float | None]:
        return self.start, self.end

    @property
    def reading(self) -> Reading:
        return Reading(self.fps, self.channel, self.series, self.interval)

    def same_fit(self, other: "Choices") -> bool:
        return replace(self, **{it: getattr(other, it) for it in (*_TUNING, "videos")}) == other

    def keywords(self) -> dict[str, Any]:
        names = (it.name for it in fields(self) if it.name not in ("videos", "marked_on"))
        scene = {self.plate.keyword: self.plate.path} if self.plate else {}
        return (
            {name: getattr(self, name) for name in names} | {"plate": None, "model": None} | scene
        )

    def tuning(self) -> dict[str, Any]:
        """The keywords of `retuned`, to which None would mean "as before"."""
        values = {name: getattr(self, name) for name in _TUNING}
        return {name: "auto" if value is None else value for name, value in values.items()}

    def with_names(self, message: str) -> str:
        """The library's message, with the plate's own name in place of our copy's."""
        plate = self.plate
        return message.replace(printable(plate.path), plate.name) if plate else message

    def command(
        self, sources: Sequence[str], more_outputs: Iterable[str] = (), verb: str = "separate"
    ) -> str:
        words = ["vidsep", verb]
        words += [f"./{source}" if source.startswith("-") else source for source in sources]
        words += ["-o", "out", "--save", ",".join([*self.outputs, *more_outputs])]
        defaults = Choices().keywords()
        scene = {self.plate.keyword: self.plate.name} if self.plate else {}
        for name, value in (self.keywords() | scene).items():
            flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
            if value != defaults[name]:
                for text in value if isinstance(value, tuple) else [str(value)]:
                    words += ["--arenas" if name == "arenas" and is_grid(text) else flag, text]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
