"""Each file that a batch meets ends in a row or in a message."""

import numpy as np
import pytest
import tifffile

import vidsep
from tests.media.rendering import numbered, write_ome_set
from tests.media.stills import write_stills
from tests.outputs.clips import read_table, render, write_video
from vidsep.batches.find import search
from vidsep.batches.marks import size_warnings
from vidsep.batches.passed_over import LOOSE_STILL, NOT_FOOTAGE, describe
from vidsep.cli import run
from vidsep.core.settings import Settings
from vidsep.media import open_source


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card").mkdir()
    (tmp_path / "card/a.mp4").touch()
    return tmp_path / "card"


def found(top, *inputs):
    clips, passed_over = search(inputs or [top], top.parent / "out")
    names = [path.relative_to(top).as_posix() for path in (*clips, *passed_over)]
    return names[: len(clips)], names[len(clips) :]


def cut_stack(path, length):
    """Its pages do not say how many there are."""
    with tifffile.TiffWriter(path) as stack:
        for page in np.zeros((5, 32, 32), np.uint8):
            stack.write(page, metadata=None)
    path.write_bytes(path.read_bytes()[:length])


@pytest.mark.parametrize("length", [0, 3, 8, 100, 600, 1250, 1300])
def test_a_tiff_that_is_cut_short_is_a_clip(card, length):
    cut_stack(card / "b.tif", length)
    assert found(card) == found(card, card / "*") == (["a.mp4", "b.tif"], [])
    (card / "a.mp4").unlink()
    assert found(card) == (["b.tif"], [])
    with pytest.raises(vidsep.InputError, match=r"empty|cut short|cannot be read|not a "):
        vidsep.separate(card / "b.tif")


def test_a_damaged_frame_stays_in_its_folder(tmp_path):
    for name in "123":
        tifffile.imwrite(tmp_path / f"{name}.tif", np.zeros((8, 8), np.uint8))
    (tmp_path / "2.tif").write_bytes(b"")
    assert found(tmp_path) == (["."], [])


def test_an_ome_set_whose_first_file_is_empty_is_one_clip(tmp_path):
    paths = write_ome_set(tmp_path, numbered(1, 4, 1, 1), lambda s, t, z, c: f"{t}.ome.tif")
    paths[0].write_bytes(b"")
    assert found(tmp_path) == (["1.ome.tif"], [])


@pytest.mark.parametrize("suffix", [".JPG", ".png", ".tif", ".webp"])
def test_a_cameras_stills_are_a_clip_however_they_are_named(card, suffix):
    stills = write_stills(card, [0, 1, 2], suffix=suffix)
    stills[1].write_bytes(b"")
    for inputs in ([card], [card / "*"], [card / "a.mp4", *stills], [card, card / "IMG*"]):
        assert found(card, *inputs) == (["a.mp4", "."], [])


def test_a_stack_is_no_frame_of_the_stills_beside_it(tmp_path):
    write_stills(tmp_path, [0, 1, 2], suffix=".tif")
    tifffile.imwrite(tmp_path / "stack.tif", np.zeros((5, 8, 8), np.uint8))
    assert found(tmp_path) == (["stack.tif", "."], [])
    source = open_source(tmp_path)
    assert (len(list(source.pictures())), source.warnings) == (3, [])


def test_stills_in_subfolders_and_whatever_else_is_there(card):
    write_stills(card / "100", [0, 1])
    write_stills(card / "101", [5])
    write_stills(card / "plain", [None] * 2)
    for name in ("100/map.png", "notes.txt", "b.cine", ".hidden"):
        (card / name).touch()
    clips, passed_over = found(card)
    assert clips == ["a.mp4", "100"]
    assert set(passed_over) == {
        "100/map.png", "101/IMG_0000.JPG", "plain/IMG_0000.JPG", "plain/IMG_0001.JPG",
        "notes.txt", "b.cine",
    }  # fmt: skip
    assert "plain/IMG_0000.JPG" not in found(card, card, card / "plain")[1]


def test_a_pattern_does_not_bring_in_the_stills_that_it_leaves_out(card):
    write_stills(card, [0, 1, 2])
    assert found(card, card / "*[014].*[4G]")[1] == ["IMG_0000.JPG", "IMG_0001.JPG"]


def test_a_long_list_is_counted(tmp_path):
    files = {tmp_path / f"{n}.txt": NOT_FOOTAGE for n in range(7)}
    assert describe(files | {tmp_path / "a.png": LOOSE_STILL}, tmp_path) == [
        f"passed over 7 files that are {NOT_FOOTAGE}: 0.txt, 1.txt, 2.txt, 3.txt, 4.txt and 2 more",
        f"passed over 1 file that is {LOOSE_STILL}: a.png",
    ]


def test_the_command_accounts_for_a_whole_card(card, tmp_path, capsys):
    frames, out = render()[0], tmp_path / "out"
    write_video(card / "a.mp4")
    write_stills(card, range(20), frames[::2, :48])
    (card / "empty.tif").touch()
    (card / "notes.txt").touch()
    stated = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um", "axes": "TYX"}}
    tifffile.imwrite(card / "stack.tif", frames[..., 0], **stated)
    flags = ["-o", str(out), "--save", "plate", "--scale", "2cm", "--jobs", "1"]

    assert run(["batch", str(card), *flags]) == 1
    printed = capsys.readouterr()
    assert "4 clips: 3 separated, 0 skipped as finished, 1 failed." in printed.out
    assert "Passed over 1 other file" in printed.out
    for told in ("notes.txt", "empty.tif: the file is empty", "pixel size of 0.5 um", "is 96x48"):
        assert told in printed.err
    rows = {row["clip"]: row for row in read_table(out / "summary.csv")}
    assert (rows["card"]["frames"], rows["a.mp4"]["warnings"]) == ("20", "")
    assert "is 96x48, but 2 other clips are 96x64" in rows["card"]["warnings"]
    assert [row["path"] for row in read_table(out / "passed-over.csv")] == [str(card / "notes.txt")]

    (card / "notes.txt").unlink()
    again = vidsep.batch(card, out, outputs="plate", scale="2cm")
    assert [row["skipped"] for row in again] == [True, True, False, True]
    assert "is 96x48" in again[-1]["warnings"][-1]
    assert again.passed_over == {}
    assert not (out / "passed-over.csv").exists()


def test_a_table_of_the_users_is_not_replaced_by_the_list(card, tmp_path):
    (card / "notes.txt").touch()
    (tmp_path / "out").mkdir()
    (tmp_path / "out/passed-over.csv").write_text("mine\n")
    with pytest.raises(vidsep.OutputError, match=r"passed-over\.csv: already exists"):
        vidsep.batch(card, tmp_path / "out")


@pytest.mark.parametrize(
    "marks", [{"zones": "a=1,1,5"}, {"region": "1,1,5"}, {"ignore": "1,1,5"}, {"scale": "1mm"}, {}]
)
def test_marks_in_pixels_are_warned_of_on_another_size(marks):
    sizes = {"odd": (32, 24), "a": (64, 48), "b": (64, 48)}
    assert list(size_warnings(Settings(**marks), sizes)) == ["odd"] * len(marks)
    assert not size_warnings(Settings(**marks), {"a": (64, 48), "b": (64, 48)})


@pytest.mark.parametrize(("scale", "is_told"), [("500nm", False), ("0.5µm", False), ("1um", True)])
def test_a_scale_that_agrees_with_the_stack_is_not_warned_of(tmp_path, scale, is_told):
    stated = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um", "axes": "TYX"}}
    tifffile.imwrite(tmp_path / "a.tif", render()[0][:12, ..., 0], **stated)
    report = vidsep.separate(tmp_path / "a.tif", scale=scale).save(tmp_path / "out", "plate")
    assert any("overrides its own" in text for text in report["warnings"]) == is_told
