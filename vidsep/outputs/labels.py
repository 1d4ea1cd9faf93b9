"""labels.tif: each pixel's track id."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from vidsep.media.write.hyperstack import HyperstackWriter
from vidsep.outputs.footage import Footage
from vidsep.tracking.labelling import StoredMask, label_tracks
from vidsep.tracking.positions import TrackedFrame


def write_labels(
    path: Path, footage: Footage, frames: Iterable[tuple[StoredMask, TrackedFrame]], ids: int
) -> None:
    """ImageJ has no wider integers than 16 bits, so more `ids` than they hold are floats."""
    dtype = np.uint16 if ids <= np.iinfo(np.uint16).max else np.float32
    shape, shown = footage.shape[:2], (0, max(ids, 1))
    with HyperstackWriter(path, footage.frames, shape, dtype, footage.units, shown) as stack:
        for mask, tracked in frames:
            stack.write(label_tracks(mask, tracked.positions))
