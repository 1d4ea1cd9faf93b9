"""The pieces that need no page."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from vidsep.core.settings import Settings
from vidsep.ui import pictures, words
from vidsep.ui.choices import Choices
from vidsep.ui.fields import Area
from vidsep.ui.jobs import Pace


def test_the_apps_defaults_are_the_librarys():
    assert Settings(**Choices().keywords()).describe() == Settings().describe()


@given(st.lists(st.integers(1, 9999), min_size=3, max_size=4))
def test_an_area_reads_back(numbers):
    area = Area("key", "zone", " , ".join(map(str, numbers)), " nest ")
    assert Settings(zones=[area.argument()]).zones == {"nest": (tuple(numbers),)}


@pytest.mark.parametrize("text", ["", "1,2", "1,2,0,4", "-1,2,3,4", "mask.png", "1,2,3,4.png"])
def test_other_text_is_no_area(text):
    with pytest.raises(vidsep.SettingsError):
        Area("key", "region", text).argument()


@given(st.text("`*a \n[]:"))
def test_no_text_can_leave_its_code_span(text):
    fence, _, rest = words.literal(text).partition(" ")
    assert set(fence) == {"`"}
    assert rest.index(fence) == len(rest) - len(fence)
    assert "\n" not in rest


def test_times_and_sizes():
    assert [words.clock(time) for time in (7.08, 59.96, 3723)] == ["0:07.1", "1:00.0", "1:02:03.0"]
    assert [words.duration(time) for time in (0.2, 600, 7500)] == ["1 s", "10 min", "2 h 5 min"]
    assert [words.percent(it) for it in (1, 0.20449, 1e-7)] == ["100%", "20.4%", "0.00001%"]
    assert [words.file_size(size) for size in (9, 2.5e6, 3e9)] == ["1 kB", "2.5 MB", "3.0 GB"]


def test_the_time_left_follows_the_recent_pace_of_one_stage():
    times = iter([0, *range(100, 121), 121])
    pace = Pace(lambda: next(times))
    pace.update("Reading", 0, 1000)
    assert pace.seconds_left is None
    for step in range(21):  # after 100 s of compiling, 10 frames a second
        pace.update("Reading", 10 * step, 1000)
    assert (pace.share, pace.seconds_left) == (0.2, 80)
    pace.update("Writing", 500, 1000)
    assert (pace.stage, pace.seconds_left) == ("Writing", None)


def test_deep_pictures_are_scaled_by_their_levels():
    shown = pictures.to_screen(np.array([[0, 1000, 4000, 60000]], np.uint16), (0, 4000))
    assert shown[0].tolist() == [[value] * 3 for value in (0, 64, 255, 255)]


def test_one_pixel_of_a_large_frame_still_shows():
    image, mask = np.zeros((2160, 3840), np.uint8), np.zeros((2160, 3840), bool)
    mask[1001, 2001] = True
    assert pictures.overlay(image, mask, pictures.BYTE_LEVELS)[364:367, 728:731].any()
    assert not image.any()
