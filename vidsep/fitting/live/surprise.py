"""Tell what has happened when much of the picture changes at once."""

from collections.abc import Callable
from enum import Enum, auto

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.texture import SAME, correlations, textures
from vidsep.model.background import View

_FAR, _FAR_IN_NOISE = 6.0, 3.0  # levels, and deviations on top of them
_BROAD = 0.25  # of the picture: a change that is worth a closer look
_SETTLING = 0.08  # the same, just after a change of light: lamps warm up, and exposure follows
_TOTAL = 0.75  # of the picture: no object arrives so fast
_FAINTEST = 1.5  # levels of detail that count as texture
_KEPT = 0.5  # of the changed, textured blocks keep their texture under another light
_FEWEST_BLOCKS = 0.05  # of the changed blocks must be textured, to tell


class Surprise(Enum):
    NONE = auto()  # at most an object
    LIGHT = auto()
    ELSEWHERE = auto()  # a blank or torn frame, or another scene


def judge(view: View, find_hidden: Callable[[], np.ndarray], *, settling: bool) -> Surprise:
    """`find_hidden` gives the cells where the frame before had objects. Few frames need it."""
    model, grid = view.model, view.model.grid
    probes = model.probes
    left = model.cell_left.reshape(len(view.right), 3, -1).take(probes, axis=2)
    expected = np.einsum("a,acn->cn", view.right, left)
    np.clip(expected[0], *grid.luma_limits, out=expected[0])
    misfit = np.linalg.norm(view.cells.reshape(3, -1).take(probes, axis=1) - expected, axis=0)
    far = misfit > _FAR + _FAR_IN_NOISE * model.noise.sigma.take(probes)
    least, count = _SETTLING if settling else _BROAD, max(len(probes), 1)
    if np.count_nonzero(far) < least * count:
        return Surprise.NONE
    hidden = find_hidden()
    fresh = np.count_nonzero(far & ~hidden.take(probes)) / count
    if fresh < least:
        return Surprise.NONE
    frame, scene = grid.patches(view.cells), grid.patches(view.background_cells())
    alike = correlations(textures(np.stack([frame[0], scene[0]]), _FAINTEST))
    changed = (lengths(frame - scene) > _FAR).astype(np.float32)
    changed *= 1 - grid.patches((hidden | ~model.usable)[None].astype(np.float32))[0]
    blocks = cv2.resize(changed, alike.shape[1::-1], interpolation=cv2.INTER_AREA) > 0.5
    textured = blocks & (alike[..., 1, 1] > SAME)
    kept = np.abs(alike[textured, 0, 1]) > SAME  # infrared can turn an edge round
    if len(kept) > _FEWEST_BLOCKS * blocks.sum() and kept.mean() > _KEPT:
        return Surprise.LIGHT
    return Surprise.ELSEWHERE if fresh > _TOTAL else Surprise.NONE
