"""Score any method's masks and background against one sequence's truth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vidsep.evaluation import sheet
from vidsep.evaluation.background_metrics import background_scores
from vidsep.evaluation.baselines import spread
from vidsep.evaluation.mask_metrics import Counts, count, mask_scores
from vidsep.evaluation.results import Row, full_row
from vidsep.evaluation.spool import Spool
from vidsep.evaluation.truth import Truth, read_labels, read_sized
from vidsep.pipeline.clip import FittedClip

_SHOWN_FRAMES = 3


@dataclass(frozen=True)
class Scored:
    row: Row
    counts: dict[int, Counts]  # by frame
    background: sheet.Tile
    mask: sheet.Tile


class Scorer:
    """Covers the frames that `result` covers, and sees the same levels as black and white."""

    def __init__(self, name: str, truth: Truth, areas: dict[int, int], result: FittedClip) -> None:
        self.name, self.indexes = name, result.indexes
        self.size = result.height, result.width
        self.levels = result.display_range or (0, 255)
        self.masks = {index: path for index, path in truth.masks.items() if index in self.indexes}
        self.true_background = self._read(truth.background, result) if truth.background else None
        # The truth alone picks what the sheet shows: the fullest frame of each third.
        thirds = np.array_split(list(self.masks), _SHOWN_FRAMES)
        fullest = [max(third.tolist(), key=areas.__getitem__) for third in thirds if third.size]
        self.shown = fullest or spread(self.indexes, _SHOWN_FRAMES)
        self.compared = self.shown[len(self.shown) // 2]

    def _read(self, background: Path, result: FittedClip) -> np.ndarray:
        image, format = read_sized(background, self.size), result.source.format
        if image.dtype != format.dtype:
            image = format.to_image(format.from_image(image))
        return self.eight_bit(image)

    def scaled(self, image: np.ndarray) -> np.ndarray:
        """The input's units on a scale of 0 to 255."""
        black, white = self.levels
        return (image.astype(np.float32) - black) * (255 / (white - black or 1))

    def eight_bit(self, image: np.ndarray) -> np.ndarray:
        if image.dtype == np.uint8:
            return image
        return np.clip(np.rint(self.scaled(image)), 0, 255).astype(np.uint8)

    def keep(self, kept: Spool, index: int, mask: np.ndarray) -> None:
        """Put a mask aside, so that scoring it is no part of a method's time."""
        if index in self.masks or index == self.compared:
            kept[index] = np.packbits(mask, axis=1)

    def labels(self, index: int) -> np.ndarray:
        return read_labels(self.masks[index], self.size)

    def score(self, method: str, kept: Spool, background: np.ndarray, seconds: float) -> Scored:
        def mask(index: int) -> np.ndarray:
            return np.unpackbits(kept[index], axis=1, count=self.size[1]).view(bool)

        row = full_row(
            sequence=self.name,
            method=method,
            frames=len(self.indexes),
            scored_frames=len(self.masks),
            seconds=seconds,
        )
        counts = {index: count(mask(index), self.labels(index)) for index in self.masks}
        background = self.eight_bit(background)
        if self.true_background is not None:
            row |= background_scores(background, self.true_background)
        if counts:
            row |= mask_scores(counts.values())
            shown = "errors", sheet.errors(mask(self.compared), self.labels(self.compared))
        else:
            shown = "mask", mask(self.compared) * np.uint8(255)
        return Scored(
            row,
            counts,
            sheet.tile(f"{method}: empty scene", background),
            sheet.tile(f"{method}: {shown[0]}, frame {self.compared}", shown[1]),
        )
