"""How the network is fed and run, and the three kinds of thing that it tells apart."""

import os
import subprocess
import sys
from importlib.resources import files

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, masks_of, texture
from vidsep.masks.candidates import AREA, EXTENT, X, Y, measure_blobs
from vidsep.masks.inputs import REACH, TILE, neighbours
from vidsep.masks.network import GHOST, OBJECT, SHADOW
from vidsep.masks.regions import changed_boxes
from vidsep.masks.runs import draw_runs, label_runs


def test_the_weights_are_in_the_package_and_small():
    assert 0 < len(files("vidsep.masks").joinpath("network.onnx").read_bytes()) < 1_000_000


def test_an_object_its_shadow_and_a_ghost_are_told_apart():
    clip = Clip(30, texture(144, 192))
    for t in range(30):
        clip.frames[t, 100:116, 3 * t + 4 : 3 * t + 50] *= 0.6
    clip.box(range(30), lambda t: (3 * t, 60), (20, 44))
    frame = vidsep.separate(clip.pixels())._clip.frame(10)
    frame._view.model.cell_left[0, 0, 20:50, 130:160] = 330  # something that the frames lack
    grid = frame._view.model.grid
    odds = np.stack([frame.candidates.odds(which, grid) for which in (OBJECT, SHADOW, GHOST)])
    places = {
        OBJECT: np.s_[62:102, 32:48],
        SHADOW: np.s_[106:114, 38:76],
        GHOST: np.s_[23:47, 133:157],
    }
    for which, place in places.items():
        assert (odds.argmax(axis=0)[place] == which).mean() > 0.9
        assert (odds[which][place] > 0).mean() > 0.8


@pytest.mark.parametrize("size", [(61, 83), (301, 421)])
def test_skipping_quiet_tiles_hardly_changes_a_mask(size, monkeypatch):
    clip = Clip(12, texture(*size)).walker(size[0] - 18, (20, 18), speed=size[1] // 12)
    result = vidsep.separate(clip.pixels())
    masks = masks_of(result)
    monkeypatch.setattr("vidsep.masks.detect.changed_boxes", lambda *_: [np.s_[0:999, 0:999]])
    assert f_measure(masks, masks_of(result)) > 0.98
    assert f_measure(masks, clip.truth) > 0.95


@given(st.integers(2, 120), st.integers(2, 120), st.integers(0, 6), st.integers(0, 99))
def test_every_change_lies_well_inside_one_box(rows, columns, count, seed):
    residual, noise = np.zeros((3, rows, columns), "f4"), np.ones((3, rows, columns), "f4")
    residual[0, *np.random.default_rng(seed).integers(0, (rows, columns), (count, 2)).T] = -40
    covers = np.zeros((rows, columns), int)
    for box in changed_boxes(residual, noise, 1):
        covers[box] += 1
    around = cv2.dilate((residual[0] < 0).view(np.uint8), np.ones((TILE - 1, TILE - 1))) > 0
    assert covers.max() == (count > 0) and covers[around].all()


@given(st.integers(0, 12), st.integers(0, 12))
def test_neighbours_are_frames_that_exist(before, after):
    offsets = neighbours(before, after)
    assert all(-min(before, REACH) <= offset <= min(after, REACH) for offset in offsets)
    assert (0 in offsets) == (before == after == 0)
    assert offsets == neighbours(min(before, REACH), min(after, REACH))
    if max(before, after) >= REACH and min(before, after) in (0, REACH):
        assert len(set(offsets)) == 4


def runs_of(mask):
    y, x = np.nonzero(np.diff(mask, prepend=0, append=0))
    return np.column_stack([y[::2], x[::2], x[1::2], 0 * y[::2]]).astype(np.int32)


@given(st.integers(1, 60), st.integers(1, 60), st.integers(1, 9), st.integers(0, 99))
def test_runs_are_labelled_and_measured_as_by_opencv(height, width, min_area, seed):
    mask = (np.random.default_rng(seed).random((height, width)) < seed / 100).astype(np.uint8)
    _, labels, stats, centres = cv2.connectedComponentsWithStats(mask)
    large = stats[:, cv2.CC_STAT_AREA] >= min_area
    large[0] = False
    runs = runs_of(mask)
    kept, count = label_runs(runs, min_area)
    assert np.array_equal(draw_runs(runs[:kept], np.ones(count, bool), mask.shape), large[labels])
    odds = mask.astype(np.float32)
    blobs = measure_blobs(runs[:kept], count, odds, np.s_[0:99, 0:99], 1, odds)
    assert sorted(blobs[:, AREA]) == sorted(stats[large, cv2.CC_STAT_AREA])
    np.testing.assert_allclose(blobs[:, [X, Y]].sum(axis=0), centres[large].sum(axis=0), rtol=1e-4)
    assert (blobs[:, EXTENT] >= 1).all()


def test_the_kernels_give_the_same_masks_as_plain_python(tmp_path):
    clip = Clip(8, texture(24, 32)).walker(8, (8, 8))
    np.save(tmp_path / "clip.npy", clip.pixels())
    script = (
        "import numpy, vidsep; from vidsep.masks.runs import label_runs;"
        "assert not hasattr(label_runs, 'py_func');"
        "numpy.save('masks.npy', [frame.mask for frame in vidsep.separate('clip.npy')])"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    masks = masks_of(vidsep.separate(clip.pixels()))
    assert masks.any() and f_measure(np.load(tmp_path / "masks.npy"), masks) > 0.99


def test_the_runtimes_telemetry_is_off_before_it_is_imported():
    script = """
import os, sys
class Watch:
    def find_spec(self, name, *_):
        if name == "onnxruntime":  # stop here, so that a failure reports nothing either
            sys.exit(0 if os.environ.get("ORT_DISABLE_TELEMETRY") == "1" else 1)
sys.meta_path.insert(0, Watch())
import vidsep.pipeline.clip, vidsep.masks.network
vidsep.masks.network.load_network()
sys.exit(2)
"""
    environment = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
