"""Which clips a batch finds, and the folders that they get. No clip is opened."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from tests.media.rendering import numbered, write_ome_set
from vidsep import InputError
from vidsep.batches.find import search
from vidsep.batches.naming import name_folders
from vidsep.batches.stamp import clip_stamp

REPORT = {"format": 1, "frames": 1, "first_frame": 0, "files": [], "input": {}}


@pytest.fixture
def found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = """
        in/2.mp4 in/10.MOV in/notes.txt in/.hidden.mp4 in/._2.mp4 in/photo.jpg in/sub/a.mkv
        in/sub/deep/b.avi in/[old]/c.mp4 in/out/2/foreground.mp4 in/out/stray.mp4 in/out/summary.csv
        in/other-result/background.mp4 frames/1.png frames/2.png
    """
    for name in map(Path, names.split()):
        name.parent.mkdir(parents=True, exist_ok=True)
        name.touch()
    for result in ("in/out/2", "in/other-result"):
        Path(result, "report.json").write_text(json.dumps(REPORT))

    def found(*inputs):
        return [c.relative_to(tmp_path).as_posix() for c in search(inputs, Path("in/out")).clips]

    return found


EVERYTHING = ["in/2.mp4", "in/10.MOV", "in/[old]/c.mp4", "in/sub/a.mkv", "in/sub/deep/b.avi"]


def test_a_folder_gives_its_videos_but_no_output(found):
    assert found("in") == found("in/*") == EVERYTHING


def test_patterns(found):
    assert found("in/**/*.mp4") == ["in/2.mp4", "in/[old]/c.mp4"]
    assert found("in/[old]/*.mp4") == found("in/[old]") == ["in/[old]/c.mp4"]


def test_output_that_the_shell_names_is_passed_over(found):
    outputs = ["in/out", "in/out/2", "in/out/2/foreground.mp4", "in/out/summary.csv"]
    assert found("in/2.mp4", *outputs) == ["in/2.mp4"]
    with pytest.raises(InputError, match="never takes as input"):
        found("in/out")


def test_each_clip_comes_once_whatever_links_there_are(found):
    Path("in/sub/loop").symlink_to("..")
    Path("in/to-output").symlink_to("out")
    assert found("in", "in/sub/../2.mp4", "in/sub") == EVERYTHING


def test_stacks_and_named_image_folders_are_clips(found):
    tifffile.imwrite("in/sub/stack.tif", np.zeros((5, 8, 8), np.uint8))
    tifffile.imwrite("in/sub/still.tif", np.zeros((8, 8), np.uint8))
    assert found("in/sub", "frames") == [*EVERYTHING[3:], "in/sub/stack.tif", "frames"]


@pytest.mark.parametrize("companion", [False, True])
def test_an_ome_set_is_one_clip_however_it_is_named(tmp_path, companion):
    stack, folder = numbered(1, 4, 1, 1), tmp_path / "set"
    paths = write_ome_set(folder, stack, lambda s, t, z, c: f"{t}.ome.tif", companion=companion)
    for inputs in ([tmp_path], [folder], [folder / "*.tif"], paths[::-1], [paths[2]]):
        assert search(inputs, tmp_path / "out").clips == paths[:1]
    before = clip_stamp(paths[0])
    paths[3].write_bytes(paths[3].read_bytes() + b" ")
    assert clip_stamp(paths[0]) != before


def test_positions_in_files_of_their_own_are_clips_unless_one_is_chosen(tmp_path):
    write_ome_set(tmp_path, numbered(2, 3, 1, 1), lambda s, t, z, c: f"p{s}t{t}.ome.tif")
    firsts = [tmp_path / "p0t0.ome.tif", tmp_path / "p1t0.ome.tif"]
    assert search([tmp_path], tmp_path / "out").clips == firsts
    assert search([tmp_path], tmp_path / "out", series=1).clips == firsts[:1]


def test_an_input_that_gives_no_clip_is_kept_to_fail(found):
    inputs = ["missing.mp4", "in/*.webm", "in/notes.txt"]
    assert found(*inputs) == inputs


@pytest.mark.parametrize(
    ("clips", "folders"),
    [
        ("a/x.mp4 a/y.1.mp4", "x y.1"),
        ("a/x.mp4 b/x.mp4 b/y.mp4", "a-x b-x y"),
        ("a/x.mp4 a/x.avi", "x-mp4 x-avi"),
        ("a/cam/x.mp4 b/cam/X.mp4", "a-cam-x b-cam-X"),
        ("a/summary.csv.mp4 a/...mp4", "a-summary.csv clip"),
    ],
)
def test_folder_names(tmp_path, clips, folders):
    paths = [Path("/season", clip) for clip in clips.split()]
    names = name_folders(paths, tmp_path, {})
    assert [names[path] for path in paths] == folders.split()


parts = st.sampled_from(["a", "A", "a-a", "a-1", "a.b", ".a", "é" * 120])
paths = st.builds(
    lambda names, suffix: Path("/", *names[:-1], names[-1] + suffix),
    st.lists(parts, min_size=1, max_size=4),
    st.sampled_from([".mp4", ".MP4", ".avi"]),
)


@given(clips=st.lists(paths, unique=True, min_size=2, max_size=30))
def test_folders_never_collide_and_never_change(tmp_path_factory, clips):
    out = tmp_path_factory.mktemp("out")
    first = name_folders(clips[::2], out, {})
    reports = {name: {"batch": {"path": str(clip), "stamp": ""}} for clip, name in first.items()}
    names = name_folders(clips, out, reports)
    assert first.items() <= names.items()
    assert len({name.casefold() for name in names.values()}) == len(clips)
    assert all(len(name.encode()) <= 255 and name[0] != "." for name in names.values())
