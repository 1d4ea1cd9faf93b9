"""Cuts, bad frames and long clips, from the samples alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from tests.stage import RED, Clip, f_measure, masks_of, report_of, texture, worst_error
from vidsep.core.pixels import Picture, PixelFormat
from vidsep.fitting.completion.filling import fill_holes
from vidsep.fitting.observing.draws import store
from vidsep.fitting.observing.draws.sampler import Sampler
from vidsep.fitting.observing.lattice.thumbnails import Lattice

SPOT = np.s_[40:56, 50:70]


def absorbed(result, frames):
    """For each frame, the share of the way that the spot's background has gone to red."""
    scene = texture()[SPOT].mean(axis=(0, 1))
    spots = np.array([result.frame(i).background[SPOT].mean(axis=(0, 1)) for i in frames])
    return np.abs((spots - scene) / (RED - scene)).max(axis=1)


def shots_of(result):
    return [one["first_frame"] for one in report_of(result)["windows"] if one["new_shot"]]


@pytest.mark.parametrize("rate", [0.02, 0.2, 1])
def test_a_cut_is_found_at_its_frame(rate):
    clip, second = Clip(150), texture(seed=4)
    clip.frames[60:] = second
    result = vidsep.separate(clip.walker().pixels(), sample_rate=rate)
    assert shots_of(result) == [0, 60]
    assert np.abs(result.plate - second).mean() < 2.5  # the longer shot


@pytest.mark.parametrize("change", ["light", "negative", "half hidden"])
def test_what_keeps_some_texture_is_no_cut(change):
    clip = Clip(100).walker()
    if change == "light":
        clip.frames[50:] *= np.linspace(0.2, 0.6, 128)[:, None]
    elif change == "negative":
        clip.frames[50:] = 255 - clip.frames[50:]
    else:
        clip.frames[50:, :, 64:] = texture(seed=4)[:, 64:]
    result = vidsep.separate(clip.pixels(), sample_rate=0.1)
    assert shots_of(result) == [0]
    assert report_of(result)["bad_frames"] == []


def test_blank_and_torn_frames_are_left_out():
    clip = Clip(100).walker()
    clip.frames[75, 48:] = np.roll(clip.frames[75, 48:], 40, axis=1)
    bad = [0, *range(40, 50), 60, 75]
    clip.truth[bad] = False
    pixels = clip.pixels()
    pixels[0], pixels[40:50], pixels[60] = 0, 128, 255
    result = vidsep.separate(pixels, sample_rate=0.15)
    assert (report_of(result)["bad_frames"], shots_of(result)) == (bad, [0])
    assert "left out 13 frames" in result.warnings[0]
    assert worst_error(result.frame(45).background, clip.scene) < 5
    assert f_measure(masks_of(result), clip.truth) > 0.97


@pytest.mark.parametrize("arrival", [40, 160])
def test_a_lasting_change_joins_the_background_on_time(arrival):
    pixels = Clip(400).walker().box(range(arrival, 400), (50, 40)).pixels()
    result = vidsep.separate(pixels, sample_rate=0.2, fps=1, absorb_after=120)
    assert absorbed(result, range(arrival, arrival + 120)).max() < 0.05
    assert absorbed(result, range(arrival + 175, 400)).min() > 0.95


def test_something_taken_away_leaves_no_ghost_in_later_windows():
    pixels = Clip(300).walker().box(range(210), (50, 40)).pixels()
    result = vidsep.separate(pixels, sample_rate=0.2, fps=1, absorb_after=120)
    assert absorbed(result, [200]) > 0.95
    assert not masks_of(result)[210:, *SPOT].any()


def test_start_and_end_keep_each_frames_draw():
    clip = Clip(100).walker()
    whole = vidsep.separate(clip.pixels(), sample_rate=0.2)
    part = vidsep.separate(clip.pixels(), sample_rate=0.2, fps=10, start=2, end=7.5)
    assert part.indexes == range(20, 75)
    assert np.array_equal(part.observed(30), whole.observed(30))
    assert f_measure(masks_of(part), clip.truth[20:75]) > 0.97


def test_a_window_holds_a_bounded_sample_however_long(monkeypatch):
    monkeypatch.setattr(store, "_MOST_SAMPLES", 400_000)
    sampler, plane = Sampler(PixelFormat(200, 200, "grey", np.uint8), 1, 0), np.zeros((200, 200))
    window = store.DrawStore(sampler, Lattice(sampler.format, None), 0)
    for index in range(300):
        window.add(sampler.draw(Picture(index, index, (plane,))))
        assert sum(len(places) for places, _ in window._samples) < 610_000
    kept = window.observation()
    counts = np.bincount(kept._all.places)
    assert 7 <= counts.min() <= counts.max() <= 13
    assert len(kept._whole) == 48
    assert kept._drawn == 300 * 200 * 200


@given(st.integers(1, 50), st.integers(1, 50), st.floats(0, 1), st.integers(0, 99))
def test_filling_keeps_what_is_known_and_stays_within_it(height, width, share, seed):
    rng = np.random.default_rng(seed)
    picture = rng.uniform(5, 9, (height, width)).astype(np.float32)
    known = rng.random(picture.shape) < share
    known.flat[seed % known.size] = True
    filled = fill_holes(np.where(known, picture, np.float32(1e3)), known)
    assert np.array_equal(filled[known], picture[known])
    assert 4.99 < filled.min() <= filled.max() < 9.01


def test_the_light_is_followed_while_one_window_fades_into_the_next():
    clip, light = Clip(150).walker(), np.linspace(1.2, 0.5, 150)[:, None, None, None]
    clip.frames *= light
    result = vidsep.separate(clip.pixels(), sample_rate=0.1, fps=1, absorb_after=100)
    errors = np.array([frame.background for frame in result]) - clip.scene * light
    assert len(report_of(result)["windows"]) == 3
    assert np.abs(errors).mean(axis=(1, 2, 3)).max() < 1


def test_thinning_leaves_most_pairs_of_frames_some_pixels_in_common():
    sampler, pixels = Sampler(PixelFormat(200, 200, "grey", np.uint8), 1, 0), np.arange(40_000)
    kept = np.array([sampler.within(pixels, index, 0.03) for index in range(200)], np.float32)
    assert np.mean(kept @ kept.T > 0) > 0.5  # one step for all pixels would give 0.06
