from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vidsep.media import PixelFormat, black_out, side_by_side

HD = PixelFormat(2, 2, "yuv", np.uint8, chroma_step=(2, 2), matrix=1)


@st.composite
def pictures(draw):
    """A format, and random planes in it."""
    size = draw(st.integers(1, 40)), draw(st.integers(1, 9))
    kind, bits = draw(st.sampled_from(["yuv", "rgb", "grey"])), draw(st.sampled_from([8, 10, 16]))
    format = PixelFormat(*size, kind, np.uint8 if bits == 8 else np.uint16)
    if kind == "yuv":
        format = replace(
            format,
            chroma_step=draw(st.tuples(st.integers(1, 2), st.integers(1, 2))),
            bits=bits,
            full_range=draw(st.booleans()),
            matrix=draw(st.sampled_from([1, 2, 6, 9])),
        )
    random = np.random.default_rng(0)
    shapes = [(-(-size[1] // rows), -(-size[0] // columns)) for rows, columns in format.plane_steps]
    return format, tuple(random.integers(0, 2**bits, shape, format.dtype) for shape in shapes)


@pytest.mark.parametrize(
    ("matrix", "yuv", "rgb"),
    [
        (1, (16, 128, 128), (0, 0, 0)),
        (1, (235, 128, 128), (255, 255, 255)),
        (1, (63, 102, 240), (255, 0, 0)),
        (1, (32, 240, 118), (0, 0, 255)),
        (6, (81, 90, 240), (255, 0, 0)),
        (2, (145, 54, 34), (0, 255, 0)),
    ],
)
def test_the_standards_primary_colours(matrix, yuv, rgb):
    format = replace(HD, matrix=matrix)
    planes = tuple(np.full((n, n), v, np.uint8) for n, v in zip((2, 1, 1), yuv, strict=True))
    np.testing.assert_allclose(format.to_image(planes)[1, 1], rgb, atol=1)
    inverse = format.from_image(np.full((2, 2, 3), rgb, np.uint8))
    np.testing.assert_allclose([plane[0, 0] for plane in inverse], yuv, atol=0.51)


@given(pictures())
def test_the_image_is_the_float_image_rounded(picture):
    format, planes = picture
    for given_planes in (planes, tuple(plane + np.float32(0.3) for plane in planes)):
        image, exact = format.to_image(given_planes), format.to_float_image(given_planes)
        assert (image.dtype, exact.dtype) == (format.dtype, np.float32)
        assert image.shape[:2] == (format.height, format.width)
        np.testing.assert_array_equal(image, np.rint(exact))
        assert not any(np.shares_memory(exact, plane) for plane in given_planes)


def test_a_large_picture_converts_as_its_pixels_do():
    format = replace(HD, width=1001, height=333)
    random = np.random.default_rng(0)
    shapes = [(333, 1001), (167, 501), (167, 501)]
    luma, blue, red = planes = tuple(random.integers(0, 256, shape, np.uint8) for shape in shapes)
    y = (luma - 16.0) * 255 / 219
    cb, cr = ((np.kron(p, np.ones((2, 2)))[:333, :1001] - 128) * 255 / 224 for p in (blue, red))
    expected = np.dstack([y + 1.5748 * cr, y - 0.187324 * cb - 0.468124 * cr, y + 1.8556 * cb])
    np.testing.assert_allclose(format.to_float_image(planes), expected.clip(0, 255), atol=1e-3)


@given(pictures())
def test_from_image_inverts_to_image_and_to_opponent_gives_luma(picture):
    format, planes = picture
    # Pulled towards mid-grey, so that no colour is clipped.
    middle = 2.0 ** ((format.bits if format.kind == "yuv" else 8) - 1)
    planes = tuple((middle + (plane - middle) / 5).astype(np.float32) for plane in planes)
    image = format.to_float_image(planes)
    for found, plane in zip(format.from_image(image), planes, strict=True):
        np.testing.assert_allclose(found, plane, rtol=1e-4)
    grey = format.from_image(np.full(image.shape[:2], 51, np.uint8))
    opponent = format.to_opponent @ (np.array([plane[0, 0] for plane in grey]) - format.black)
    expected = [np.iinfo(format.dtype).max / 5, 0, 0]
    np.testing.assert_allclose(opponent, expected[: len(planes)], atol=0.05)


@given(pictures())
def test_black_out_keeps_the_masked_pixels_exactly(picture):
    format, planes = picture
    mask = np.random.default_rng(1).random((format.height, format.width)) < 0.2
    kept = black_out(format, planes, mask)
    np.testing.assert_array_equal(format.to_image(kept)[mask], format.to_image(planes)[mask])
    assert np.all(kept[0][~mask] == format.black[0])
    assert not format.to_image(black_out(format, planes, mask & False)).any()


def test_black_is_the_bottom_of_the_display_range_for_signed_values():
    format, plane = PixelFormat(2, 1, "grey", np.float32), np.float32([[3, 4]])
    [kept] = black_out(format, (plane,), np.array([[True, False]]), display_range=(-5, 5))
    assert kept.tolist() == [[3, -5]]


@given(pictures())
def test_side_by_side_keeps_each_picture_whole(picture):
    format, planes = picture
    wide, joined = side_by_side(format, [planes] * 3)
    for panel in np.split(wide.to_image(joined), 3, axis=1):
        np.testing.assert_allclose(panel[:, : format.width], format.to_image(planes), atol=1)


def test_pictures_too_wide_for_a_row_are_stacked():
    format = PixelFormat(7680, 2, "grey", np.uint8)
    tall, _ = side_by_side(format, [(np.zeros((2, 7680), np.uint8),)] * 3)
    assert (tall.width, tall.height) == (7680, 6)
