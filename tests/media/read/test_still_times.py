"""Stills take their times from EXIF."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from PIL.ExifTags import IFD, Base

from tests.media.stills import DAWN, write_stills
from vidsep.media import open_source
from vidsep.media.read.exif import taken_at
from vidsep.media.read.still_times import still_times


def times_of(source):
    return [picture.time for picture in source.pictures()]


@pytest.mark.parametrize(
    ("seconds", "times", "interval", "warning"),
    [
        ([0, 1, 1, 2, 600, 600], [0, 1, 1.5, 2, 600, 600.5], 0.5, None),
        ([0.25, 0.5, 0.75, 99], [0, 0.25, 0.5, 98.75], 0.25, None),
        ([0, 300, 601, 900], [0, 300, 601, 900], 300, None),
        ([0, 40, 4000, 4700, 30_000], [0, 40, 4000, 4700, 30_000], 1, None),
        ([None, 1, None, 3, 500, 501], [0, 1, 2, 3, 500, 501], 1, "no EXIF time in 2 frames"),
        ([900, 901, 0, 1], [0, 1, 61, 62], 1, "go back at frame 2 (IMG_0002.JPG)"),
        ([5, 3, 4, 1, 0], np.arange(5) / 25, 0.04, "EXIF times are not used"),
        ([0, None, None, None], np.arange(4) / 25, 0.04, "EXIF times are not used"),
    ],
)
def test_times(tmp_path, seconds, times, interval, warning):
    write_stills(tmp_path, seconds)
    source = open_source(tmp_path)
    assert times_of(source) == pytest.approx(times)
    assert 1 / source.fps == pytest.approx(interval)
    assert [warning in text for text in source.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("suffix", [".JPG", ".png", ".tif", ".webp"])
def test_each_still_keeps_its_time_of_day_when_the_clock_goes_back(tmp_path, suffix):
    paths = write_stills(tmp_path, [900, 901, 0.5], suffix=suffix, OffsetTimeOriginal="+02:00")
    source = open_source(paths)
    told = [source.time_of_day(it.index, it.time).isoformat()[11:] for it in source.pictures()]
    assert told == ["06:15:00+02:00", "06:15:01+02:00", "06:00:00.500000+02:00"]


def test_a_rate_that_is_given_prevails(tmp_path):
    write_stills(tmp_path, [0, 1, 600])
    source = open_source(tmp_path, fps=10)
    assert (times_of(source), source.warnings) == ([0, 0.1, 0.2], [])
    assert source.time_of_day(2, 0.2) == DAWN + timedelta(seconds=600)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({Base.DateTime: "2024:05:06 06:00:00"}, DAWN),
        ({Base.DateTime: "2024:05:06 06:00:00", Base.Software: "an editor"}, None),
        ({IFD.Exif: {Base.DateTimeOriginal: "0000:00:00 00:00:00"}}, None),
        ({IFD.Exif: {Base.DateTimeOriginal: "    :  :     :  :  "}}, None),
        (b"Exif\0\0II*\0\x08\0\0\0\xff\xff", None),
    ],
)
def test_only_a_cameras_time_counts(tmp_path, tags, expected):
    exif = Image.Exif()
    exif.update({} if isinstance(tags, bytes) else tags)
    Image.new("L", (8, 8)).save(tmp_path / "a.jpg", exif=exif.tobytes() if exif else tags)
    assert taken_at(tmp_path / "a.jpg") == expected


def test_one_time_in_a_whole_series_is_not_believed():
    assert still_times([DAWN] * 100) is None


@given(st.lists(st.none() | st.sampled_from([0, 0, 0.1, 1, 1, 2, 3600, -5]), max_size=30))
def test_times_start_at_0_and_always_rise(steps):
    seconds = np.cumsum([step or 0 for step in steps], dtype=float)
    moments = [DAWN + timedelta(seconds=second) for second in seconds]
    known = [None if step is None else moment for step, moment in zip(steps, moments, strict=True)]
    if timed := still_times(known):
        assert (len(timed.times), timed.times[0]) == (len(steps), 0)
        assert np.diff(timed.times).min() > 0
