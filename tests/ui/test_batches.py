"""Several clips with the same settings."""

import io
import shlex
import zipfile

import pandas as pd
import pytest

import vidsep
from tests.ui.driving import FRAMES, VISITS, render_frames, write_video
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


def test_cancel_shows_the_finished_clips_and_the_rest_are_not_called_clean(
    tab, video, tmp_path, monkeypatch
):
    def until_one_is_done(inputs, out, progress, **settings):
        def cancelling(stage, done, total):
            if stage.startswith("1 of"):
                tab.workspace.jobs["separate"].cancel()
            progress(stage, done, total)

        return whole_batch(inputs, out, progress=cancelling, jobs=1, **settings)

    whole_batch = vidsep.batch
    larger = write_video(tmp_path / "b.mp4", render_frames().repeat(2, axis=2)).read_bytes()
    whole = write_video(tmp_path / "c.mp4", render_frames()).read_bytes()
    tab.upload(("a.mp4", video.read_bytes()), ("b.mp4", larger), ("c.mp4", whole[:-4000]))
    tab.set("tool", "scale")
    tab.set_all(scale_pixels=10.0, scale_length=5.0, videos=[])
    with monkeypatch.context() as patch:
        patch.setattr(vidsep, "batch", until_one_is_done)
        tab.press("separate-all")
    assert tab.warnings[0].startswith("Cancelled with 1 of 3 clips separated")
    assert list(tab.app.dataframe[0].value["status"]) == ["done", "cancelled", "cancelled"]
    report = tab.workspace.run.folder / "report.json"
    written = report.stat().st_mtime_ns

    tab.press("separate-all")
    assert report.stat().st_mtime_ns == written
    assert "2 had warnings" in tab.warnings[0] and not tab.app.success
    clean, other_size, cut_short = tab.app.dataframe[0].value["notes"]
    assert not clean and "the scale was marked on a picture of 128×96" in other_size
    assert cut_short.startswith("c.mp4: ")
