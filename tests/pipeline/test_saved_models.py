import json

import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, masks_of, texture, worst_error, write_video
from vidsep.cli.separate import command

COUNT = 24
LAMP = 1 + 0.7 * (np.arange(128) // 32 % 2)[:, None].astype(np.float32)  # bars of light


def resting(scene=None, place=(50, 40)):
    """An animal that never moves."""
    return Clip(COUNT, scene).box(range(COUNT), place, (26, 20))


def saved(frames, folder, **options):
    vidsep.separate(frames, jobs=1, **options).save(folder, "model")
    return folder / "model.npz"


def score(clip, model, frames=None, **options):
    frames = clip.pixels() if frames is None else frames
    result = vidsep.separate(frames, model=model, jobs=1, **options)
    assert result.warnings == []
    return f_measure(masks_of(result), clip.truth)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return saved(Clip(COUNT).walker().pixels(), tmp_path_factory.mktemp("earlier"))


def test_an_animal_that_never_moves_shows_only_with_the_model(model):
    assert score(resting(), None) == 0
    assert score(resting(), model) > 0.95


@settings(max_examples=6)
@given(st.floats(0.4, 1.25), st.floats(-4, 4), st.floats(-4, 4), st.floats(-1.5, 1.5))
def test_under_another_exposure_and_with_the_camera_nudged(model, gain, across, down, degrees):
    nudge = cv2.getRotationMatrix2D((64, 48), degrees, 1)
    nudge[:, 2] += across, down
    scene = cv2.warpAffine(
        texture(), nudge, (128, 96), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
    )
    clip = resting(scene)
    clip.frames *= gain
    assert score(clip, model) > 0.93


def test_a_light_that_the_model_knows_is_drawn_behind_the_animal(tmp_path):
    earlier = Clip(2 * COUNT, 0.7 * texture())
    earlier.frames[-COUNT // 2 :] *= LAMP
    later = resting(earlier.frames[-1])
    result = vidsep.separate(later.pixels(), model=saved(earlier.pixels(), tmp_path))
    assert f_measure(masks_of(result), later.truth) > 0.95
    assert worst_error(result.plate, later.scene) < 10


@pytest.mark.parametrize("size", [(24, 20), (6, 6)])
def test_what_has_gone_since_leaves_no_ghost(size, tmp_path):
    earlier = Clip(COUNT).box(range(COUNT), (90, 16), size, (20, 30, 40))
    later = resting()
    result = vidsep.separate(later.pixels(), model=saved(earlier.pixels(), tmp_path))
    assert f_measure(masks_of(result), later.truth) > 0.95
    assert worst_error(result.plate, later.scene) < 10


@pytest.mark.parametrize("rate", [None, 0.5])
def test_what_rests_is_still_absorbed_in_time(model, rate):
    clip = Clip(150).box(range(150), (50, 40))
    result = vidsep.separate(clip.pixels(), model=model, fps=10, absorb_after=4, sample_rate=rate)
    assert result.frame(5).mask.sum() > 300 and not result.frame(149).mask.any()


def test_other_forms_of_the_same_footage(model, tmp_path):
    clip = Clip(COUNT).box(range(COUNT), (50, 40), (26, 20), (240, 220, 200))
    frames = clip.pixels()
    assert score(clip, model, write_video(tmp_path / "later.mp4", frames)) > 0.9
    assert score(clip, model, frames[..., 1] * np.uint16(16)) > 0.9


def test_a_sampled_fit_gives_a_model_and_takes_one(tmp_path):
    model = saved(Clip(COUNT).pixels(), tmp_path, sample_rate=0.5)
    assert score(resting(), model) > 0.9
    assert score(resting(), model, sample_rate=0.5) > 0.9


def test_the_model_is_of_the_end_of_a_long_clip(tmp_path):
    earlier = Clip(150).box(range(20, 150), (50, 40), (26, 20))
    model = saved(earlier.pixels(), tmp_path, fps=10, absorb_after=3)
    assert not masks_of(vidsep.separate(resting().pixels(), model=model)).any()


@pytest.mark.parametrize("rate", [None, 0.5])
def test_a_model_of_another_scene_is_named_and_not_used(model, rate):
    frames = Clip(COUNT, texture(seed=5)).walker().pixels()
    result = vidsep.separate(frames, model=model, sample_rate=rate)
    assert result.warnings == [
        f"the array: the model {model} does not show this scene, and was not used"
    ]
    np.testing.assert_array_equal(result.plate, vidsep.separate(frames, sample_rate=rate).plate)


@pytest.mark.parametrize(
    "frames",
    [np.zeros((3, 96, 128, 3), np.uint8), np.full((2, 96, 128), 255, np.uint8)],
    ids=["black", "white"],
)
def test_a_dead_camera_has_no_objects(model, frames):
    assert not masks_of(vidsep.separate(frames, model=model)).any()


def test_what_cannot_go_together_is_refused(model):
    frames = Clip(3).pixels()
    with pytest.raises(vidsep.InputError, match=r"model.npz: .* 128x96 footage, but .* 100x96"):
        vidsep.separate(frames[:, :, :100], model=model)
    with pytest.raises(vidsep.SettingsError, match="a plate or a model, not both"):
        vidsep.separate(frames, model=model, plate=frames[0])
    with pytest.raises(vidsep.SettingsError, match="path of a saved model, not ndarray"):
        vidsep.separate(frames, model=frames[0])


def test_the_given_model_survives_a_run_into_its_own_folder(tmp_path):
    out, clip = tmp_path / "out", tmp_path / "clip.npy"
    np.save(clip, resting().pixels())
    model = saved(Clip(COUNT).pixels(), out)
    before = model.read_bytes()
    flags = [str(clip), "-o", str(out), "--model", str(model), "--overwrite", "--save"]
    assert "an input of this run" in str(CliRunner().invoke(command, [*flags, "model"]).exception)
    assert CliRunner().invoke(command, [*flags, "masks"]).exit_code == 0
    assert json.loads((out / "report.json").read_text())["activity"]["active_frames"] == COUNT
    assert model.read_bytes() == before


def test_a_batch_redoes_its_clips_when_the_model_changes(model, tmp_path):
    clip, own = tmp_path / "clip.npy", tmp_path / "scene.npz"
    np.save(clip, resting().pixels())
    own.write_bytes(b"")
    with pytest.raises(vidsep.InputError, match=r"scene.npz: is not a saved model"):
        vidsep.batch(clip, tmp_path / "out", outputs="plate", model=own)
    own.write_bytes(model.read_bytes())
    runs = [vidsep.batch(clip, tmp_path / "out", outputs="plate", model=own) for _ in range(2)]
    own.write_bytes(saved(resting().pixels(), tmp_path / "other").read_bytes())
    runs.append(vidsep.batch(clip, tmp_path / "out", outputs="plate", model=own))
    assert [(row["skipped"], row["events"]) for [row] in runs] == [(0, 1), (1, 1), (0, 0)]
