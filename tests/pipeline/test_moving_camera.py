"""Footage from a camera that pans, zooms or travels."""

import cv2
import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, filmed, masks_of, report_of, texture, worst_error
from vidsep.fitting.moving import fitter
from vidsep.outputs.folder.layout import OUTPUTS

WORLD = texture(150, 330, contrast=26)
COAT = texture(36, 24, seed=5, contrast=12) * np.array([1.6, 0.4, 0.3])


def pan(count=36, speed=4):
    """The camera follows a figure, who keeps still in the frame."""
    world = Clip(count, WORLD).box(range(count), lambda t: (75 + speed * t, 55), (24, 36), COAT)
    return filmed(world, [(5 + speed * t, 15) for t in range(count)])[0]


@pytest.fixture(scope="module")
def panned():
    clip = pan()
    return clip, vidsep.separate(clip.pixels())


def test_a_pan_needs_no_setting(panned):
    clip, result = panned
    assert (result.camera, result.warnings) == ("moving", [])
    assert f_measure(masks_of(result), clip.truth) > 0.93
    assert worst_error(result.plate, WORLD[15:135, 77:237]) < 8  # the view of frame 18
    assert worst_error(result.frame(9).background, WORLD[15:135, 41:201]) < 8


def test_every_output_but_the_model_is_written(panned, tmp_path):
    _, result = panned
    report = result.save(tmp_path, [name for name in OUTPUTS if name != "model"])
    assert (report["camera"], report["activity"]["tracks"]) == ("moving", 1)
    [warning] = report["warnings"][-1:]
    assert "distances and speeds include the camera's own motion" in warning
    panorama = cv2.imread(str(tmp_path / "panorama.png"), cv2.IMREAD_UNCHANGED)
    assert panorama.shape[:2] == pytest.approx((120, 300), abs=2)
    inner = panorama[5:-5, 5:-5]
    assert inner[..., 3].all()
    match = cv2.matchTemplate(WORLD, inner[..., 2::-1].astype(np.float32), cv2.TM_CCOEFF_NORMED)
    assert match.max() > 0.95
    assert worst_error(result.frame(20).removed, WORLD[15:135, 85:245]) < 12


def test_a_model_is_refused_and_nothing_is_left(panned, tmp_path):
    with pytest.raises(vidsep.InputError, match="the array: its camera moves"):
        panned[1].save(tmp_path / "out", "plate,model")
    assert not list(tmp_path.rglob("*.*"))


def test_masks_are_the_same_on_one_thread_and_out_of_order(panned):
    clip, result = panned
    alone, masks = vidsep.separate(clip.pixels(), jobs=1), masks_of(result)
    assert all(np.array_equal(alone.frame(index).mask, masks[index]) for index in (35, 0, 17))


def test_a_hand_held_zoom_leaves_the_unseen_corners_of_its_panorama_clear(tmp_path):
    world = Clip(30, WORLD[..., 0]).box(range(30), lambda t: (130 - 2 * t, 60), (16, 24), 235)
    corners = [(20 + 2 * t, 2 + t + t % 3) for t in range(30)]
    clip, _ = filmed(world, corners, zooms=np.linspace(1, 1.3, 30))
    result = vidsep.separate(clip.pixels().astype(np.uint16) * 40 + 20_000)
    assert f_measure(masks_of(result), clip.truth) > 0.9
    result.save(tmp_path, "panorama")
    panorama = cv2.imread(str(tmp_path / "panorama.png"), cv2.IMREAD_UNCHANGED)
    assert panorama.dtype == np.uint16
    assert panorama[3, 3, 3] == 65535 and panorama[3, -3, 3] == 0


def test_what_parallax_moves_is_no_object():
    clip, ground = pan(30, 2), texture(60, 330, seed=2, contrast=26)
    y, x = np.indices((40, 160), np.float32)
    for t, frame in enumerate(clip.frames):
        frame[80:] = cv2.remap(ground, x + t * (2 + y / 20), y, cv2.INTER_LINEAR)
    result = vidsep.separate(clip.pixels())
    assert f_measure(masks_of(result), clip.truth) > 0.9
    frame = result.frame(14)
    assert np.abs(frame.residual[85:]).mean() < 6


def test_each_shot_is_judged_by_itself():
    fixed, moving = Clip(30, texture(120, 160, seed=8)).walker(), pan(24)
    result = vidsep.separate(np.concatenate([fixed.pixels(), moving.pixels(), fixed.pixels()[:20]]))
    windows = [(it["first_frame"], it["moving"]) for it in report_of(result)["windows"]]
    assert (result.camera, windows) == ("mixed", [(0, False), (30, True), (54, False)])
    masks = masks_of(result)
    assert np.array_equal(masks[:26], masks_of(vidsep.separate(fixed.pixels()))[:26])
    assert f_measure(masks[30:54], moving.truth) > 0.9


def test_a_lorry_that_fills_the_view_is_no_pan():
    clip, side = Clip(60, texture(120, 160)), texture(120, 400, seed=9, contrast=40)
    for t in range(15, 45):
        clip.frames[t] = side[:, 6 * (t - 15) :][:, :160]
    clip.frames[15:18, :, :60] = clip.frames[42:45, :, 100:] = 90
    assert vidsep.separate(clip.pixels()[[*range(10), *range(10), *range(60)]]).camera != "moving"


def test_a_warning_names_where_the_camera_was_lost():
    clip = pan()
    clip.frames[20:25] = 130
    assert "could not be followed at 0.80 to 1.00 s" in vidsep.separate(clip.pixels()).warnings[0]


def test_an_ignored_caption_gets_no_mask_and_no_place_in_the_scene():
    clip = pan()
    clip.frames[:, 4:16, 60:100] = 255
    result = vidsep.separate(clip.pixels(), ignore="58,2,44,16")
    assert f_measure(masks_of(result), clip.truth) > 0.9
    assert worst_error(result.plate, WORLD[15:135, 77:237]) < 10


def test_only_so_many_keyframes_are_held_however_far_the_camera_goes(monkeypatch):
    held, registered = [], fitter._registered
    monkeypatch.setattr(fitter, "_MOST_HELD", 6)
    monkeypatch.setattr(fitter, "_registered", lambda *a: held.append(len(a[1])) or registered(*a))
    world = Clip(60, texture(120, 600)).box(range(60), lambda t: (70 + 7 * t, 40), (24, 36), COAT)
    clip, _ = filmed(world, [(7 * t, 0) for t in range(60)])
    result = vidsep.separate(clip.pixels())
    assert report_of(result)["guide_frames"] > 12 and max(held) == 6
    assert f_measure(masks_of(result), clip.truth) > 0.9


@pytest.mark.parametrize(
    ("setting", "flag"),
    [({"camera": "fixed"}, "--camera fixed"), ({"sample_rate": 0.5}, "--sample-rate")],
)
def test_a_camera_that_is_taken_as_fixed_gets_a_warning(setting, flag):
    result = vidsep.separate(pan(24).pixels(), **setting)
    assert result.camera == "fixed"
    assert f"seems to zoom, pan or move, but {flag} takes it as fixed" in " ".join(result.warnings)


def test_a_still_camera_can_be_taken_as_moving(tmp_path):
    clip = Clip(30).walker(40)
    result = vidsep.separate(clip.pixels(), camera="moving")
    assert result.camera == "moving" and f_measure(masks_of(result), clip.truth) > 0.9
    assert len(masks_of(vidsep.separate(clip.pixels()[:2], camera="moving"))) == 2
    fixed = vidsep.separate(clip.pixels())
    fixed.save(tmp_path, "panorama")
    assert np.array_equal(cv2.imread(str(tmp_path / "panorama.png"))[..., ::-1], fixed.plate)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"camera": "drone"}, "camera must be one of auto, fixed, moving"),
        ({"camera": "moving", "sample_rate": 0.1}, "--sample-rate needs a fixed camera"),
        ({"camera": "moving", "plate": "plate.png"}, "--plate needs a fixed camera"),
        ({"camera": "moving"}, "the array: is 20x20, too small to follow a camera"),
    ],
)
def test_what_cannot_be_done_is_refused(settings, cause):
    with pytest.raises(vidsep.VidsepError, match=cause):
        vidsep.separate(np.zeros((5, 20, 20), np.uint8), **settings)


def test_waves_that_roll_by_are_no_pan():
    clip, (one, other) = Clip(30, texture(120, 160)), (texture(120, 260, n) - 120 for n in (1, 2))
    for t, frame in enumerate(clip.frames):
        frame[:] = 120 + (np.cos(t / 3) * one + np.sin(t / 3) * other)[:, 2 * t :][:, :160]
    assert vidsep.separate(clip.pixels()).camera == "fixed"
