import os
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from tests.media.rendering import assert_is_scene, contents, images, scene
from vidsep import InputError
from vidsep.media import is_image_name, is_video_name, open_source, read_image, write_png


def save_all(folder, frames, name="{}.png", **options):
    paths = [folder / name.format(index) for index in range(len(frames))]
    for path, frame in zip(paths, frames, strict=True):
        Image.fromarray(frame).save(path, **options)
    return paths


def noise(shape, dtype=np.uint8):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype)


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize(
    "suffix", ["png", "PNG", "bmp", "tif", "TIFF", "ppm", "JPG", "jpeg", "webp"]
)
def test_folders_are_read_in_natural_order(tmp_path, suffix, jobs):
    save_all(
        tmp_path,
        scene(),
        f"frame {{}}.{suffix}",
        **({} if "tif" in suffix.lower() else {"quality": 98}),
    )
    source = open_source(tmp_path, jobs=jobs)
    assert_is_scene(images(source), tolerance=3 if suffix in ("JPG", "jpeg", "webp") else 0)
    assert (source.fps, source.frame_count_hint, source.warnings) == (25, 12, [])


def test_order_ignores_letter_case_and_suffix(tmp_path):
    names = ["img1.png", "IMG2.BMP", "Img03.tif", "img10.png", "IMG10b.png"]
    for name, frame in zip(names, scene(5), strict=True):
        Image.fromarray(frame).save(tmp_path / name)
    np.testing.assert_array_equal(images(tmp_path), scene(5))


def test_fps_start_and_end(tmp_path):
    source = open_source(save_all(tmp_path, scene()), fps=10)
    found = [(picture.index, picture.time) for picture in source.pictures(0.1 + 0.2, 0.6)]
    assert found == [(3, 0.3), (4, 0.4), (5, 0.5)]
    assert list(source.pictures(5)) == []


def test_stray_files_are_passed_over(tmp_path):
    save_all(tmp_path, scene())
    for stray in ("Thumbs.db", ".DS_Store", "._0.png", "notes.txt", "clip.mp4"):
        (tmp_path / stray).write_bytes(b"\0\5\26\7 stray")
    (tmp_path / "old.png").mkdir()
    source = open_source(tmp_path)
    np.testing.assert_array_equal(images(source), scene())
    assert source.warnings == []


@pytest.mark.parametrize("name", ["[a] 12:30 %d", "кадры 画像", os.fsdecode(b"caf\xe9"), "a\nb"])
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_any_character_is_just_part_of_the_name(tmp_path, name, suffix):
    (tmp_path / name).mkdir()
    save_all(tmp_path / name, scene(3), f"{name}{{}}.{suffix}")
    source = open_source(str(tmp_path / name))
    np.testing.assert_array_equal(images(source), scene(3))
    assert source.name.isprintable()


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    [path] = save_all(tmp_path, scene(1), f"{{}}.{suffix}", exif=exif)
    with Image.open(path) as image:
        np.testing.assert_array_equal(read_image(path), ImageOps.exif_transpose(image))


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [(mode, suffix) for mode in ("RGBA", "P", "L", "1") for suffix in ("png", "bmp", "tif")]
    + [("LA", "png"), ("LA", "tif"), ("CMYK", "tif"), ("CMYK", "jpg")],
)
def test_alpha_palettes_and_other_modes(tmp_path, mode, suffix):
    image = Image.fromarray(scene(1)[0]).convert(mode)
    if "A" in mode:
        image.putalpha(100)
    image.save(tmp_path / f"a.{suffix}")
    expected = np.asarray(image.convert("L" if mode in ("L", "LA", "1") else "RGB"))
    found = read_image(tmp_path / f"a.{suffix}")
    assert (found.dtype, found.shape) == (np.uint8, expected.shape)
    assert np.abs(found.astype(int) - expected).mean() <= (2 if suffix == "jpg" else 0)


@pytest.mark.parametrize("channels", [(), (3,), (4,)])
def test_sixteen_bit_png_keeps_its_precision(tmp_path, channels):
    frames = noise((3, 9, 11, *channels), np.uint16)
    for index, frame in enumerate(frames):
        write_png(tmp_path / f"{index}.png", frame)
    found = images(tmp_path)
    assert found.dtype == np.uint16
    np.testing.assert_array_equal(found, frames[..., :3] if channels else frames)


def test_float_tiffs_and_twelve_bit_values_are_not_rescaled(tmp_path):
    for frames in (noise((3, 9, 11), np.uint16) >> 4, noise((3, 9, 11)) / np.float32(-7)):
        for index, frame in enumerate(frames):
            tifffile.imwrite(tmp_path / f"{index}.tif", frame)
        np.testing.assert_array_equal(images(tmp_path), frames, strict=True)


def test_content_decides_the_format_not_the_suffix(tmp_path):
    save_all(tmp_path, scene(2), "{}.jpg", format="png")
    np.testing.assert_array_equal(images(tmp_path), scene(2))


def test_grey_files_among_colour_ones_become_colour(tmp_path):
    frames = scene(4)
    save_all(tmp_path, [frames[0, ..., 0], *frames[1:]])
    frames[0] = frames[0, ..., :1]
    np.testing.assert_array_equal(images(tmp_path), frames)


def test_a_rare_colour_file_among_grey_ones_becomes_grey(tmp_path):
    frames = list(noise((130, 4, 5)))
    save_all(tmp_path, [frames[0], np.dstack([frames[1]] * 3), *frames[2:]])
    source = open_source(tmp_path)
    np.testing.assert_array_equal(images(source), frames)
    assert "read as grey" in source.warnings[0]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "tif"])
def test_damaged_files_leave_the_others_their_numbers(tmp_path, capfd, suffix, jobs):
    paths = save_all(tmp_path, noise((8, 48, 64, 3)), f"{{}}.{suffix}")
    clean = images(tmp_path)
    paths[0].write_bytes(b"")
    paths[3].write_text("not an image")
    for index in (4, 7):
        paths[index].write_bytes(paths[index].read_bytes()[:1000])
    source = open_source(tmp_path, jobs=jobs)
    np.testing.assert_array_equal(images(source), clean[[1, 1, 2, 2, 2, 5, 6]])
    left_out, replaced = warnings = source.warnings
    assert f"1 of 8 frames could not be read and are left out, starting with 7.{suffix}" in left_out
    assert f"3 of 7 frames could not be read, starting with frame 0 (0.{suffix})" in replaced
    assert contents(source.pictures(4 / 25)) == contents(source.pictures())[4:]
    assert source.warnings == warnings
    assert capfd.readouterr().err == ""


def test_one_readable_image_is_one_frame(tmp_path):
    paths = save_all(tmp_path, scene(3))
    paths[0].write_bytes(b"")
    paths[2].write_bytes(b"")
    np.testing.assert_array_equal(images(tmp_path), scene(3)[1:2])
    np.testing.assert_array_equal(images(paths[1]), scene(3)[1:2])


def test_folders_that_cannot_serve_are_refused_with_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"holds no PNG.* images$"):
        open_source(tmp_path)
    (tmp_path / "a.mp4").touch()
    with pytest.raises(InputError, match="vidsep batch"):
        open_source(tmp_path)
    (tmp_path / "0.png").touch()
    (tmp_path / "1.png").touch()
    with pytest.raises(InputError, match=r"none of its 2 images .*0.png: the file is empty"):
        open_source(tmp_path)
    save_all(tmp_path, [*scene(2), scene(1, 40, 40)[0]])
    with pytest.raises(InputError, match=r"frame 2 \(2.png\) is 40x40, .* is 64x48"):
        images(tmp_path, jobs=2)
    write_png(tmp_path / "2.png", noise((48, 64, 3), np.uint16))
    with pytest.raises(InputError, match=r"frame 2 \(2.png\) is 16-bit, .* is 8-bit"):
        images(tmp_path)
    tifffile.imwrite(tmp_path / "0 stack.tif", scene(5))
    with pytest.raises(InputError, match=r"0 stack.tif: this is a stack"):
        images(tmp_path)


def test_an_image_over_the_limit_is_refused_from_its_header(tmp_path):
    [path] = save_all(tmp_path, scene(1))
    data = bytearray(path.read_bytes())
    data[16:24] = struct.pack(">II", 50_000, 40_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"0.png: frames of 50000x40000 pixels are too large"):
        open_source(tmp_path)


def test_names_by_suffix():
    assert all(map(is_video_name, ["a.MP4", "b/a.mts", "a.h264", "a.gif", "a.npy"]))
    assert not any(map(is_video_name, ["._a.mp4", "a.m3u8", "a.png", "mp4", "a.mp4.txt"]))
    assert all(map(is_image_name, ["a.JPEG", "a.tif", "a.b.png"]))
    assert not any(map(is_image_name, ["._a.png", "Thumbs.db", "a.gif"]))
