"""Every file ends as a row or a message, and times are the recording's own."""

import io
import zipfile

import pytest

from tests.media.stills import write_stills
from tests.outputs.test_pauses import HOUR, write_paused
from tests.ui.driving import png, render_frames
from vidsep.ui.batch import make_batch
from vidsep.ui.choices import Choices
from vidsep.ui.clips import local_clips
from vidsep.ui.preview import Preview, Reading

SECONDS = [*range(6), *range(HOUR, HOUR + 6)]  # two bursts


@pytest.fixture
def card(tmp_path, video):
    frames = render_frames()
    write_stills(tmp_path / "card", SECONDS, [*frames[6:18:2], *frames[40:52:2]])
    files = {"yard.mp4": video.read_bytes(), "empty.tif": b"", "map.png": png(frames[0])}
    for name, content in (files | {"notes.txt": b"x"}).items():
        (tmp_path / "card" / name).write_bytes(content)
    return tmp_path / "card"


def test_each_file_of_a_card_is_a_row_or_is_named(tab, card, offered):
    tab.set("path", str(card))
    assert tab.app.selectbox("shown").options == ["yard.mp4", "empty.tif", "card"]
    assert "map.png" in tab.warnings[0] and "notes.txt" in tab.warnings[0]
    tab.upload(*((path.name, path.read_bytes()) for path in card.iterdir()))
    stills = "IMG_0000.JPG to IMG_0011.JPG"
    [line] = tab.warnings
    assert "map.png" in line and "notes.txt" in line and "empty scene" in line
    tab.set("videos", [])
    tab.press("separate-all")
    table = tab.app.dataframe[0].value
    statuses = dict(zip(table["clip"], table["status"], strict=True))
    assert statuses == {"yard.mp4": "done", "empty.tif": "failed", stills: "done"}
    assert line in tab.warnings and not tab.app.success
    [read] = (read for name, read in offered.items() if name.endswith(".zip"))
    with zipfile.ZipFile(io.BytesIO(read())) as archive:
        assert tab.workspace.folder.name not in archive.read("summary.csv").decode()

    tab.set("shown", 2)
    tab.view("Events")
    days = [it.value.split(" ", 1)[1] for it in tab.app.caption if "schedule" in it.value]
    assert days == ["2024-05-06 06:00:00", "2024-05-06 07:00:00"]
    curve = tab.workspace.run.activity.curve()
    assert list(curve["percent"][curve["seconds"].between(5.5, HOUR - 0.1)]) == [0, 0]


def test_many_files_that_are_passed_over_are_all_listed(tab, video):
    notes = [f"{number}.txt" for number in range(7)]
    tab.upload((video.name, video.read_bytes()), *((name, b"x") for name in notes))
    assert tab.warnings[0].startswith("Passed over 7 files")
    assert list(tab.app.dataframe[0].value["File"]) == notes


def test_stills_chosen_by_a_pattern_bring_no_video_along(card, tmp_path):
    clips = local_clips(str(card / "*.JPG"), tmp_path / "out")
    batch = make_batch(clips, Choices(videos=()), tmp_path / "out", lambda *_: None)
    assert list(batch.table["status"]) == ["done"]
    assert "yard" not in (batch.folder / "summary.csv").read_text()


def test_the_length_of_a_clip_counts_its_pauses(card, tmp_path):
    assert Preview(card, Reading()).seconds == HOUR + 6
    assert Preview(card, Reading(fps=2)).seconds == 6
    for name in ("paused.mp4", "paused.mkv"):
        assert HOUR < Preview(write_paused(tmp_path / name), Reading()).seconds < HOUR + 10
