"""The background is what `complete` returns, with whichever solver."""

import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, masks_of, worst_error
from vidsep.fitting.observing.draws import completion
from vidsep.solver import SOLVERS
from vidsep.solver.problem import Problem


@pytest.fixture
def calls(monkeypatch):
    """Each call of `complete`: its matrix, its options and its fit."""
    made = []

    def spy(matrix, rank, **options):
        made.append((matrix, options, vidsep.complete(matrix, rank, **options)))
        return made[-1][2]

    monkeypatch.setattr(completion, "complete", spy)
    return made


def under_a_lamp(count=200):
    """A clip, and its true backgrounds: of rank 2, since the lamp lights one side."""
    clip = Clip(count)
    clip.frames *= 1 + 0.3 * np.sin(np.arange(count) / 9)[:, None, None, None] * SIDE
    backgrounds = clip.frames.copy()
    return clip.walker(), backgrounds


SIDE = np.linspace(-1, 1, 128, dtype=np.float32)[:, None]


def error_of(result, backgrounds):
    return np.mean([np.abs(result.frame(i).background - backgrounds[i]) for i in range(0, 200, 7)])


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_completes_the_light_and_its_start_does_not(solver, monkeypatch):
    clip, backgrounds = under_a_lamp()
    pixels, backgrounds = clip.pixels()[:, :40, :, 2], backgrounds[:, :40, :, 2]
    options = {"sample_rate": 0.2, "solver": solver, "rank": 2}
    result = vidsep.separate(pixels, **options)
    assert result.rank == 2
    assert error_of(result, backgrounds) < 1.5  # the noise alone is 1.6

    monkeypatch.setattr(Problem, "reason_to_stop", lambda *_, **__: "max_iterations")
    unsolved = vidsep.separate(pixels, **options)
    assert len(unsolved.history) == 1
    assert error_of(unsolved, backgrounds) > 3


def test_the_matrix_is_the_sample_and_the_backgrounds_are_its_product(calls):
    clip, _ = under_a_lamp()
    pixels = clip.pixels(1)[..., 1]
    result = vidsep.separate(pixels, sample_rate=0.1, jobs=3, seed=2)
    matrix, options, fit = calls[-1]
    assert (options["solver"], options["jobs"], options["seed"]) == ("adm", 3, 2)
    assert matrix.shape == (96 * 128, 200)
    given = matrix.toarray().T.reshape(pixels.shape)
    observed = np.array([result.observed(index) for index in result.indexes])
    assert not given[~observed].any()
    assert np.count_nonzero(given) > 0.8 * observed.sum()
    assert np.mean(given[observed & clip.truth] != 0) < 0.25  # the solver drops the rest
    # Each row is in units of its own noise.
    solved = given.any(axis=0)
    assert solved.mean() > 0.99
    units = (pixels * (given != 0)).sum(axis=0)[solved] / given.sum(axis=0)[solved]
    product = (fit.right * fit.singular_values @ fit.left.T).reshape(pixels.shape)[
        :, solved
    ] * units
    product = product.clip(0, 255)
    assert np.allclose([frame.background[solved] for frame in result], product, atol=0.01)
    assert (result.rank, result.history) == (fit.rank, fit.history)


def test_a_large_matrix_goes_in_bands_to_the_same_background(calls, monkeypatch):
    clip, backgrounds = under_a_lamp()
    monkeypatch.setattr(completion, "_BAND_ENTRIES", 250_000)
    result = vidsep.separate(clip.pixels(), sample_rate=0.15)
    assert len(calls) > 4
    assert max(matrix.nnz for matrix, _, _ in calls[1:]) < 250_000
    assert error_of(result, backgrounds) < 1


def test_a_row_gets_no_more_entries_than_it_needs(calls):
    vidsep.separate(Clip(500).pixels()[:, :, :, 0], sample_rate=1)
    counts = np.bincount(calls[-1][0].indices)
    assert 55 < counts.min() <= counts.max() < 70


def test_a_given_rank_is_the_most():
    clip, backgrounds = under_a_lamp()
    result = vidsep.separate(clip.pixels(), sample_rate=0.15, rank=1)
    values = np.linalg.svd([frame.background.ravel()[::97] for frame in result])[1]
    assert result.rank == 1
    assert values[1] < 1e-3 * values[0]
    assert error_of(result, backgrounds) > 3


def test_sixteen_bits_far_from_black_are_completed_as_well():
    clip = Clip(100).walker()
    result = vidsep.separate(clip.pixels().astype(np.uint16) + 30_000, sample_rate=0.2)
    assert worst_error(result.plate, clip.scene + 30_000) < 4
    assert f_measure(masks_of(result), clip.truth) > 0.97
