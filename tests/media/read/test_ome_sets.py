import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.media.rendering import images, numbered, write_ome_set
from vidsep import InputError
from vidsep.media import open_source

TIMES = numbered(1, 6, 1, 1)
FRAMES = TIMES[0, :, 0, 0]


def per_time(s, t, z, c):
    return f"t{t}.ome.tif"


@pytest.mark.parametrize("companion", [False, True])
@pytest.mark.parametrize("length", [1, 2, 4])
def test_a_set_split_in_time_is_one_clip_from_its_folder_or_any_file(tmp_path, length, companion):
    def backwards(s, t, z, c):
        return f"{9 - t // length}.ome.tif"

    paths = write_ome_set(
        tmp_path, TIMES, backwards, companion=companion, fields='TimeIncrement="4"'
    )
    for given_path in (tmp_path, paths[0], paths[-1]):
        source = open_source(given_path)
        np.testing.assert_array_equal(images(source), FRAMES)
        assert (source.fps, source.warnings) == (0.25, [])
        assert set(paths) <= set(source.files)


@given(split=st.sets(st.sampled_from(range(4))), place=st.tuples(*[st.integers(0, 1)] * 3))
def test_any_split_gives_the_chosen_planes(tmp_path_factory, split, place):
    stack, (well, z, channel) = numbered(2, 3, 2, 2), place

    def file_of(*at):
        return "".join(f"{at[axis]}_" for axis in sorted(split)) + "a.ome.tif"

    path = write_ome_set(tmp_path_factory.mktemp("set"), stack, file_of)[-1]
    found = images(path, series=2 * well + z, channel=channel)
    np.testing.assert_array_equal(found, stack[well, :, z, channel])


@pytest.mark.parametrize(("axis", "flag"), [(0, "series"), (2, "series"), (3, "channel")])
def test_naming_a_file_chooses_what_it_holds(tmp_path, axis, flag):
    shape = [1, 4, 1, 1]
    shape[axis] = 3
    stack = numbered(*shape)
    paths = write_ome_set(tmp_path, stack, lambda *at: f"{at[axis]}.ome.tif")
    for number, path in enumerate(paths):
        source = open_source(path)
        np.testing.assert_array_equal(images(source), stack.take(number, axis).squeeze())
        assert source.warnings == []
    with pytest.raises(InputError, match=f"holds 3 .*--{flag}$"):
        open_source(tmp_path)
    np.testing.assert_array_equal(images(tmp_path, **{flag: 2}), images(paths[2]))


def test_missing_files_are_reported(tmp_path):
    paths = write_ome_set(tmp_path, TIMES, per_time)
    for lost in (2, 5):
        paths[lost].unlink()
    source = open_source(paths[0])
    np.testing.assert_array_equal(images(source), FRAMES[[0, 1, 1, 3, 4]])
    short, gap = source.warnings
    assert "only 5 of its 6 frames could be read: t5.ome.tif is missing" in short
    assert "frame 2 (t2.ome.tif)" in gap


def test_a_renamed_file_is_still_read(tmp_path):
    stack = numbered(2, 4, 1, 1)
    [path] = write_ome_set(tmp_path, stack, lambda *_: "a.ome.tif")
    renamed = path.rename(tmp_path / "b.tif")
    np.testing.assert_array_equal(images(renamed, series=1), stack[1, :, 0, 0])


def test_metadata_is_not_followed_out_of_the_folder(tmp_path):
    def file_of(s, t, z, c):
        return "a.ome.tif" if t < 3 else "../b.ome.tif"

    source = open_source(write_ome_set(tmp_path / "inside", TIMES, file_of)[0])
    np.testing.assert_array_equal(images(source), FRAMES[:3])
    assert "3 of its 6 frames" in source.warnings[0]


def test_a_list_of_a_sets_files_is_read_as_listed(tmp_path):
    paths = write_ome_set(tmp_path, TIMES, per_time)
    np.testing.assert_array_equal(images(paths[::2]), FRAMES[::2])


def test_metadata_that_is_not_well_formed_still_keeps_channels_apart(tmp_path):
    stack = numbered(1, 4, 1, 2)
    [path] = write_ome_set(tmp_path, stack, lambda *_: "a.ome.tif", planes="R & D")
    np.testing.assert_array_equal(images(path, channel=1), stack[0, :, 0, 1])
