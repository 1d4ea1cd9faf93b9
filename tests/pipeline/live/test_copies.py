"""A copy that is taken at any frame goes on as the original does."""

import copy
import pickle
import threading

import numpy as np
import pytest

import vidsep
from tests.stage import Clip, live_masks, texture
from vidsep.fitting.live.refit import Refitter

WAYS = {
    "pickle": lambda subtractor: pickle.loads(pickle.dumps(subtractor)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}


def eventful():
    """Two fits are started and taken up, while the camera shakes and the light changes."""
    clip, rng = Clip(54, texture(48, 64)).walker(), np.random.default_rng(0)
    for frame in clip.frames:
        frame[:] = np.roll(frame, rng.integers(-1, 2, 2), axis=(0, 1))
    clip.frames[30:] *= 0.6
    return clip.pixels()


def made():
    return vidsep.Subtractor(40, 25, True, ignore=(0, 40, 10, 8))


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_a_copy_at_every_frame_changes_no_mask(way):
    original, subtractor, found = made(), made(), 0
    for index, frame in enumerate(eventful()):
        rate = 0 if index in (28, 29, 30) else -1
        expected, copied = original.apply(frame, None, rate), way(subtractor)
        assert np.array_equal(subtractor.apply(frame, None, rate), expected)
        assert np.array_equal(copied.apply(frame, None, rate), expected)
        subtractor, found = copied, found + expected.any()
    assert found > 30
    assert np.array_equal(subtractor.getBackgroundImage(), original.getBackgroundImage())


def test_a_fit_that_is_still_running_reaches_the_copy(monkeypatch):
    frames, fit, copying = eventful()[:16], Refitter.fit, threading.Event()
    usual = live_masks(frames)
    monkeypatch.setattr(Refitter, "fit", lambda *given: copying.wait(60) and fit(*given))

    class Signal:
        def __reduce__(self):
            copying.set()
            return int, ()

    subtractor = vidsep.Subtractor()
    live_masks(frames[:7], subtractor)
    _, copied = pickle.loads(pickle.dumps((Signal(), subtractor)))
    assert np.array_equal(live_masks(frames[7:], copied), usual[7:])


def test_a_copy_carries_its_saved_model(tmp_path):
    frames, subtractor, path = eventful()[:8], vidsep.Subtractor(), tmp_path / "model.npz"
    live_masks(frames, subtractor)
    subtractor.save(path)
    original = vidsep.Subtractor(model=path)
    path.unlink()
    copied = WAYS["pickle"](original)
    assert np.array_equal(live_masks(frames, copied), live_masks(frames, original))
