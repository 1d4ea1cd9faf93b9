"""Following a camera, and joining what it saw."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.stage import Clip, filmed, texture
from vidsep.camera.course import follow
from vidsep.camera.flow import nearby, with_parallax
from vidsep.camera.panorama import stitch
from vidsep.camera.warps import Warp, corners_of, mapped, overlap, rescaled

SHAPE = (120, 160)
WORLD = texture(240, 480, contrast=30)[..., 0]
EVERYWHERE = np.ones(SHAPE, bool)


def lumas_of(corners, zooms=None):
    clip, maps = filmed(Clip(len(corners), WORLD), corners, zooms=zooms)
    return clip.pixels().astype(np.float32), [np.vstack([one, [0, 0, 1]]) for one in maps]


def worst_miss(course, maps):
    corners, back = corners_of(SHAPE), np.linalg.inv(maps[0])
    return max(
        np.abs(mapped(course.pose(t), corners) - mapped(one @ back, corners)).max()
        for t, one in enumerate(maps)
    )


def test_a_camera_that_pans_zooms_and_comes_back_does_not_drift():
    phase = np.sin(np.linspace(0, 3 * np.pi, 150)) ** 2
    lumas, maps = lumas_of(np.column_stack([10 + 200 * phase, 10 + 50 * phase]), 1 + phase / 4)
    course = follow(lumas * (1 - phase / 3)[:, None, None].astype(np.float32), EVERYWHERE)
    assert course.lost == [] and worst_miss(course, maps) < 2.5
    assert np.abs(mapped(course.pose(149), corners_of(SHAPE)) - corners_of(SHAPE)).max() < 0.3


def test_the_scene_is_followed_and_not_a_large_subject_with_more_corners():
    lumas = np.array([WORLD[:, 3 * t : 3 * t + 320] for t in range(30)])
    lumas[:, 30:210, 50:270] = texture(180, 220, seed=3, contrast=50)[..., 0]
    course = follow(lumas, np.ones((240, 320), bool))
    np.testing.assert_allclose(mapped(course.pose(29), np.array([160, 120])), (73, 120), atol=1.5)


def test_one_lost_frame_is_a_cut_and_several_are_not():
    lumas, _ = lumas_of([(10 + 3 * t, 10 + 100 * (t >= 12)) for t in range(40)])
    lumas[12:] = lumas[12:, ::-1]
    lumas[25:28] = 120
    (first, before), (second, after) = follow(lumas, EVERYWHERE).shots()
    assert (first, len(before), before.lost) == (0, 12, [])
    assert (second, len(after), after.lost) == (12, 28, [13, 14, 15, 16])
    assert {0, 14, 27} <= set(after.keys)


def test_flow_shows_what_moves_against_the_scene():
    lumas, maps = lumas_of([(10 + 3 * t, 40) for t in range(2)])
    lumas[:, 30:90, 50:110] = texture(60, 60, seed=3)[..., 0]  # which the camera follows
    found = nearby(lumas[0], [(1, lumas[1], maps[1] @ np.linalg.inv(maps[0]))])
    np.testing.assert_allclose(found.pan[60, 80], (-3, 0), atol=1e-3)
    np.testing.assert_allclose(found.velocities[0][60, 80], (3, 0), atol=0.3)
    np.testing.assert_allclose(found.velocities[0][10, 80], (0, 0), atol=0.3)


def test_parallax_is_followed_behind_an_object_too():
    y, x = np.indices(SHAPE, np.float32)
    scene = WORLD[:120, :160].copy()
    source = cv2.remap(WORLD, x + np.maximum(y - 50, 0) / 16, y, cv2.INTER_CUBIC)
    frame = scene.copy()
    frame[75:100, 70:90] = 230
    flat = Warp(np.eye(3), SHAPE)
    followed = with_parallax(flat, frame, source, EVERYWHERE.astype(np.float32))
    before, after = (
        np.abs(w.plane(source) - scene)[75:100, 70:90].mean() for w in (flat, followed)
    )
    assert after < before / 3


@given(st.floats(-150, 150), st.floats(0.5, 2), st.sampled_from([1, 2, 4]))
def test_overlap_is_the_same_either_way_and_at_any_size(shift, zoom, cell):
    homography = np.array([[zoom, 0, shift], [0, zoom, 0], [0, 0, 1]])
    shared = overlap(homography, SHAPE)
    assert shared == pytest.approx(overlap(np.linalg.inv(homography), SHAPE), abs=0.101)
    larger = overlap(rescaled(homography, (cell, cell)), (120 * cell, 160 * cell))
    assert shared == pytest.approx(larger, abs=0.21)
    assert shared <= min(zoom, 1 / zoom) ** 2 + 0.2


def test_a_pan_of_more_than_half_a_turn_is_unrolled():
    lens = np.array([[150, 0, 79.5], [0, 150, 59.5], [0, 0, 1]])
    angles = np.radians(np.arange(-100, 101, 20))
    poses = [lens @ cv2.Rodrigues(np.array([0, -a, 0]))[0] @ np.linalg.inv(lens) for a in angles]
    bearings = np.arctan((np.arange(160) - 79.5) / 150) + np.zeros((120, 1))
    image, seen = stitch(((bearings + a, EVERYWHERE) for a in angles), poses, SHAPE)
    middle = len(image) // 2
    row = image[middle, seen[middle]]
    assert np.degrees([row[0], row[-1]]) == pytest.approx([-128, 128], abs=1)
    np.testing.assert_allclose(np.diff(row[2:-2]), 1 / 150, rtol=0.1)
