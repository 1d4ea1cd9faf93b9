import numpy as np
import psutil
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

from tests.media.rendering import images, scene
from vidsep import InputError
from vidsep.media import is_stack, open_source

GREY = np.random.default_rng(0).integers(0, 65536, (6, 20, 24), np.uint16)
COLOUR = scene(6)


@pytest.mark.parametrize(
    "frames", [GREY, COLOUR, GREY / np.float32(-3)], ids=["16", "rgb", "float"]
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metadata": None},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"imagej": True},
        {"imagej": True, "truncate": True, "byteorder": ">"},
        {"ome": True},
        {"compression": "lzw", "predictor": True},
        {"compression": "zlib", "tile": (16, 16)},
        {"compression": "packbits"},
    ],
    ids=str,
)
def test_tiff_stacks_are_exact(tmp_path, frames, options):
    tifffile.imwrite(tmp_path / "a.tif", frames, **options)
    source = open_source(tmp_path / "a.tif")
    np.testing.assert_array_equal(images(source), frames, strict=True)
    assert source.warnings == []
    assert is_stack(tmp_path / "a.tif")
    assert next(source.pictures(4 / 25)).index == 4


@pytest.mark.parametrize("count", [2, 3, 4])
def test_short_grey_stacks_are_not_taken_for_colour(tmp_path, count):
    # tifffile's long-standing default for three or four frames is one page of colour planes.
    options = {"photometric": "rgb", "planarconfig": "separate"} if count > 2 else {}
    for written in (options, {"imagej": True}):
        tifffile.imwrite(tmp_path / "a.tif", GREY[:count], **written)
        np.testing.assert_array_equal(images(tmp_path / "a.tif"), GREY[:count])
        assert is_stack(tmp_path / "a.tif")


def test_pages_written_one_by_one_with_thumbnails_between(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for frame in COLOUR:
            tiff.write(np.moveaxis(frame, 2, 0), photometric="rgb", planarconfig="separate")
            tiff.write(frame[::4, ::4], subfiletype=1)
    np.testing.assert_array_equal(images(tmp_path / "a.tif"), COLOUR)


@pytest.mark.parametrize(("axes", "kind"), [("TCYX", "imagej"), ("TCYX", "ome"), ("CTYX", "ome")])
def test_three_channel_pages_make_a_colour_frame(tmp_path, axes, kind):
    stored = np.moveaxis(COLOUR, 3, axes.index("C"))
    options = {kind: True, "photometric": "minisblack", "metadata": {"axes": axes}}
    tifffile.imwrite(tmp_path / "a.tif", stored, **options)
    np.testing.assert_array_equal(images(tmp_path / "a.tif"), COLOUR)


@pytest.mark.parametrize("axes", ["TCYX", "TZYX"])
def test_hyperstacks_are_refused_not_interleaved(tmp_path, axes):
    stack = GREY.reshape(3, 2, 20, 24)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": axes})
    with pytest.raises(InputError, match=rf"a.tif: .*T=3, {axes[1]}=2"):
        open_source(tmp_path / "a.tif")


def test_one_image_is_not_a_stack(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", COLOUR[0])
    (tmp_path / "b.tif").write_bytes(b"II*\0broken")
    assert not any(is_stack(tmp_path / name) for name in ("a.tif", "b.tif", "missing.tif"))
    with pytest.raises(InputError, match=r"b.tif: cannot be read"):
        open_source(tmp_path / "b.tif")


def save_with_pillow(path, frames):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest)


def save_compressed(path, frames):
    tifffile.imwrite(path, frames, compression="zlib")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", np.save),
        ("a.tif", tifffile.imwrite),
        ("a.tif", save_with_pillow),
        ("a.tif", save_compressed),
    ],
)
def test_a_stack_cut_short_gives_its_whole_frames(tmp_path, capfd, name, save):
    path = tmp_path / name
    save(path, GREY)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10 - 200])
    source = open_source(path)
    frames = images(source)
    assert len(frames) in (3, 4)
    np.testing.assert_array_equal(frames, GREY[: len(frames)])
    [warning] = source.warnings
    assert "cut short" in warning and f" {len(frames)} " in warning
    assert capfd.readouterr().err == ""


def test_a_damaged_page_is_replaced_by_the_one_before(tmp_path):
    save_compressed(tmp_path / "a.tif", GREY)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff, (tmp_path / "a.tif").open("r+b") as file:
        file.seek(tiff.pages[2].dataoffsets[0])
        file.write(bytes(50))
    source = open_source(tmp_path / "a.tif")
    np.testing.assert_array_equal(images(source), GREY[[0, 1, 1, 3, 4, 5]])
    assert "1 of 6 frames could not be read, starting with frame 2" in source.warnings[0]


@pytest.mark.parametrize("channels", [(), (1,), (3,), (4,)])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(
    "dtype", ["u1", "u2", ">u2", "i1", "i2", "i4", "u4", "i8", "f2", "f4", ">f4", "f8"]
)
def test_arrays_and_npy_files_of_any_numeric_type(tmp_path, dtype, order, channels):
    values = np.random.default_rng(0).integers(0, 128, (3, 5, 7, *channels))
    stored = np.asarray(values, dtype, order=order)
    np.save(tmp_path / "a.npy", stored)
    expected = {(): values, (1,): values[..., 0]}.get(channels, values[..., :3])
    working = {"u1": np.uint8, "u2": np.uint16, ">u2": np.uint16}.get(dtype, np.float32)
    for source in (open_source(stored), open_source(tmp_path / "a.npy")):
        np.testing.assert_array_equal(images(source), expected.astype(working), strict=True)
        for plane in next(source.pictures()).planes:
            assert plane.flags.c_contiguous and plane.flags.writeable
            assert not np.shares_memory(plane, stored)


def test_booleans_lists_and_views():
    np.testing.assert_array_equal(images(GREY > 999), (GREY > 999) * np.uint8(255), strict=True)
    np.testing.assert_array_equal(images(list(COLOUR)), COLOUR)
    np.testing.assert_array_equal(images(COLOUR[::-1, ::2, :, ::-1]), COLOUR[::-1, ::2, :, ::-1])


def test_values_that_are_not_numbers_are_filled_so_as_to_look_still():
    clean = np.tile(np.arange(20, dtype=np.float32).reshape(4, 5), (6, 1, 1))
    frames = clean.astype(np.float64)
    frames[0, 1, 1], frames[2, 2, 2], frames[4] = np.inf, 1e300, np.nan
    frames[:, 0, 0] = np.nan
    source = open_source(frames)
    clean[:, 0, 0] = np.median(np.delete(np.arange(20), [0, 6]))
    np.testing.assert_array_equal(images(source), clean)
    assert source.warnings == [
        "the array: NaN, infinite or no-data values in 6 frames were filled in"
    ]
    assert np.isnan(frames[4]).all()


@given(arrays.arrays(np.float32, st.tuples(*[st.integers(1, 6)] * 3)))
def test_planes_are_finite_and_keep_every_ordinary_value(frames):
    finite = np.isfinite(frames)
    if not finite.any():
        with pytest.raises(InputError, match="every value is NaN"):
            images(frames)
        return
    found = images(frames)
    assert np.isfinite(found).all()
    ordinary = np.abs(frames) < 1e9  # a larger one may be a no-data value
    np.testing.assert_array_equal(found[ordinary], frames[ordinary])


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        (GREY[0], "one frame"),
        (COLOUR[0], "one frame"),
        (np.moveaxis(COLOUR, 3, 1), "neither"),
        (GREY[:0], "empty"),
        (GREY.astype(complex), "not pixels"),
        (np.broadcast_to(np.uint8(0), (2, 9000, 9000)), "too large"),
        ([GREY[0], GREY[1, 1:]], "differ in shape"),
        (None, "a path or an array"),
        ("", "empty"),
    ],
)
def test_arrays_that_are_not_frames_are_refused(frames, cause):
    with pytest.raises(InputError, match=cause):
        open_source(frames)


def test_npy_files_are_never_unpickled(tmp_path):
    class Telltale:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    np.save(tmp_path / "a.npy", np.full((2, 2, 2), Telltale()), allow_pickle=True)
    with pytest.raises(InputError, match=r"a.npy: values of type object"):
        open_source(tmp_path / "a.npy")
    assert not (tmp_path / "unpickled").exists()


def test_memory_does_not_grow_with_the_length_of_an_npy_file(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.uint8, (800, 500, 500))  # sparse, 200 MB
    process = psutil.Process()
    resident = [process.memory_info().rss for _ in open_source(tmp_path / "a.npy").pictures()]
    assert len(resident) == 800
    assert resident[-1] - resident[0] < 30e6
