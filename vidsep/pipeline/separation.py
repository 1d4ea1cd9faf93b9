"""What `separate` returns."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from vidsep.core.progress import Progress
from vidsep.outputs.folder.layout import DEFAULT_OUTPUTS
from vidsep.pipeline.areas import check_tracking
from vidsep.pipeline.clip import FittedClip
from vidsep.pipeline.frame import Frame
from vidsep.pipeline.saving import save


class Separation:
    """A fitted clip. Iterate over it for its frames, which are read again from the input.

    Attributes:
        plate: the empty scene, at the input's size and bit depth.
        guessed: (height, width) bool, set where no frame showed the scene, so that the plate
            is filled in from the surroundings.
        camera: "fixed", "moving", or "mixed" if the clip has shots of both kinds.
        width, height, fps: the input's.
        indexes: the positions in the input of the frames covered.
        sample_rate: the share of all pixels that was observed.
        rank, history: of the fit that gave the plate.
        min_area: the smallest object in the masks, in pixels.
    """

    def __init__(self, clip: FittedClip) -> None:
        self._clip = clip
        self.plate, self.indexes = clip.plate, clip.indexes
        self.guessed = clip.guessed
        self.width, self.height, self.fps = clip.width, clip.height, clip.fps
        self.sample_rate, self.min_area = clip.sample_rate, clip.min_area
        self.rank, self.history, self.camera = clip.rank, clip.history, clip.camera

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the input, or may be wrong with the result: one line each."""
        return self._clip.warnings

    def __len__(self) -> int:
        return len(self.indexes)

    def __repr__(self) -> str:
        name, size = self._clip.source.name, f"{self.width}x{self.height}"
        return f"<Separation of {name}: {len(self)} frames, {size}, rank {self.rank}>"

    def __iter__(self) -> Iterator[Frame]:
        return self._clip.map(Frame)

    def frame(self, index: int) -> Frame:
        """The frame at this position in the input."""
        return Frame(self._clip.frame(index))

    def observed(self, index: int) -> np.ndarray:
        """(height, width) bool: the pixels of that frame that were sampled."""
        return self._clip.observed(index)

    def retuned(
        self,
        *,
        sensitivity: float | None = None,
        min_area: int | str | None = None,
        zones: Any = None,
        arenas: Any = None,
        count: int | str | None = None,
        scale: str | tuple[float, str] | None = None,
        bin: float | str | None = None,
        immobile_distance: float | str | None = None,
        immobile_time: float | str | None = None,
        min_duration: float | str | None = None,
        pad: float | str | None = None,
    ) -> "Separation":
        """The same fit with other masks, tracks or events.

        None keeps a value as it is, and "auto" makes it automatic again, or removes the bins.
        `zones={}` and `arenas={}` remove those.
        """
        given: dict[str, Any] = {
            "sensitivity": sensitivity, "min_area": min_area, "zones": zones, "count": count,
            "scale": scale, "min_duration": min_duration, "pad": pad, "arenas": arenas, "bin": bin,
            "immobile_distance": immobile_distance, "immobile_time": immobile_time,
        }  # fmt: skip
        clip = self._clip.retuned(**{k: v for k, v in given.items() if v is not None})
        check_tracking(clip.settings, clip.source)  # now, and not on saving
        return Separation(clip)

    def save(
        self,
        out: str | os.PathLike[str],
        outputs: str | Iterable[str] = DEFAULT_OUTPUTS,
        *,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> dict[str, Any]:
        """Write `outputs` and report.json into the folder `out`, and return the report."""
        return save(self._clip, out, outputs, overwrite=overwrite, progress=progress)
