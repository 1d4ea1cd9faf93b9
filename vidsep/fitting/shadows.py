"""Learn from the keyframes whether things cast hard shadows, to which side, and how dark."""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.fitting.noise import Residuals
from vidsep.model.background import product_in_cells
from vidsep.model.shadows import Shadows, plain_runs, shade_of

_DARKEST = np.arange(0.15, 0.75, 0.05)  # the shades that are tried
_LEAST_CHANGE = 18  # levels
_SMALLEST_BLOB = 100  # cells
_AGREEMENT = 0.8  # of the plain area, net, lies to one side
_LEAST_SHARE = 0.06  # of all that changes
_FEWEST_BLOBS = 6
_AS_WELL = 0.9  # of the best merit
_SQUARE = np.ones((3, 3), np.uint8)


def measure_shadows(residuals: Residuals) -> Shadows | None:
    votes, changed = [], 1
    for cells, right in zip(residuals.cells[::2], residuals.right[::2], strict=True):
        background = product_in_cells(residuals.grid, residuals.cell_left, right)
        blobs: np.ndarray = (lengths(cells - background) > _LEAST_CHANGE).view(np.uint8)
        blobs = cv2.morphologyEx(
            cv2.morphologyEx(blobs, cv2.MORPH_CLOSE, _SQUARE), cv2.MORPH_OPEN, _SQUARE
        )
        count, labels, stats, _ = cv2.connectedComponentsWithStats(blobs)
        large = [label for label in range(1, count) if stats[label, 4] >= _SMALLEST_BLOB]
        if not large:
            continue
        runs = plain_runs(blobs, shade_of(cells, background))
        for label in large:
            x, y, width, height, area = stats[label]
            box = np.s_[y : y + height, x : x + width]
            votes.append(_vote(labels[box] == label, runs[box]))
            changed += area
    if not votes:
        return None
    sideways, plain = np.moveaxis(np.array(votes), 1, 0)
    net = sideways.sum(axis=0)
    agreement = np.abs(net) / (plain.sum(axis=0) + 1)
    merit = np.abs(net) * agreement
    # Of shades that do as well, the lightest takes the fewest dark objects.
    best = np.flatnonzero(merit >= _AS_WELL * merit.max())[-1]
    witnesses = np.count_nonzero(sideways[:, best] * np.sign(net[best]) > _SMALLEST_BLOB / 4)
    if (
        agreement[best] < _AGREEMENT
        or abs(net[best]) < _LEAST_SHARE * changed
        or witnesses < _FEWEST_BLOBS
    ):
        return None
    return Shadows(int(np.sign(net[best])), float(_DARKEST[best]))


def _vote(blob: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """For each shade: the blob's plain area, signed by its side if it lies low; and unsigned."""
    y, x = np.nonzero(blob)
    plain = runs[y, x] > _DARKEST[:, None]
    area = plain.sum(axis=1)
    rest = len(x) - area
    # From the centre of the rest to that of the plain part.
    across, down = (plain @ (at - at.mean()) / np.maximum(area * rest / len(x), 1) for at in (x, y))
    weight = np.minimum(area, 2 * rest)
    return np.array([weight * np.sign(across) * (down > 0), weight])
