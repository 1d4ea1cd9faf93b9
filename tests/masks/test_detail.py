"""Thin parts, faint things and cast shadows."""

import cv2
import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, masks_of, texture


def test_faint_legs_stay_joined_to_a_bright_body():
    clip = Clip(30, np.full((480, 640), 10.0))
    legs = np.zeros(clip.truth.shape, np.uint8)
    for t, frame in enumerate(clip.frames):
        x = 80 + 16 * t
        for across, down in [(-40, -30), (40, -30), (-45, 10), (45, 10)]:
            cv2.line(legs[t], (x, 240), (x + across, 240 + down), 1, 2)
        frame[legs[t] > 0] = 40
        cv2.ellipse(frame, (x, 240), (14, 30), 0, 0, 360, 230, -1)
    masks = masks_of(vidsep.separate(clip.pixels(1)))
    assert masks[legs > 0].mean() > 0.95
    assert f_measure(masks, clip.frames > 20) > 0.9
    assert {cv2.connectedComponents(mask.view(np.uint8))[0] for mask in masks} == {2}


_AT_THE_EDGE = pytest.mark.xfail(reason="at the picture's edge, it is taken for a shadow")


@pytest.mark.parametrize("frames", [pytest.param(np.s_[:3], marks=_AT_THE_EDGE), np.s_[3:]])
def test_dark_on_dark_ground_is_not_lost(frames):
    ground = np.full((96, 128), 25.0)
    ground[:, 90:] = 200
    clip = Clip(60, ground).walker(40, (14, 12), 13, speed=1.9)
    masks = masks_of(vidsep.separate(clip.pixels(1)))
    assert (masks & clip.truth)[frames].any(axis=(1, 2)).all()
    assert f_measure(masks, clip.truth) > 0.95


def test_faint_particles_are_found_by_their_number():
    rng, clip = np.random.default_rng(0), Clip(40, np.full((240, 320), 120.0))
    places = rng.uniform(30, (210, 290), (90, 2)) + rng.normal(0, 1.2, (40, 90, 2)).cumsum(axis=0)
    places = places.round().astype(int).clip(0, (239, 319))
    for frame, points in zip(clip.frames, places, strict=True):
        spots = np.zeros_like(frame)
        spots[*points.T] = 100  # between three and four deviations of the noise, once spread
        frame -= cv2.GaussianBlur(spots, (0, 0), 1.5)
    masks = masks_of(vidsep.separate(clip.pixels()))
    assert np.mean([mask[*points.T] for mask, points in zip(masks, places, strict=True)]) > 0.6
    assert masks.mean() < 0.04


def cars(shadow):
    clip = Clip(80, texture(144, 192, contrast=1) + 20)
    clip.frames[:, :6] = 5
    for t in range(80):
        x, y = 80 + 40 * (t // 20 % 2), 10 + 5 * (t % 20)
        shadow(clip.frames[t], x, y)
        clip.box([t], (x, y), (30, 30), texture(30, 30, seed=t // 20, grain=1.5, contrast=60))
    return clip


def test_hard_shadows_on_plain_ground_stay_out():
    def to_the_left(frame, x, y):
        frame[y + 16 : y + 30, x - 50 : x] *= 0.4

    clip = cars(to_the_left)
    assert f_measure(masks_of(vidsep.separate(clip.pixels())), clip.truth) > 0.95


def test_dark_trousers_are_no_shadow():
    clip = Clip(60, texture(144, 192, contrast=1) + 20)
    clip.box(range(60), lambda t: (3 * t, 40), (16, 30), (220, 60, 50))
    clip.box(range(60), lambda t: (3 * t, 70), (16, 30), (45, 45, 45))
    assert f_measure(masks_of(vidsep.separate(clip.pixels())), clip.truth) > 0.97
