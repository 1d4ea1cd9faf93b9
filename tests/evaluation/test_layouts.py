"""Finding sequences and their truth goes by names alone, so these files are empty."""

import pytest

from vidsep import InputError, SettingsError
from vidsep.evaluation.datasets import find_sequences
from vidsep.evaluation.truth import find_truth


def touch(root, pattern, numbers=(0,)):
    for number in numbers:
        path = root / pattern.format(number)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def only(path):
    (sequence,) = find_sequences(path)
    truth = find_truth(sequence, sequence.frames())
    return sequence, {index: mask.name for index, mask in truth.masks.items()}, truth


def names(*paths):
    return [sequence.name for sequence in find_sequences(paths)]


@pytest.mark.parametrize("given", ["", "road", "road/input"])
def test_cdnet_with_a_late_start_and_a_scored_span(tmp_path, given):
    touch(tmp_path, "road/input/in{:06d}.jpg", range(701, 707))
    touch(tmp_path, "road/groundtruth/gt{:06d}.png", range(701, 707))
    for stray in ("ROI.bmp", "ROI.jpg", "input/Thumbs.db", "input/._in000701.jpg"):
        touch(tmp_path / "road", stray)
    (tmp_path / "road/temporalROI.txt").write_text("703 704\r\n")
    sequence, masks, truth = only(tmp_path / given)
    assert (sequence.name, len(sequence.frames())) == ("road", 6)
    assert masks == {2: "gt000703.png", 3: "gt000704.png"}
    assert (truth.background, truth.warnings) == (None, [])


@pytest.mark.parametrize("text", ["2 3", "\ufeff2\t3\r\n", "2\n3\n", '\ufeff"2";"3"\r\n', "2, 3"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_the_scored_span_however_it_was_saved(tmp_path, text, encoding):
    touch(tmp_path, "road/input/in{:06d}.jpg", range(1, 5))
    touch(tmp_path, "road/groundtruth/gt{:06d}.png", range(1, 5))
    (tmp_path / "road/temporalROI.txt").write_bytes(text.encode(encoding))
    assert only(tmp_path)[1] == {1: "gt000002.png", 2: "gt000003.png"}


@pytest.mark.parametrize("given", ["", "Hall"])
@pytest.mark.parametrize(
    "place",
    ["Hall", "Hall/GroundTruth", "Hall/any name", "Hall_GT", "gt_hall", "GT/Hall", "GroundTruth"],
)
def test_i2r_masks_among_the_frames_or_in_a_folder_of_their_own(tmp_path, place, given):
    touch(tmp_path, "Hall/Hall{}.bmp", range(998, 1003))
    touch(tmp_path / place, "gt_new_Hall{}.bmp", (999, 1001))
    touch(tmp_path, "GroundTruth/gt_new_Other1000.bmp")
    touch(tmp_path, "GT/Other/gt_new_Hall1000.bmp")
    sequence, masks, _ = only(tmp_path / given)
    assert list(sequence.frames()) == [998, 999, 1000, 1001, 1002]
    assert masks == {1: "gt_new_Hall999.bmp", 3: "gt_new_Hall1001.bmp"}


@pytest.mark.parametrize("given", ["", "Room2"])
@pytest.mark.parametrize("place", ["", "GT", "Room2", "Room2/GT"])
def test_an_sbi_background_is_neither_frame_nor_mask(tmp_path, place, given):
    touch(tmp_path, "Room2/Room2_{:06d}.png", range(4))
    touch(tmp_path / place, "GT_Room2.png")
    touch(tmp_path, "GT/GT_Room1.png")
    sequence, masks, truth = only(tmp_path / given)
    assert (len(sequence.frames()), masks) == (4, {})
    assert truth.background == tmp_path / place / "GT_Room2.png"


@pytest.mark.parametrize("video", ["input.mkv", "clip.mp4"])
@pytest.mark.parametrize("by_file", [False, True])
def test_a_video_counts_from_zero(tmp_path, video, by_file):
    touch(tmp_path, f"yard/{video}")
    touch(tmp_path, "yard/background.png")
    touch(tmp_path, "yard/groundtruth/gt_new_b{:05d}.bmp", (0, 7))
    sequence, masks, truth = only(tmp_path / "yard" / video if by_file else tmp_path)
    assert (sequence.name, sequence.footage.name, list(masks)) == ("yard", video, [0, 7])
    assert truth.background.name == "background.png"


def test_categories_loose_videos_and_twins_get_distinct_names(tmp_path):
    for folder in ("a/day/road", "a/night/road", "b/road", "c/Road"):
        touch(tmp_path / folder, "input/in{}.jpg", (1, 2))
    touch(tmp_path, "a/clip{}.mp4", (2, 10))
    (tmp_path / "a/day/loop").symlink_to(tmp_path / "a")
    assert names(tmp_path / "a") == ["clip2", "clip10", "day/road", "night/road"]
    assert names(tmp_path / "b", tmp_path / "c", tmp_path / "b/road") == ["road", "Road-2"]


@pytest.mark.parametrize("out", ["yard", "yard/out", "out"])
def test_our_own_results_are_neither_sequences_nor_truth(tmp_path, out):
    touch(tmp_path, "yard/input.mp4")
    touch(tmp_path, "scores/cam{}-sheet.png", (1, 2))
    for name in ("background.png", "foreground.mp4", "masks/{:06d}.png"):
        touch(tmp_path / out, name, (0, 1))
    (tmp_path / out / "report.json").write_text(
        '{"format": 1, "frames": 2, "first_frame": 0, "input": {},'
        ' "files": ["background.png", "foreground.mp4", "masks/"]}'
    )
    _, masks, truth = only(tmp_path)
    assert (masks, truth.background) == ({}, None)


def test_stray_pictures_hide_no_sequence(tmp_path):
    touch(tmp_path, "set/images/figure{}.png", (1, 2))
    touch(tmp_path, "set/more/figure{}.png", (1, 2))
    touch(tmp_path, "set/more/clip.mp4")
    assert "more/clip" in names(tmp_path / "set")


def test_masks_without_a_frame_are_reported(tmp_path):
    touch(tmp_path, "input/in{}.png", (1, 2))
    touch(tmp_path, "groundtruth/gt{}.png", (2, 3))
    _, masks, truth = only(tmp_path)
    assert masks == {1: "gt2.png"}
    assert "1 of 2 masks" in truth.warnings[0]


@pytest.mark.parametrize(
    ("file", "complaint"),
    [
        ("groundtruth/gt9.png", r"gt9\.png: no frame has its number"),
        ("input/in01.png", "has the same frame number as"),
        ("temporalROI.txt", r"temporalROI\.txt: must hold two numbers"),
    ],
)
def test_a_sequence_that_makes_no_sense(tmp_path, file, complaint):
    touch(tmp_path, "input/in{}.png", (1, 2))
    touch(tmp_path, file)
    with pytest.raises(InputError, match=complaint):
        only(tmp_path)


def test_nothing_to_evaluate(tmp_path):
    with pytest.raises(InputError, match="holds no sequence"):
        find_sequences(tmp_path)
    with pytest.raises(InputError, match="gone: no such file"):
        find_sequences(tmp_path / "gone")
    with pytest.raises(SettingsError, match="no data set"):
        find_sequences("")
