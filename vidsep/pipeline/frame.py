"""One separated frame."""

import numpy as np

from vidsep.core.lazy import lazy
from vidsep.pipeline.layers import Layers


class Frame:
    """A frame of a `Separation`. Each picture is computed when it is first used.

    Attributes:
        index: the frame's position in the input, from 0.
        time: seconds from the input's first frame.
    """

    def __init__(self, layers: Layers) -> None:
        self.index, self.time = layers.index, layers.time
        self._layers = layers

    def __repr__(self) -> str:
        return f"Frame(index={self.index}, time={self.time:.3f})"

    @lazy
    def image(self) -> np.ndarray:
        """The input: (height, width) or (height, width, 3) RGB, at its own bit depth."""
        return self._layers.image

    @lazy
    def background(self) -> np.ndarray:
        """The low-rank part: float32, in the units and shape of `image`."""
        return self._layers.background

    @lazy
    def residual(self) -> np.ndarray:
        """`image - background`, as float32."""
        return self._layers.residual

    @lazy
    def mask(self) -> np.ndarray:
        """(height, width) bool, set on the foreground."""
        return self._layers.mask

    @lazy
    def alpha(self) -> np.ndarray:
        """The soft matte: (height, width) float32, from 0 on the background to 1 on an object."""
        return self._layers.matte.alpha

    @lazy
    def removed(self) -> np.ndarray:
        """`image`, with the objects, their shadows and their reflections taken out."""
        return self._layers.removed
