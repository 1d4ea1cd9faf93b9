"""The renderer of scripts/train. Training itself needs PyTorch, which the tests do without."""

import numpy as np
import pytest

from scripts.train.examples import SIDES, render
from scripts.train.render import textures
from tests.stage import texture
from vidsep.masks.inputs import CHANNELS
from vidsep.masks.network import OBJECT, run_network


@pytest.fixture(autouse=True)
def without_scikit_image(monkeypatch):
    monkeypatch.setattr(textures, "_photographs", lambda: [texture().astype(np.uint8)])


@pytest.mark.parametrize("cell", SIDES)
def test_a_seed_gives_the_same_examples_again(cell):
    first, again, other = (render(seed, 3, cell)[0] for seed in (0, 0, 1))
    assert first.inputs.shape == (SIDES[cell], SIDES[cell], CHANNELS)
    assert all(map(np.array_equal, first, again))
    assert not np.array_equal(first.inputs, other.inputs)


def test_the_shipped_weights_fit_what_the_renderer_draws():
    """It fails if the inputs, or the meaning of a label, change without new weights."""
    shared = both = 0
    for number in range(60):
        for inputs, (objects, shadows, ghosts, _, counts), _ in render(99, number, 1):
            assert np.isfinite(inputs).all() and not (objects & (shadows | ghosts)).any()
            odds = run_network(np.ascontiguousarray(inputs.transpose(2, 0, 1), np.float32))
            found, objects = (odds[OBJECT] > 0) & counts, objects & counts
            shared, both = shared + (found & objects).sum(), both + found.sum() + objects.sum()
    assert 2 * shared / both > 0.85
