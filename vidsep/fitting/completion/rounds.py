"""Alternate between leaving objects out and completing what remains."""

import numpy as np

from vidsep.core.levels import CLIPPED
from vidsep.fitting.completion.rows import PatchFit, solve_patch_rows
from vidsep.fitting.completion.time_factors import SolverOptions, TimeFactors, solve_time_factors
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.light.components import light_directions
from vidsep.fitting.light.local import admit_local_light
from vidsep.fitting.observing.lattice.samples import Samples
from vidsep.fitting.start.scene import starting_point
from vidsep.fitting.verdicts import Examiner

_TRACE = np.float32(1e-3)  # of an observed entry's weight: the start's, where none is observed


def fit_patches(
    keyframes: Keyframes, samples: Samples, options: SolverOptions, examiner: Examiner
) -> PatchFit:
    patches, ceiling = keyframes.patches, keyframes.grid.luma_limits[1] - CLIPPED
    start = starting_point(keyframes, examiner)
    allowed, trace = keyframes.visible & ~start.covered, _TRACE * start.trust
    stirs = start.covered.any(axis=0)

    def complete(
        backgrounds: np.ndarray, observed: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, TimeFactors]:
        matrix = samples.matrix(observed, noise[1])
        factors = solve_time_factors(matrix, samples.keyframes, options, examiner.workers.jobs)
        right = factors.right[samples.keyframes]
        left = np.tensordot(right.T / len(right), backgrounds, 1)
        solve_patch_rows(patches, observed + trace, right, left, ceiling)
        light = light_directions(left)
        left, right = np.tensordot(light.T, left, 1), right @ light
        spared = observed | stirs  # a slow drift of the light would foretell a slow thing
        admit_local_light(patches, spared, right, left, ceiling, keyframes.known is not None)
        return left, right, TimeFactors(factors.right @ light, factors.history)

    observed = allowed & ~start.hidden
    left, right, factors = complete(start.lit, observed, start.noise)
    backgrounds = np.tensordot(right, left, 1)
    verdicts = examiner.examine(patches, keyframes.as_sensed(backgrounds), observed + trace)
    observed = allowed & ~verdicts.hidden
    if len(left) > 1:  # with what the start's rough light had left out
        left, right, factors = complete(backgrounds, observed, verdicts.noise)
    observed |= ~keyframes.usable
    guessed = stirs & ~observed.any(axis=0)
    return PatchFit(
        left, right, observed, observed + trace, verdicts.shadows, guessed, verdicts.shifts, factors
    )
