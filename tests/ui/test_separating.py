"""From a clip to its result, and what may and may not solve again."""

import json
import re
import shlex
import threading
import zipfile

import cv2
import numpy as np
import pytest
import tifffile
from streamlit.dataframe_util import convert_arrow_bytes_to_pandas_df

import vidsep
from tests.ui.driving import FRAMES, HEIGHT, SIDE, VISITS, WIDTH, render_frames, true_masks
from vidsep import cli
from vidsep.outputs.report import files_of
from vidsep.ui import SAMPLE
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.views import files, method


def foreground_shown(tab):
    return int(re.search(r"([\d,]+) pixels of foreground", tab.captions[0])[1].replace(",", ""))


def test_the_sample_runs_in_one_click(tab):
    assert tab.workspace.clip.path == SAMPLE
    tab.press("separate")
    assert "Separated 250 frames" in tab.app.success[0].value
    assert len(tab.app.get("video")) == 1


def test_no_view_slider_or_download_solves_again(separated, solves):
    run = separated.workspace.run
    for view in separated.views:
        separated.view(view)
        assert not separated.errors
    separated.press("prepare-masks")
    separated.view("Frames")
    separated.set("frame", 44)
    separated.set("sensitivity", 1.5)
    assert len(solves) == 1
    assert separated.workspace.run is run


def test_tuning_redraws_the_frame_and_applies_without_solving(separated, solves):
    separated.view("Frames")
    separated.set("frame", 10)
    assert foreground_shown(separated) == pytest.approx(SIDE**2, rel=0.5)
    assert not separated.says_stale
    separated.set("min_area", 1000)
    assert foreground_shown(separated) == 0
    assert separated.says_stale
    earlier = separated.workspace.run
    separated.press("separate")
    assert not separated.says_stale
    assert separated.workspace.run.report["activity"]["events"] == 0
    assert not earlier.folder.exists()
    separated.view("Events")
    assert any("No events" in text.value for text in separated.app.markdown)
    separated.set("min_area", "auto")
    assert foreground_shown(separated) > 0
    assert len(solves) == 1


def test_a_changed_fit_says_so_until_it_is_solved_or_changed_back(separated, solves):
    separated.set("seed", 3)
    assert separated.says_stale
    separated.set("seed", 0)
    assert not separated.says_stale
    separated.set("solver", "gd")
    separated.press("separate")
    assert not separated.says_stale
    assert [call["solver"] for call in solves] == ["adm", "gd"]


def test_a_zone_a_scale_and_fewer_videos_apply_without_solving(separated, solves):
    separated.view("Areas and scale")
    separated.add_area("zone", "0,50,128,50,128,96,0,96")
    separated.set("tool", "scale")
    separated.set_all(scale_pixels=6.0, scale_length=3.0, scale_unit="mm", videos=[])
    separated.press("separate")
    [tracks] = (table.value for table in separated.app.dataframe)
    assert list(tracks["unit"]) == ["mm", "mm"]
    assert list(tracks["mean_speed"]) == pytest.approx([30, 30], rel=0.15)
    assert list(tracks["time_in_zone1"]) == pytest.approx([0, len(VISITS[1]) / 10], abs=0.15)
    for view in separated.views:
        separated.view(view)
        assert not separated.errors
    assert not list(separated.workspace.run.folder.rglob("*.mp4"))
    separated.view("Areas and scale")
    separated.press("clear-scale")
    separated.press("separate")
    assert separated.workspace.run.report["scale"] is None
    assert len(solves) == 1


@pytest.mark.parametrize("rate", ["auto", 0.2])
def test_how_it_works_shows_the_real_sample_and_its_real_share(tab, video, rate, monkeypatch):
    shown = []
    monkeypatch.setattr(method, "show_picture", lambda picture, _: shown.append(picture))
    tab.upload((video.name, video.read_bytes()))
    tab.set("sample_rate", rate)
    tab.press("separate")
    tab.view("How it works")
    run, index = tab.workspace.run, tab.app.slider("sampled_frame").value
    [said] = re.findall(r"used \*\*([\d.]+)%", " ".join(text.value for text in tab.app.markdown))
    assert float(said) == pytest.approx(100 * run.report["observed_share"], rel=0.005)
    every_frame = [run.result.observed(index) for index in run.result.indexes]
    assert float(said) == pytest.approx(100 * np.mean(every_frame), rel=0.02)
    (sample, completed), frame, observed = shown, run.result.frame(index), every_frame[index]
    assert np.array_equal(sample[observed], frame.image[observed])
    assert len(np.unique(sample[~observed])) <= 1
    assert np.abs(completed - frame.background).max() <= 0.5
    assert any(f"needed **{run.result.rank}** such" in text.value for text in tab.app.markdown)
    chart = tab.app.get("vega_lite_chart")[-1].proto
    *tried, kept = convert_arrow_bytes_to_pandas_df(chart.data.data)["value"]
    assert kept == run.result.rank <= max(tried)


def test_each_event_has_a_still_and_a_clip(separated):
    separated.view("Events")
    assert len(separated.app.image) == len(VISITS)
    for event, visit in zip(separated.workspace.run.activity.events, VISITS, strict=True):
        assert event.busiest_frame in visit
        separated.press(f"play-{event.number}")
        assert len(separated.app.get("video")) == 1
    curve = separated.workspace.run.activity.curve()
    assert curve["seconds"].to_numpy() == pytest.approx(np.arange(FRAMES) / 10, abs=1e-3)
    assert curve["percent"].to_numpy() == pytest.approx(100 * true_masks().mean((1, 2)), abs=1.5)


def test_the_command_repeats_the_run(tab, video, tmp_path, monkeypatch):
    name = "-my 'yard'.mp4"
    tab.upload((name, video.read_bytes()))
    tab.add_area("ignore", "0,0,20,10")
    tab.add_area("ignore", "100, 80, 9, 9")
    tab.add_area("region", "0,0,120,0,120,90,0,90")
    tab.add_area("zone", "60,60,30")
    tab.set("tool", "scale")
    tab.set_all(span=(0.3, 5.0), sensitivity=1.25, min_area=20, sample_rate=0.5, rank=2, seed=7)
    tab.set_all(scale_pixels=1.0, scale_length=0.3, count=1, min_duration=0.5, pad=0.0)
    tab.press("separate")
    tab.view("Download")
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(video.read_bytes())
    assert cli.run(shlex.split(tab.app.code[0].value)[1:]) == 0
    run = tab.workspace.run
    assert (run.report["first_frame"], run.report["frames"]) == (3, 47)
    assert run.report["settings"]["ignore"] == [[0, 0, 20, 10], [100, 80, 9, 9]]
    assert (
        json.loads((tmp_path / "out/report.json").read_text())["settings"] == run.report["settings"]
    )
    for file in files_of(run.report) - {"report.json"}:
        assert (tmp_path / "out" / file).read_bytes() == (run.folder / file).read_bytes(), file


def test_every_output_has_a_download_named_after_the_clip(separated, offered):
    separated.view("Download")
    for output in ("masks", "cutouts", "layers", "labels", "matte"):
        separated.press(f"prepare-{output}")
    assert {button.key for button in separated.app.download_button} == {
        *("background.png", "background.mp4", "foreground.mp4", "compare.mp4", "report.json"),
        *("objects.csv", "events.csv", "masks.zip", "cutouts.zip", "layers.zip"),
        *("overlay.mp4", "tracks.csv", "track-summary.csv", "tracks.png", "tracks-dlc.csv"),
        *("clips.zip", "heatmap.png", "labels.zip", "removed.mp4", "matte.mov"),
    }
    assert all(name.startswith("yard-") and read() for name, read in offered.items())
    run = separated.workspace.run
    with zipfile.ZipFile(run.archive("masks")) as archive:
        assert archive.namelist() == [f"masks/{index:06d}.png" for index in range(FRAMES)]
        mask = cv2.imdecode(np.frombuffer(archive.read("masks/000010.png"), np.uint8), 0)
    assert np.array_equal(mask > 0, run.result.frame(10).mask)
    with zipfile.ZipFile(run.archive("layers")) as archive, archive.open("residual.tif") as file:
        assert tifffile.imread(file).shape == (FRAMES, HEIGHT, WIDTH, 3)
    assert json.loads(run.report_text())["input"] == {"name": "yard.mp4"}
    assert str(separated.workspace.folder) not in run.report_text()


def test_files_too_large_to_serve_are_not_offered(separated, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 1)
    separated.view("Download")
    assert [button.key for button in separated.app.download_button] == ["report.json"]
    assert "prepare-layers" not in [button.key for button in separated.app.button]


def test_a_new_clip_keeps_the_settings_and_drops_the_old_files(separated, video, tmp_path):
    separated.view("Areas and scale")
    separated.add_area("ignore", "0,0,20,10")
    separated.set_all(span=(1.0, 2.0), sensitivity=1.5)
    earlier = separated.workspace.run
    separated.set("path", f'"{video}"')
    assert separated.workspace.run is None
    assert not earlier.folder.exists()
    assert not earlier.clip.path.exists()
    separated.press("separate")
    kept = separated.workspace.run.choices
    assert (kept.ignore, kept.start, kept.end, kept.sensitivity) == (("0,0,20,10",), 1, 2, 1.5)
    np.save(tmp_path / "short.npy", render_frames()[:10])
    separated.set("path", str(tmp_path / "short.npy"))
    assert separated.app.slider("span").value == (0, 0.4)  # the range lay beyond its end
    separated.workspace.close()
    assert video.exists()


def test_the_time_slider_can_be_put_back_to_the_whole_clip(tab, tmp_path, solves):
    np.save(tmp_path / "long.npy", np.resize(render_frames()[:, :32, :32], (126, 32, 32, 3)))
    tab.set("path", str(tmp_path / "long.npy"))
    assert tab.app.slider("span").value == (0, 5.1)  # 5.04 s, in steps of 0.1
    tab.press("separate")
    assert (solves[0]["start"], solves[0]["end"]) == (None, None)


def test_a_failed_run_keeps_the_earlier_result(separated):
    earlier = separated.workspace.run
    separated.view("Areas and scale")
    separated.add_area("ignore", "500,500,9,9")
    separated.press("separate")
    assert separated.errors == [
        "yard.mp4: the ignore box 500,500,9,9 is outside its 128x96, or covers no pixel"
    ]
    assert separated.workspace.run is earlier
    assert (earlier.folder / "compare.mp4").exists()


def test_an_input_that_vanishes_gives_one_line(tab, video, tmp_path):
    (tmp_path / "gone.mp4").write_bytes(video.read_bytes())
    tab.set("path", str(tmp_path / "gone.mp4"))
    tab.press("separate")
    (tmp_path / "gone.mp4").unlink()
    tab.view("Frames")
    assert [line.partition(":")[0] for line in tab.errors] == ["gone.mp4"]


def test_a_bug_gives_one_line_too(tab, monkeypatch):
    monkeypatch.setattr(vidsep, "separate", lambda *_, **__: 1 / 0)
    tab.press("separate")
    assert tab.errors == ["Something went wrong inside vidsep. Its terminal has the details."]


def test_cancel_leaves_a_word_and_the_earlier_result(separated):
    def work(progress):
        while True:
            progress("Reading", 0, None)

    run = separated.workspace.run
    job = separated.workspace.jobs["separate"] = BackgroundJob(work)
    job.cancel()
    separated.run()
    assert separated.warnings[0].startswith("Cancelled") and separated.workspace.run is run


def test_a_cancelled_job_ends_with_neither_value_nor_error():
    go_on = threading.Event()

    def work(progress):
        go_on.wait()
        progress("Reading", 1, 2)
        return "finished"

    job = BackgroundJob(work)
    job.cancel()
    go_on.set()
    assert job.wait(60)
    assert (job.value, job.error) == (None, None)
