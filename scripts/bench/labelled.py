"""A sequence with true masks, held in memory."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from vidsep.evaluation.datasets import find_sequences
from vidsep.evaluation.mask_metrics import count, mask_scores
from vidsep.evaluation.truth import find_truth, read_labels
from vidsep.media import open_source


def thresholded(
    residual_at: Callable[[int], np.ndarray], limit: float
) -> Callable[[int], np.ndarray]:
    """The usual masks: a threshold on any channel, then a 5×5 median filter."""

    def mask_at(index: int) -> np.ndarray:
        beyond = np.atleast_3d(np.abs(residual_at(index))).max(axis=2) > limit
        return cv2.medianBlur(beyond.view(np.uint8), 5) > 0

    return mask_at


class Labelled:
    def __init__(self, folder: Path) -> None:
        (sequence,) = find_sequences(folder)
        files = sequence.frames()
        source = open_source(list(files.values()) or sequence.footage)
        self.name, self.fps = sequence.name, source.fps
        self.frames = np.stack([source.format.to_image(each.planes) for each in source.pictures()])
        masks = find_truth(sequence, files).masks
        self.truth = {index: read_labels(path, self._size) for index, path in masks.items()}

    @property
    def _size(self) -> tuple[int, int]:
        return self.frames.shape[1], self.frames.shape[2]

    def mean_iou(self, mask_at: Callable[[int], np.ndarray]) -> float:
        """Intersection over union, as a mean over the frames, which is DAVIS's measure."""
        counts = [count(mask_at(i), labels) for i, labels in self.truth.items()]
        return float(
            np.mean([tp / (tp + fp + fn) if tp + fp + fn else 1 for tp, fp, fn, _ in counts])
        )

    def f(self, mask_at: Callable[[int], np.ndarray]) -> float:
        """Pooled F. Masks of another size are scaled to the truth's."""
        counts = [count(self._sized(mask_at(i)), labels) for i, labels in self.truth.items()]
        return mask_scores(counts)["f"] or 0.0

    def _sized(self, mask: np.ndarray) -> np.ndarray:
        if mask.shape == self._size:
            return mask
        how = cv2.INTER_AREA if len(mask) > self._size[0] else cv2.INTER_LINEAR
        return cv2.resize(mask.astype(np.float32), self._size[::-1], interpolation=how) >= 0.5
