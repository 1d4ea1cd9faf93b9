"""Several clips with the same settings."""

import io
import shlex
import zipfile

import pandas as pd
import pytest

from tests.ui.driving import FRAMES, VISITS
from vidsep.ui.batch import make_batch
from vidsep.ui.choices import Choices
from vidsep.ui.clips import local_clips
from vidsep.ui.jobs import BackgroundJob


@pytest.fixture
def recordings(tmp_path, video):
    for camera in ("north", "south"):
        (tmp_path / "recordings" / camera).mkdir(parents=True)
        (tmp_path / "recordings" / camera / "yard.mp4").write_bytes(video.read_bytes())
    return tmp_path / "recordings"


def test_uploads_give_one_table_in_which_a_bad_clip_has_its_row(tab, video, offered):
    footage = video.read_bytes()
    tab.add_area("zone", "0,50,128,46")
    tab.upload(("b.mp4", footage), ("a.mp4", b"nonsense"), ("../b.mp4", footage), ("a.txt", b"x"))
    assert [line.partition(":")[0] for line in tab.errors] == ["a.mp4"]
    tab.press("separate-all")
    clips, tracks = (table.value for table in tab.app.dataframe)
    names = ["b (2).mp4", "b.mp4"]
    assert list(clips["clip"]) == ["a.mp4", *names]
    assert list(clips["status"]) == ["failed", "done", "done"]
    assert clips["notes"][0].startswith("a.mp4: ")
    assert list(clips["frames"][1:]) == [FRAMES] * 2
    assert list(tracks["clip"]) == [name for name in names for _ in VISITS]
    assert list(tracks["entries_zone1"] > 0) == [False, True] * 2
    assert shlex.split(tab.app.code[0].value)[:5] == ["vidsep", "batch", "a.mp4", *names]

    with zipfile.ZipFile(io.BytesIO(offered["a-to-b.zip"]())) as archive:
        assert {"b/overlay.mp4", "b/clips/0002.mp4", "track-summary.csv"} < set(archive.namelist())
        assert len(pd.read_csv(archive.open("track-summary.csv"))) == len(tracks)
        for name in ("summary.csv", "b/report.json"):
            assert tab.workspace.folder.name not in archive.read(name).decode()

    tab.set("shown", 2)
    for view in ("Result", "Tracks", "Events", "Areas and scale", "Download"):
        tab.view(view)
        assert not tab.errors
    assert "b-tracks.csv" in offered

    tab.view("All clips")
    tab.set("sensitivity", 1.5)
    assert tab.says_stale
    assert any("earlier settings" in text.value for text in tab.app.markdown)


def test_settings_are_tried_on_one_clip_of_a_folder(tab, recordings, solves):
    tab.set("path", str(recordings))
    assert tab.app.selectbox("shown").options == ["north/yard.mp4", "south/yard.mp4"]
    tab.set("shown", 1)
    tab.press("separate")
    assert tab.workspace.run.clip.path == recordings / "south/yard.mp4"
    assert tab.workspace.run.clip.download_name("tracks.csv") == "south-yard-tracks.csv"
    tab.set("shown", 0)
    assert tab.workspace.run is None
    tab.workspace.close()
    assert len(list(recordings.rglob("*"))) == 4


def test_a_batch_can_be_cancelled(recordings, tmp_path):
    def work(progress):
        def cancelling(stage, done, total):
            if done:
                job.cancel()
            progress(stage, done, total)

        return make_batch(clips, Choices(), tmp_path / "out", cancelling)

    clips = local_clips(str(recordings), tmp_path / "out")
    job = BackgroundJob(work)
    assert job.wait(300)
    assert (job.value, job.error) == (None, None)
