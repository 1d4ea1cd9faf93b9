"""Files whose numbers are easily taken for something else."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tests.media.rendering import COLOURS, images, quarters, scene
from vidsep import InputError
from vidsep.media import read_image

LEVELS = np.random.default_rng(0).integers(0, 256, (5, 20, 24), np.uint8)
RAMP = np.arange(256)
LUTS = {
    "green": [0 * RAMP, RAMP, 0 * RAMP],
    "inverted": [255 - RAMP] * 3,
    "fire": [np.clip(3 * RAMP - 255 * at, 0, 255) for at in range(3)],
    "banded": [RAMP // 16 * 16, 255 - RAMP // 16 * 16, 0 * RAMP],
}


def write_palette(path, frames, colours, description="ImageJ=1.54f\nimages=5\nframes=5\n"):
    options = {"colormap": np.uint16(colours) * 257, "description": description, "metadata": None}
    tifffile.imwrite(path, frames, photometric="palette", **options)
    return path


@pytest.mark.parametrize("lut", LUTS)
def test_imagejs_lut_is_only_a_way_to_show_the_values(tmp_path, lut):
    path = write_palette(tmp_path / "a.tif", LEVELS, LUTS[lut])
    np.testing.assert_array_equal(images(path), LEVELS, strict=True)
    (tmp_path / "folder").mkdir()
    for index, frame in enumerate(LEVELS):
        write_palette(tmp_path / f"folder/{index}.tif", frame, LUTS[lut], "ImageJ=1.54f\n")
    np.testing.assert_array_equal(images(tmp_path / "folder"), LEVELS, strict=True)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_white_is_zero_inverts_only_outside_imagej(tmp_path, dtype):
    frames, options = LEVELS.astype(dtype), {"photometric": "miniswhite", "metadata": None}
    for description, expected in (("ImageJ=1.54f\nimages=5\n", frames), ("a scan", ~frames)):
        tifffile.imwrite(tmp_path / "a.tif", frames, description=description, **options)
        np.testing.assert_array_equal(images(tmp_path / "a.tif"), expected)


def test_palettes_that_are_colour_stay_colour(tmp_path):
    indexed = np.zeros((256, 3), np.uint8)
    indexed[:4] = COLOURS
    path = write_palette(tmp_path / "a.tif", LEVELS % 4, indexed.T)
    np.testing.assert_array_equal(images(path), COLOURS[LEVELS % 4])
    path = write_palette(tmp_path / "a.tif", LEVELS, LUTS["fire"], "another program")
    np.testing.assert_array_equal(images(path), np.transpose(LUTS["fire"])[LEVELS])


def ycbcr(rgb, red=0.299, blue=0.114, studio=False):
    luma = rgb @ [red, 1 - red - blue, blue]
    cb, cr = (rgb[..., 2] - luma) / (2 - 2 * blue), (rgb[..., 0] - luma) / (2 - 2 * red)
    gains, zeros = (
        (np.array([219, 224, 224]) / 255, [16, 128, 128]) if studio else (1, [0, 128, 128])
    )
    return np.rint(np.stack([luma, cb, cr], -1) * gains + zeros).astype(np.uint8)


@pytest.mark.parametrize("options", [{}, {"compression": "lzw"}, {"planarconfig": "separate"}])
def test_ycbcr_becomes_rgb(tmp_path, options):
    stored = ycbcr(scene(5))
    stored = np.moveaxis(stored, 3, 1) if "planarconfig" in options else stored
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="ycbcr", **options)
    np.testing.assert_allclose(images(tmp_path / "a.tif"), scene(5), atol=2)


def test_ycbcr_follows_its_own_coefficients_and_levels(tmp_path):
    tags = [(529, 5, 3, (2126, 10000, 7152, 10000, 722, 10000))]
    stored = ycbcr(scene(1)[0], 0.2126, 0.0722, studio=True)
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="ycbcr", extratags=tags)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        levels = (16, 1, 235, 1, 128, 1, 240, 1, 128, 1, 240, 1)
        tiff.pages.first.tags["ReferenceBlackWhite"].overwrite(levels)
    np.testing.assert_allclose(read_image(tmp_path / "a.tif"), scene(1)[0], atol=2)


def test_subsampled_ycbcr(tmp_path):
    blocks = ycbcr(scene(1)[0]).reshape(24, 2, 32, 2, 3).swapaxes(1, 2).reshape(24, 32, 4, 3)
    packed = np.concatenate([blocks[..., 0], blocks[:, :, 0, 1:]], -1)
    stored = np.resize(packed, (48, 64, 3))
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for _ in range(2):
            tiff.write(stored, photometric="ycbcr", metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        for page in tiff.pages:
            page.tags["YCbCrSubSampling"].overwrite((2, 2))
    np.testing.assert_allclose(images(tmp_path / "a.tif"), [scene(1)[0]] * 2, atol=2)


def test_jpeg_pages_are_converted_only_once(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", scene(5), compression="jpeg")
    Image.fromarray(scene(1)[0]).convert("YCbCr").save(tmp_path / "b.tif", compression="jpeg")
    for name in ("a.tif", "b.tif"):
        np.testing.assert_allclose(quarters(images(tmp_path / name)[0]), COLOURS, atol=6)


def test_lab_becomes_rgb(tmp_path):
    red = np.full((8, 8, 3), (138, 80, 67), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", red, photometric="cielab")
    np.testing.assert_allclose(read_image(tmp_path / "a.tif")[0, 0], (255, 0, 0), atol=40)


@given(
    form=st.sampled_from(
        [("P2", 1), ("P3", 3), ("P5", 1), ("P6", 3), *(("P7", n) for n in (1, 2, 3, 4))]
    ),
    maxval=st.integers(2, 300) | st.sampled_from([1023, 4095, 65535]),
    gap=st.sampled_from([" ", "\n", "\r\n", "\n# 12 made by hand\n"]),
)
def test_netpbm_keeps_its_values_at_any_maxval(tmp_path_factory, form, maxval, gap):
    magic, depth = form
    dtype = np.dtype(np.uint8 if maxval < 256 else np.uint16)
    values = np.random.default_rng(0).integers(0, maxval, (2, 5, 7, depth), dtype, endpoint=True)
    values[:, 0, 0] = min(maxval, 10)  # a first byte that looks like white space
    header = gap.join([magic, "7", "5", f"{maxval}\n"])
    if magic == "P7":
        header = f"P7\n# WIDTH 9\nWIDTH 7\nHEIGHT 5\nDEPTH {depth}\nMAXVAL {maxval}\nENDHDR\n"
    folder = tmp_path_factory.mktemp("netpbm")
    for index, frame in enumerate(values):
        data = frame.astype(dtype.newbyteorder(">")).tobytes()
        if magic in ("P2", "P3"):
            data = gap.join(map(str, frame.ravel())).encode()
        (folder / f"{index}.{'pam' if magic == 'P7' else 'pnm'}").write_bytes(
            header.encode() + data
        )
    expected = values[..., :3] if depth >= 3 else values[..., 0]
    np.testing.assert_array_equal(images(folder), expected, strict=True)


@pytest.mark.parametrize(
    "data", [b"P1 2 1 1 0", b"P4 2 1\n\x80", b"P2 2 1 1 0 1", b"P5 2 1 1\n\0\1"]
)
def test_netpbm_of_two_levels_is_black_and_white(tmp_path, data):
    (tmp_path / "a.pnm").write_bytes(data)
    assert read_image(tmp_path / "a.pnm").tolist() == [[0, 255]]


@pytest.mark.parametrize("data", [b"P5 2 2", b"P5 2 2 0\n1234", b"P5 2 2 255\n12", b"P2 2 1 9 1 x"])
def test_damaged_netpbm_is_refused(tmp_path, data):
    (tmp_path / "a.pgm").write_bytes(data)
    with pytest.raises(InputError, match=r"a\.pgm: "):
        read_image(tmp_path / "a.pgm")
