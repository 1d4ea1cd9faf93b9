"""The rank rule: a component earns its place only if it is light.

Light scales the scene and adds to it, and changes little from one place to the next. A component
that follows small things, or edges that have shifted, has detail which no such change gives.
"""

import cv2
import numpy as np

_LEAST_PEAK = 0.8  # deviations of the noise that a component must reach in some frame
# A component with so much of its energy in so few rows is an object's: noise has 0.28 there.
_NARROWEST, _FEW_ROWS = 0.7, 0.05
_EVEN = (7, 7)  # patches over which light is about even
_FAINTEST = 4.0  # levels of deviation: fainter texture does not show a gain
_DEFOCUS = (1.0, 3.0)  # patches
_LIGHT_SHARE = 0.5  # of a component's energy


def stand_out(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Which of the solver's components are above the noise, and not confined to a few rows.

    The rows are in units of their noise, and `left` has orthonormal columns.
    """
    peaks = np.abs(right).max(axis=0) / np.sqrt(len(left))
    narrowness = np.sort(left**2, axis=0)[-1 - int(_FEW_ROWS * len(left)) :].sum(axis=0)
    return np.asarray((peaks > _LEAST_PEAK) & (narrowness < _NARROWEST))


def light_directions(left: np.ndarray) -> np.ndarray:
    """(rank, kept), with orthonormal columns: the mixtures of components that are worth keeping.

    `left` is (rank, 3, rows, columns), for orthonormal time factors. Its first is the scene.
    """
    if len(left) == 1:
        return np.ones((1, 1), np.float32)
    changes = left[1:].reshape(len(left) - 1, -1)
    rest = _without_light(left[1:], left[0]).reshape(changes.shape)
    total = changes @ changes.T
    explained, turn = np.linalg.eigh(total - rest @ rest.T)
    kept = turn[:, explained > _LIGHT_SHARE * np.einsum("ak,ab,bk->k", turn, total, turn)]
    directions = np.zeros((len(left), 1 + kept.shape[1]), np.float32)
    directions[0, 0], directions[1:, 1:] = 1, kept[:, ::-1]
    return directions


def _without_light(changes: np.ndarray, scene: np.ndarray) -> np.ndarray:
    """What neither a local gain and offset of the scene explain, nor a change of focus."""
    luma = scene[0]
    mean = cv2.blur(luma, _EVEN)
    variance = cv2.blur(luma * luma, _EVEN) - mean * mean + _FAINTEST**2
    rest = np.empty_like(changes)
    for plane, out in zip(
        changes.reshape(-1, *luma.shape), rest.reshape(-1, *luma.shape), strict=True
    ):
        level = cv2.blur(plane, _EVEN)
        gain = (cv2.blur(plane * luma, _EVEN) - level * mean) / variance
        out[:] = plane - level - cv2.blur(gain, _EVEN) * (luma - mean)
    blurs = np.array([(cv2.GaussianBlur(luma, (0, 0), by) - luma).ravel() for by in _DEFOCUS])
    lumas = changes[:, 0].reshape(len(changes), -1)
    unfocused = lumas - lumas @ np.linalg.pinv(blurs) @ blurs
    for one, out in zip(unfocused, rest[:, 0], strict=True):
        if one @ one < np.vdot(out, out):
            out[:] = one.reshape(out.shape)
    return rest
