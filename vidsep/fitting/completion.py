"""Alternate between leaving objects out and completing what remains."""

import numpy as np

from vidsep.core.levels import CLIPPED
from vidsep.core.threads import Workers
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.local_light import admit_local_light
from vidsep.fitting.observed import leave_out_objects
from vidsep.fitting.rows import PatchFit, solve_patch_rows
from vidsep.fitting.samples import Samples
from vidsep.fitting.start import starting_point
from vidsep.fitting.time_factors import SolverOptions, TimeFactors, solve_time_factors
from vidsep.fitting.traffic import correct_for_traffic

_TRACE = np.float32(1e-3)  # of an observed entry's weight: the mosaic's, where none is observed
_ROUNDS = 2  # the second sees what the start's rough light had left out


def fit_patches(
    keyframes: Keyframes, samples: Samples, options: SolverOptions, workers: Workers
) -> tuple[PatchFit, TimeFactors]:
    patches, (least, most) = keyframes.patches, keyframes.grid.luma_limits

    def observe(backgrounds: np.ndarray, trust: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        np.clip(backgrounds[:, 0], least, most, out=backgrounds[:, 0])
        observed, noise = leave_out_objects(
            patches, backgrounds, trust, traffic, workers, rough=backgrounds is start
        )
        return observed & keyframes.visible, noise

    start, trust = starting_point(keyframes, workers)
    traffic = correct_for_traffic(patches, start, trust)
    glare = np.maximum(start[:, 0] - most, 0)  # the factors go on where the sensor clips
    observed, noise = observe(start, trust)
    start[:, 0] += glare
    trace = _TRACE * trust
    for _ in range(_ROUNDS):
        matrix = samples.matrix(observed, noise)
        factors = solve_time_factors(matrix, samples.keyframes, options, workers.jobs)
        right = factors.right[samples.keyframes]
        left = np.tensordot(right.T / len(right), start, 1)
        solve_patch_rows(patches, observed + trace, right, left, most - CLIPPED)
        admit_local_light(
            patches, observed, right, left, most - CLIPPED, keyframes.known is not None
        )
        observed, noise = observe(np.tensordot(right, left, 1), observed + trace)
        if len(left) == 1:
            break
    observed |= ~keyframes.usable
    return PatchFit(left, right, observed, observed + trace), factors
