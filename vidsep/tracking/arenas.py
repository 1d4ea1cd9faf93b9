"""Named parts of the frame that no animal leaves."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vidsep.tracking.blobs import Box, Packed

OUTSIDE = -1


class Arenas:
    """With none named, the whole frame is arena 0, which has no name.

    Attributes:
        labels: each pixel's arena, from 0, or OUTSIDE.
        overlapping: the names of those that lost pixels to an earlier one.
    """

    def __init__(
        self,
        names: Sequence[str] = (),
        labels: np.ndarray | None = None,
        overlapping: Sequence[str] = (),
    ) -> None:
        self.names, self.labels, self.overlapping = names, labels, overlapping

    def __len__(self) -> int:
        return len(self.names)

    def name(self, arena: int) -> str:
        return self.names[arena] if self.names and arena != OUTSIDE else ""

    def at(self, x: float, y: float) -> int:
        if self.labels is None:
            return 0
        height, width = self.labels.shape
        return self.labels.item(min(max(round(y), 0), height - 1), min(max(round(x), 0), width - 1))

    def touched(self, packed: Packed) -> tuple[str, ...]:
        if self.labels is None:
            return ()
        x, y, width, height = packed.box
        window = slice(y, y + height), slice(x, x + width)
        counts = np.bincount(self.labels[window][packed.mask[window]] + 1)[1:]
        return tuple(self.names[arena] for arena in counts.nonzero()[0].tolist())

    @cached_property
    def boxes(self) -> list[Box]:
        if self.labels is None:
            return []
        spans = []
        for lines in (self.labels.T, self.labels):
            holds = np.zeros((len(self) + 1, len(lines)), bool)  # OUTSIDE is the last row
            holds[lines, np.arange(len(lines))[:, None]] = True
            first, end = holds.argmax(axis=1), len(lines) - holds[:, ::-1].argmax(axis=1)
            spans.append((first[:-1].tolist(), (end - first)[:-1].tolist()))
        (xs, widths), (ys, heights) = spans
        return list(zip(xs, ys, widths, heights, strict=True))
