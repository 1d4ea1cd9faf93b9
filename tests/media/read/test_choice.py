import av
import numpy as np
import pytest
import tifffile
from PIL import Image

import vidsep
from tests.media.rendering import images, numbered, render, scene
from vidsep import InputError
from vidsep.media import open_source, stack_choices


def write(path, stack, axes, kind="ome", **metadata):
    options = {"photometric": "minisblack", "metadata": {"axes": axes, **metadata}}
    tifffile.imwrite(path, stack, **options, **({kind: True} if kind else {}))
    return path


def refusal(source, **choice):
    with pytest.raises(InputError) as raised:
        open_source(source, **choice)
    return str(raised.value)


@pytest.mark.parametrize(
    ("kind", "axes"),
    [("imagej", "TZC"), ("ome", "TZC"), ("ome", "CTZ"), ("ome", "ZCT"), ("", "CZT")],
)
def test_a_hyperstack_gives_the_chosen_slice_and_channel(tmp_path, kind, axes):
    stack = numbered(5, 3, 2)
    stored = stack.transpose(*map("TZC".index, axes), 3, 4)
    path = write(tmp_path / "a.tif", stored, f"{axes}YX", kind)
    for z, c in np.ndindex(3, 2):
        np.testing.assert_array_equal(images(path, series=z, channel=c), stack[:, z, c])
    assert "3 series" in refusal(path, channel=0) and "Z=2" in refusal(path)
    assert refusal(path, series=0).endswith("--channel")


def test_refusals_list_what_there_is(tmp_path):
    path = write(tmp_path / "a.tif", numbered(5, 2), "TCYX", Channel={"Name": ["DAPI", "GFP"]})
    held = "it holds 2 channels (0: DAPI, 1: GFP) in a stack of T=5, C=2; choose one with --channel"
    assert refusal(path) == f"{path}: {held}"
    assert refusal(path, channel=2) == f"{path}: there is no channel 2; {held}"
    assert refusal(path, series=1) == f"{path}: there is no series 1; it holds only series 0"
    assert stack_choices(path) == {"channel": ["DAPI", "GFP"]}
    many = write(tmp_path / "b.tif", numbered(2, 40), "TCYX")
    assert "9, 10, ..., 39)" in refusal(many)


def test_positions_are_never_joined(tmp_path):
    left, right = numbered(5), numbered(2, 4)[..., :16]
    path = tmp_path / "a.ome.tif"
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(left, metadata={"axes": "TYX", "Name": "left"})
        metadata = {"axes": "CTYX", "Name": "right", "TimeIncrement": 2}
        tiff.write(right, photometric="minisblack", metadata=metadata)
    assert "2 series (0: left, 1: right)" in refusal(path)
    np.testing.assert_array_equal(images(path, series=0), left)
    np.testing.assert_array_equal(images(path, series=1, channel=1), right[1])
    assert open_source(path, series=1, channel=1).fps == 0.5
    assert stack_choices(path, 1) == {"series": ["left", "right"], "channel": ["", ""]}


def test_stills_are_not_positions(tmp_path):
    frames = numbered(5)
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        tiff.write(frames, metadata={"axes": "TYX"})
        tiff.write(frames[0, :8, :8], metadata={"Name": "label"})
    with tifffile.TiffWriter(tmp_path / "b.ome.tif") as tiff:
        for frame in frames:
            tiff.write(frame)
    for name in ("a.ome.tif", "b.ome.tif"):
        np.testing.assert_array_equal(images(tmp_path / name), frames)


@pytest.mark.parametrize("count", [2, 4, 5])
@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_a_pages_samples_are_channels(tmp_path, count, planar):
    stack = numbered(5, count)
    stored = np.moveaxis(stack, 1, 3) if planar == "contig" else stack
    options = {"photometric": "minisblack", "planarconfig": planar}
    tifffile.imwrite(tmp_path / "a.tif", stored, extrasamples=[0] * (count - 1), **options)
    assert f"holds {count} channels" in refusal(tmp_path / "a.tif")
    np.testing.assert_array_equal(images(tmp_path / "a.tif", channel=count - 1), stack[:, -1])


def test_a_channel_beside_the_colours_is_not_dropped_in_silence(tmp_path):
    stack = np.moveaxis(numbered(5, 4), 1, 3)
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="rgb", extrasamples=[0])
    source = open_source(tmp_path / "a.tif")
    np.testing.assert_array_equal(images(source), stack[..., :3])
    assert "--channel" in source.warnings[0]
    np.testing.assert_array_equal(images(tmp_path / "a.tif", channel=3), stack[..., 3])


def test_one_colour_can_be_chosen_from_stacks_folders_and_arrays(tmp_path):
    frames = scene(5)
    (tmp_path / "folder").mkdir()
    for index, frame in enumerate(frames):
        Image.fromarray(frame).save(tmp_path / f"folder/{index}.png")
    np.save(tmp_path / "a.npy", frames)
    tifffile.imwrite(tmp_path / "a.tif", frames)
    pages = write(tmp_path / "b.tif", np.moveaxis(frames, 3, 1), "TCYX", "imagej")
    plain = [tmp_path / name for name in ("folder", "a.npy", "a.tif")]
    for source in (frames, pages, *plain):
        np.testing.assert_array_equal(images(source, channel=1, series=0), frames[..., 1])
        assert "there is no channel 3" in refusal(source, channel=3)
        assert "there is no series 1" in refusal(source, series=1)
    assert [stack_choices(path) for path in plain] == [{}] * 3
    assert "holds 2 channels" in refusal(frames[..., :2])


def test_a_folder_of_images_with_a_page_for_each_channel(tmp_path):
    stack = numbered(4, 2)
    for index, frame in enumerate(stack):
        write(tmp_path / f"{index}.tif", frame, "CYX", "imagej")
    assert "holds 2 channels" in refusal(tmp_path)
    np.testing.assert_array_equal(images(tmp_path, channel=1), stack[:, 1])


def test_a_video_has_a_series_for_each_stream(tmp_path):
    def small_first(container):
        stream = container.add_stream("ffv1", 25, width=32, height=24)
        frames = [av.VideoFrame.from_ndarray(frame, "rgb24") for frame in scene(12, 24, 32)]
        return lambda: [container.mux(stream.encode(frame)) for frame in (*frames, None)]

    path = render(tmp_path / "a.mkv", scene(), before=small_first)
    [warning] = open_source(path).warnings
    assert "2 video streams (0: 32x24, 1: 64x48), of which 1 was read" in warning
    assert images(path, series=0).shape == (12, 24, 32, 3)
    assert stack_choices(path) == {"series": ["32x24", "64x48"]}
    assert "there is no series 2" in refusal(path, series=2)
    assert "this is a video" in refusal(path, channel=1)


def test_separate_passes_the_choice_on(tmp_path):
    stack = np.broadcast_to(numbered(2, 2), (6, 2, 2, 20, 24))
    path = write(tmp_path / "a.tif", stack, "TZCYX")
    first = next(iter(vidsep.separate(path, series=1, channel=1)))
    np.testing.assert_array_equal(first.image, stack[0, 1, 1])
