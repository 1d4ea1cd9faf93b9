"""Boxes, circles, polygons and zones, from the user's words to pixels."""

import dataclasses

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vidsep
from vidsep.core.settings import Settings
from vidsep.pipeline.areas import shape_mask


@pytest.mark.parametrize(
    ("area", "shape"),
    [
        ("1,2,3,4", (1, 2, 3, 4)),
        ("10, 20, 5.5", (10, 20, 5.5)),
        ((0, 0, 9, 0, -4, 9), (0, 0, 9, 0, -4, 9)),
        ([(0, 0), (9, 0), (4, 9)], (0, 0, 9, 0, 4, 9)),
        (np.array([5, 6, 7]), (5, 6, 7)),
    ],
)
def test_a_shape_is_told_by_how_many_numbers_it_has(area, shape):
    checked = Settings(region=area, ignore=[area, area], zones={"nest": area})
    assert (checked.region, checked.ignore) == ((shape,), (shape, shape))
    assert checked.zones == {"nest": (shape,)}


@pytest.mark.parametrize(
    "area",
    ["1,2", "1,2,3,4,5", "1,2,x,4", "1 2 3 4", "(1,2),(3,4),(5,9)", "", "7", "1,2,nan", 7,
     [(1, 2), (3, 4)], "circle:1,2,3"],
)  # fmt: skip
def test_a_malformed_area_is_shown_the_right_forms(area):
    with pytest.raises(vidsep.SettingsError, match=r"x,y,w,h.*x,y,r.*x1,y1,x2,y2,x3,y3"):
        Settings(region=area)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"ignore": "5,5,0"}, "x,y,r, and needs a radius"),
        ({"ignore": "0,0,2,2,5,5"}, "one line"),
        ({"zones": "1,2,3,4"}, "NAME=AREA"),
        ({"zones": "=1,2,3,4"}, "needs a name"),
        ({"zones": {"a;b": (1, 2, 3)}}, "without ';'"),
        ({"zones": "nest=1,2"}, "zone nest must be a box"),
        ({"zones": {"nest": []}}, "zone nest must be a box"),
        ({"scale": "0.05"}, "such as 0.05cm"),
        ({"scale": 0.05}, "such as 0.05cm"),
        ({"scale": "0mm"}, "such as 0.05cm"),
        ({"count": 0}, "count must be"),
        ({"pad": -1}, "pad must be"),
        ({"min_duration": "soon"}, "min duration must be"),
    ],
)
def test_a_bad_value_is_named(keywords, words):
    with pytest.raises(vidsep.SettingsError, match=words):
        Settings(**keywords)


def test_checked_settings_pass_the_check_unchanged():
    checked = Settings(zones=["a=1,2,3", "b=m.png", "a=4,5,6,7"], scale="5e-2 µm", pad="0:02")
    described = dataclasses.replace(checked).describe()
    assert described["zones"] == {"a": [[1, 2, 3], [4, 5, 6, 7]], "b": ["m.png"]}
    assert (described["scale"], described["pad"]) == ([0.05, "µm"], 2)


def test_a_box_and_the_polygon_of_its_corners_are_the_same_pixels():
    box = shape_mask((3, 4, 10, 5), 20, 16)
    assert box.sum() == 50
    assert np.array_equal(box, shape_mask((3, 4, 13, 4, 13, 9, 3, 9), 20, 16))


def test_a_circle_has_its_area_and_centre():
    circle = shape_mask((30, 25, 20), 64, 48)
    assert circle.sum() == pytest.approx(np.pi * 20**2, rel=0.01)
    assert np.argwhere(circle).mean(axis=0).tolist() == [25, 30]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(-9, 30), st.integers(-9, 30)), min_size=3, max_size=7))
def test_a_polygon_holds_the_pixels_that_lie_inside_it(corners):
    mask = shape_mask(tuple(np.ravel(corners).tolist()), 20, 16)
    outline = np.array(corners, np.int32)
    for (y, x), inside in np.ndenumerate(mask):
        assert cv2.pointPolygonTest(outline, (x, y), False) in (0, 1 if inside else -1)


def test_a_zone_outside_the_picture_is_refused_before_the_fit():
    with pytest.raises(vidsep.InputError, match="zone nest circle 90,90,5 is outside its 32x24"):
        vidsep.separate(np.zeros((9, 24, 32), np.uint8), zones={"nest": (90, 90, 5)})
