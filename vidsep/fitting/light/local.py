"""Take back what was left out as an object, but comes and goes with the light.

A lamp, or the shadow that the sun brings, has an outline as an object does. But the time factors,
which the rest of the picture gave, foretell it in every frame where nothing passes.
"""

import cv2
import numpy as np

_INCOHERENCE = 4.5  # how many times stronger in one place than over the picture light may be
_REWEIGHTINGS = 4
_KNEE = 0.7  # of a place's mean misfit, beyond which a frame counts for less
_LEAST_MISFIT, _MISFIT_OF_CHANGE = 8, 0.25  # levels, and a share of the change on top
_LEFT_OVER = 0.15  # of the lasting misfits may remain


def admit_local_light(
    patches: np.ndarray,
    observed: np.ndarray,
    right: np.ndarray,
    left: np.ndarray,
    ceiling: float,
    known: bool,
) -> None:
    """Add such light to `left`. A patch at the `ceiling` stands for anything above it.

    If `known`, the first column is a picture of the empty scene, and must still be explained.
    """
    places = (~observed[1:] & ~observed[:-1]).any(axis=0)
    if len(left) == 1 or not places.any():
        return
    values = np.ascontiguousarray(patches[..., places])
    residual = values - np.tensordot(right, left[..., places], 1)
    residual[:, 0] *= (values[:, 0] < ceiling) | (residual[:, 0] > 0)
    # Without this bound, the faint change of exposure that a man causes would explain the man.
    bounds = _INCOHERENCE * np.sqrt(3 * np.mean(left[..., ::2, ::2] ** 2, axis=(1, 2, 3)))
    bounds[0] = np.inf
    step = _regress(residual, right, bounds)
    foretold = np.tensordot(right, step, 1)
    misfit, least = residual - foretold, _LEAST_MISFIT + _MISFIT_OF_CHANGE * _norm(foretold)

    # A frame that has a component to itself foretells nothing.
    freedom = 1 - np.sum(right**2, axis=1, keepdims=True) / len(right)
    varying = np.minimum(_norm(residual - residual[int(known) :].mean(axis=0)), _norm(residual))
    before = _lasting((2 * varying > least) * freedom)
    # Traffic leaves misfits too, but another one in each frame.
    changing = _norm(np.diff(misfit, axis=0, append=misfit[-2:-1]))
    changing[1:] = np.minimum(changing[1:], changing[:-1])
    after = _lasting(_norm(misfit) > np.maximum(least, 2 * changing))

    after += known * (observed[0, places] & (_norm(misfit[:1])[0] > least[0]))

    gain = np.zeros(places.shape, np.float32)
    gain[places] = _LEFT_OVER * before - after
    # The rim of something that is always there must not come in with its neighbours.
    varies = (before > 0) | (_norm(step[:1])[0] < _LEAST_MISFIT)
    left[..., places] += step * ((cv2.blur(gain, (3, 3))[places] > 1e-6) & varies)


def _regress(residual: np.ndarray, right: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Huber's regression on the time factors, with each coefficient within its bound."""
    calmed = residual
    for _ in range(_REWEIGHTINGS):
        step = np.tensordot(right.T / len(right), calmed, 1)
        step *= np.minimum(bounds[:, None] / (_norm(step) + 1e-6), 1)[:, None]
        calmed = residual - np.tensordot(right, step, 1)
        missed = _norm(calmed)
        calmed *= np.minimum(_KNEE * missed.mean(axis=0) / (missed + 1e-6) - 1, 0)[:, None]
        calmed += residual
    return step


def _norm(colours: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("kcn,kcn->kn", colours, colours))


def _lasting(marks: np.ndarray) -> np.ndarray:
    """The mean of what stays from one keyframe to the next."""
    return np.minimum(marks[1:], marks[:-1]).mean(axis=0)
