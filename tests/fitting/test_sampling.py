"""What `sample_rate` promises: the background is completed from the sample, and nothing else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, masks_of, report_of, texture, worst_error
from vidsep.core.pixels import Picture, PixelFormat
from vidsep.core.progress import silent
from vidsep.core.settings import Settings
from vidsep.fitting.observing.draws.sampler import sample_pixels
from vidsep.media import Source
from vidsep.pipeline.first_pass import Task, fit_clip


def observed_of(result):
    return np.array([result.observed(index) for index in result.indexes])


def eventful_clip():
    """A walker, something at rest, a change of light, a blank frame and a cut."""
    clip = Clip(120)
    clip.frames[70:] = texture(seed=4)
    clip.frames[30:55, :, 60:] *= 1.3
    clip.walker().box(range(45), (20, 50))
    clip.frames[20] = 0
    return clip


def assert_rests_on_the_sample(pixels, **options):
    result = vidsep.separate(pixels, **options)
    noisy = np.random.default_rng(0).integers(0, 256, pixels.shape).astype(pixels.dtype)
    for index in result.indexes:
        noisy[index][result.observed(index)] = pixels[index][result.observed(index)]
    other = vidsep.separate(noisy, **options)
    assert np.array_equal(other.plate, result.plate)
    for index in result.indexes:
        assert np.array_equal(other.frame(index).background, result.frame(index).background)
    report, other_report = report_of(result), report_of(other)
    for key in ("windows", "bad_frames", "warnings"):
        assert other_report[key] == report[key]
    return report


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"solver": "gd", "rank": 1},
        {"ignore": (90, 60, 30, 30), "plate": texture().astype(np.uint8)},
        {"fps": 1, "absorb_after": 30, "start": 5},
    ],
    ids=["plain", "gd", "ignore and plate", "windows"],
)
@pytest.mark.parametrize("channels", [slice(None), 1], ids=["rgb", "grey"])
def test_noise_outside_the_sample_changes_no_background(channels, options):
    pixels = eventful_clip().pixels()[..., channels]
    report = assert_rests_on_the_sample(pixels, sample_rate=0.15, **options)
    assert report["bad_frames"] == [20]
    assert [one["first_frame"] for one in report["windows"] if one["new_shot"]][1:] == [70]


@settings(max_examples=15)
@given(
    st.integers(2, 30),
    st.integers(1, 40),
    st.integers(5, 40),
    st.sampled_from([(), (3,)]),
    st.sampled_from([np.uint8, np.uint16, np.float32]),
    st.sampled_from([1e-6, 0.003, 0.05, 0.6]),
    st.sampled_from(["adm", "gd", "pgrmc"]),
)
def test_nor_does_it_at_any_size_or_rate(count, height, width, channels, dtype, rate, solver):
    pixels = np.random.default_rng(count).integers(90, 110, (count, height, width, *channels))
    assert_rests_on_the_sample(pixels.astype(dtype), sample_rate=rate, solver=solver)


class Yuv(Source):
    def __init__(self, planes):
        super().__init__("yuv")
        height, width = planes[0].shape[1:]
        self.format = PixelFormat(width, height, "yuv", np.uint8, chroma_step=(2, 2))
        self.planes, self.fps, self.frame_count_hint = planes, 25.0, len(planes[0])

    def _pictures(self, start, end):
        for index, planes in enumerate(zip(*self.planes, strict=True)):
            yield Picture(index, index / 25, planes)


def test_a_colour_value_is_read_only_if_one_of_its_pixels_is_sampled():
    pixels, rng = Clip(80).walker().pixels()[:, :95, :127], np.random.default_rng(0)
    clean = Yuv([pixels[..., 0], pixels[:, ::2, ::2, 1], pixels[:, ::2, ::2, 2]])
    noisy = Yuv([rng.integers(0, 256, plane.shape, np.uint8) for plane in clean.planes])
    for index in range(80):
        y, x = np.divmod(sample_pixels(clean.format, index, 0.1, 0), 127)
        for source, target, step in zip(clean.planes, noisy.planes, (1, 2, 2), strict=True):
            target[index, y // step, x // step] = source[index, y // step, x // step]
    one, other = (
        fit_clip(Task(source, Settings(sample_rate=0.1), None, None, silent)).window(0)
        for source in (clean, noisy)
    )
    for index in (0, 79):
        planes = [fit.model.planes(fit.right[index], np.dtype("f4")) for fit in (one, other)]
        assert all(map(np.array_equal, *planes))
    assert np.abs(planes[0][2] - texture()[:95:2, :127:2, 2]).mean() < 1


@pytest.mark.parametrize("rate", [0.0005, 0.05, 1.0])
def test_a_given_rate_is_the_rate_observed_and_reported(rate):
    result = vidsep.separate(Clip(80).walker().pixels(), sample_rate=rate)
    observed, report = observed_of(result), report_of(result)
    assert result.sample_rate == rate
    assert observed.mean() == pytest.approx(rate, abs=4 * np.sqrt(rate / observed.size))
    assert report["observed_share"] == pytest.approx(observed.mean())
    assert (report["sampling"], report["guide_frames"]) == ("independent", 0)
    assert not report["aligned"]


def test_samples_are_independent_of_their_neighbours_in_space_and_time():
    observed = observed_of(vidsep.separate(Clip(60).walker().pixels(), sample_rate=0.2))
    for axis in range(3):
        assert (observed & np.roll(observed, 1, axis)).mean() == pytest.approx(0.04, abs=0.001)


def test_a_seed_draws_the_pixels_that_it_drew_in_the_first_release():
    assert sample_pixels(PixelFormat(20, 10, "grey", np.uint8), 7, 0.03, 5).tolist() == [42, 52]


def test_more_samples_give_a_cleaner_plate():
    clip = Clip(200).walker()
    errors = [
        np.abs(vidsep.separate(clip.pixels(10), sample_rate=rate).plate - clip.scene).mean()
        for rate in (0.05, 1)
    ]
    assert errors[1] < 0.5 * errors[0]


def test_too_few_samples_warn_of_a_rate_that_does():
    clip = Clip(80).walker()
    result = vidsep.separate(clip.pixels(), sample_rate=0.01)
    (warning,) = result.warnings
    assert "too few samples" in warning
    never = ~observed_of(result).any(axis=0)
    assert f"the {100 * 0.99**80:.3g}% with none" in warning
    assert never.mean() == pytest.approx(0.99**80, abs=0.02)
    assert np.abs(result.plate - clip.scene)[never].mean() < 4  # the scene's own spread is 19
    enough = vidsep.separate(clip.pixels(), sample_rate=float(warning.split()[-3]))
    assert enough.warnings == []
    assert worst_error(enough.plate, clip.scene) < 8
    assert f_measure(masks_of(enough), clip.truth) > 0.97


def test_a_handful_of_samples_cannot_give_the_scene():
    clip = Clip(60).walker()
    result = vidsep.separate(clip.pixels(), sample_rate=1e-5)
    assert "too few samples" in result.warnings[0]
    assert np.abs(result.plate - clip.scene).mean() > 10


def test_the_automatic_rate_falls_with_length():
    short, long = (vidsep.separate(Clip(count).walker().pixels()) for count in (20, 600))
    assert short.sample_rate == 1
    assert long.sample_rate < 0.3
    assert observed_of(long).mean() == pytest.approx(long.sample_rate)


@pytest.mark.parametrize("rate", [None, 0.1])
def test_the_seed_decides_the_result_and_the_threads_do_not(rate):
    pixels = Clip(120).walker().pixels()
    one, three, other = (
        vidsep.separate(pixels, sample_rate=rate, jobs=jobs, seed=seed).frame(9).background
        for jobs, seed in [(1, 0), (3, 0), (1, 1)]
    )
    assert np.array_equal(one, three)
    assert not np.array_equal(one, other)
