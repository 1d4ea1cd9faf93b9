"""A model, with what ties it to the frames that it was fitted on."""

from dataclasses import dataclass, field

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.model.background import Model, View


@dataclass(frozen=True)
class FittedWindow:
    model: Model
    keyframe_indexes: np.ndarray
    keyframe_right: np.ndarray  # (keyframes, rank)
    sampled_right: dict[int, np.ndarray] = field(default_factory=dict)  # by frame index

    def view(self, picture: Picture) -> View:
        if (right := self.sampled_right.get(picture.index)) is not None:
            return self.model.view(picture.planes, right, solve=False)
        nearest = int(np.abs(self.keyframe_indexes - picture.index).argmin())
        return self.model.view(picture.planes, self.keyframe_right[nearest])
