"""What the matte and the removal know of one frame."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes


@dataclass(frozen=True)
class Evidence:
    """All of it is in the frame's own coordinates."""

    grid: Grid
    planes: Planes
    background: Planes
    mask: np.ndarray  # by pixel
    allowed: np.ndarray | None  # the pixels that may hold an object; None for all
    shadow_odds: np.ndarray  # by cell: the network's log odds
    ghost_odds: np.ndarray
    cell_sigma: np.ndarray  # by cell, in levels: the deviation of a cell's noise
    pixel_sigma: np.ndarray  # and that of a pixel's
