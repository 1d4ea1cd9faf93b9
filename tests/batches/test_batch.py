import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import cv2
import numpy as np
import psutil
import pytest

import vidsep
from tests.outputs.clips import contents, read_table, start, wait_for, write_video
from vidsep.batches.job import Job, Recipe
from vidsep.batches.local import MemoryBudget
from vidsep.batches.stamp import clip_stamp
from vidsep.batches.summary import COLUMNS
from vidsep.cli import run
from vidsep.core.settings import Settings
from vidsep.outputs.folder.lock import locked
from vidsep.outputs.report import read_report, write_report

ROOT = Path(__file__).resolve().parents[2]
STORED = ROOT / "tests/outputs/format-1"


def skipped(rows):
    assert all(row["status"] == "done" for row in rows), rows
    return [row["skipped"] for row in rows]


def test_a_season_with_a_bad_file(tmp_path):
    season, out = tmp_path / "season", tmp_path / "season/out"
    write_video(season / "may/cam.mp4")
    write_video(season / "june/cam.mp4", moving=False, frames=20)
    write_video(season / "=1+1;é.mp4", frames=80)
    (season / "broken.mp4").write_text("not a video")
    script = ROOT / "scripts/batch_process.py"
    command = [sys.executable, script, season, "gone.mp4", "-o", out, "--save", "plate"]
    done = subprocess.run(command, capture_output=True, text=True)

    assert done.returncode == 1
    assert "5 clips: 3 separated, 0 skipped as finished, 2 failed." in done.stdout
    errors = [line for line in done.stderr.splitlines() if line.startswith("Error")]
    assert ["broken.mp4" in errors[0], "gone.mp4" in errors[1]] == [True, True]
    rows = read_table(out / "summary.csv")
    shown = ("clip", "status", "frames", "activity_share", "events", "folder")
    assert [[row[column] for column in shown] for row in rows] == [
        ["'=1+1;é.mp4", "done", "80", "0.5", "2", "'=1+1;é/"],
        ["broken.mp4", "failed", "", "", "", ""],
        ["cam.mp4", "done", "20", "0.0", "0", "june-cam/"],
        ["cam.mp4", "done", "40", "0.5", "1", "may-cam/"],
        ["gone.mp4", "failed", "", "", "", ""],
    ]
    assert all(bool(row["error"]) == (row["status"] == "failed") for row in rows)
    assert all(float(row["seconds"]) >= 0 for row in rows)
    assert sorted(p.name for p in out.iterdir()) == ["=1+1;é", "june-cam", "may-cam", "summary.csv"]

    vidsep.separate(season / "may/cam.mp4").save(tmp_path / "alone", "plate")
    assert (
        contents(out / "may-cam")["background.png"]
        == contents(tmp_path / "alone")["background.png"]
    )


def test_a_second_run_redoes_only_what_changed(tmp_path):
    out, season = tmp_path / "out", tmp_path / "season"
    for name in "abc":
        write_video(season / f"{name}.mp4")
    steps = []
    rows = vidsep.batch(season, out, outputs="masks", progress=lambda *step: steps.append(step))
    assert skipped(rows) == [False] * 3
    assert steps[-1] == ("3 of 3 clips", 300, 300)
    assert [done for _, done, _ in steps] == sorted(done for _, done, _ in steps)

    before = contents(out)
    assert skipped(vidsep.batch(season, out, outputs="masks", jobs=1)) == [True] * 3
    assert contents(out) == before

    season = season.rename(tmp_path / "moved")
    assert skipped(vidsep.batch(season, out, outputs="masks")) == [True] * 3
    season = season.rename(tmp_path / "season")

    write_video(season / "a.mp4", frames=25)
    (out / "b/masks/000007.png").unlink()
    write_video(season / "new/c.mp4", frames=20)
    rows = vidsep.batch(season, out, outputs="masks", jobs=1)
    assert skipped(rows) == [False, False, True, False]
    assert [len(list(out.glob(f"{row['folder']}masks/*"))) for row in rows] == [25, 40, 40, 20]

    assert skipped(vidsep.batch(season / "c.mp4", out, outputs="masks", overwrite=True)) == [False]
    assert len(read_table(out / "summary.csv")) == 4


def test_settings_outputs_and_pictures_count_as_changes(tmp_path):
    clip, out, picture = write_video(tmp_path / "a.mp4"), tmp_path / "out", tmp_path / "mask.png"
    mask = np.zeros((64, 96), np.uint8)
    mask[:8] = 255
    cv2.imwrite(str(picture), mask)
    vidsep.batch(clip, out, outputs="plate", ignore=[picture])

    def is_finished(outputs=("plate",), **settings):
        recipe = Recipe.of(Settings(**{"ignore": [picture]} | settings), outputs)
        return Job(clip, out / "a", recipe, overwrite=False).earlier_outcome() is not None

    assert is_finished()
    assert is_finished(ignore=[shutil.copy(picture, tmp_path / "same.png")])
    assert not is_finished(("plate", "masks"))
    assert not is_finished(sensitivity=2)
    assert not is_finished(plate=picture)
    cv2.imwrite(str(picture), mask[::-1])
    assert not is_finished()


def test_what_no_batch_wrote_is_not_replaced(tmp_path):
    clip, out = write_video(tmp_path / "a.mp4"), tmp_path / "out"
    vidsep.separate(clip).save(out / "a", "plate")
    before = contents(out / "a")
    [row] = vidsep.batch(clip, out)
    assert "earlier result" in row["error"]
    assert contents(out / "a") == before
    (out / "summary.csv").write_text("my,own,table\n")
    with pytest.raises(vidsep.OutputError, match=r"summary\.csv: already exists"):
        vidsep.batch(clip, out)
    assert (out / "summary.csv").read_text() == "my,own,table\n"


def test_two_batches_cannot_share_a_folder(tmp_path):
    with (
        locked(tmp_path / ".vidsep-batch-lock"),
        pytest.raises(vidsep.OutputError, match="another vidsep run"),
    ):
        vidsep.batch("a.mp4", tmp_path)


@pytest.fixture
def stalled(tmp_path):
    """A batch of a, b and c whose worker has finished a, and waits for b's folder."""
    for name in "abc":
        write_video(tmp_path / f"in/{name}.mp4")
    out = tmp_path / "out"
    (out / "b").mkdir(parents=True)
    with locked(out / "b/.vidsep-lock"):
        process = start("batch", tmp_path / "in", "-o", out, "--jobs", "1", "--quiet")
        wait_for(lambda: process.poll() is not None or (out / "a/report.json").exists())
        wait_for(lambda: read_table(out / "summary.csv")[0]["status"] == "done")
        [worker] = psutil.Process(process.pid).children()
        # An idle worker sleeps on; one that has taken b keeps waking to try the lock.
        naps = worker.num_ctx_switches().voluntary
        wait_for(lambda: worker.num_ctx_switches().voluntary > naps + 3)
        yield process, worker, out
    process.kill()
    process.communicate()


def test_a_worker_that_dies_fails_its_clip_alone(stalled):
    process, worker, out = stalled
    worker.kill()
    [line] = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "b.mp4: its worker process died" in line
    assert [row["status"] for row in read_table(out / "summary.csv")] == ["done", "failed", "done"]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("signal", [2, 9])
def test_a_stopped_batch_leaves_no_worker_and_resumes(stalled, signal):
    process, worker, out = stalled
    process.send_signal(signal)
    assert process.communicate()[1].strip() in ("", "Error: interrupted")
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    statuses = [row["status"] for row in read_table(out / "summary.csv")]
    assert statuses == ["done", "pending", "pending"]
    (out / "b/.vidsep-lock").unlink()
    assert skipped(vidsep.batch(out.parent / "in", out, jobs=1)) == [True, False, False]


def test_clips_wait_for_memory():
    budget, running, seen = MemoryBudget(10), [], []

    def hold(size):
        with budget.reserve(size):
            running.append(size)
            threading.Event().wait(0.01)
            seen.append(list(running))
            running.remove(size)

    threads = [threading.Thread(target=hold, args=(size,)) for size in (6, 6, 3, 50, 4, 7)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(seen) == 6
    assert all(sum(sizes) <= 10 or sizes == [50] for sizes in seen)


def test_a_stored_format_1_batch_is_still_read(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    [stored] = read_table(STORED / "summary.csv")
    assert tuple(stored) == COLUMNS[: len(stored)]
    vidsep.batch(tmp_path / "missing.mp4", out)
    assert stored.items() <= read_table(out / "summary.csv")[1].items()


@pytest.fixture
def finished_by_0_1_0(tmp_path):
    """The stored batch, and a clip that it takes for the one that it separated."""
    out, clip = shutil.copytree(STORED, tmp_path / "out"), write_video(tmp_path / "clip.mp4")
    report = read_report(out / "clip")
    report["batch"] |= {"path": str(clip), "stamp": clip_stamp(clip)}
    write_report(out / "clip", report)
    return clip, out


def test_what_an_older_release_finished_is_skipped_and_counted(
    finished_by_0_1_0, capsys, monkeypatch
):
    clip, out = finished_by_0_1_0
    before = contents(out / "clip")
    for release, is_noted in (("0.1.0", False), ("0.10.0", True)):
        monkeypatch.setattr(vidsep, "__version__", release)
        assert run(["batch", str(clip), "-o", str(out), "--save", "objects"]) == 0
        text = capsys.readouterr().out
        assert "0 separated, 1 skipped" in text
        note = "An older release (0.1.0) finished 1 skipped clip; --overwrite redoes them."
        assert (note in text) == is_noted
    assert contents(out / "clip") == before


def test_a_setting_that_an_older_release_lacked_counts_once_it_is_set(finished_by_0_1_0):
    clip, out = finished_by_0_1_0
    recipe = Recipe.of(Settings(channel=1), ("objects",))
    assert Job(clip, out / "clip", recipe, overwrite=False).earlier_outcome() is None


def test_a_crash_is_explained_by_the_last_line_that_it_printed(tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise ImportError('libLLVM is missing')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    [row] = vidsep.batch(write_video(tmp_path / "a.mp4"), tmp_path / "out")
    assert row["error"].endswith("died (exit status 1: ImportError: libLLVM is missing)")


SPY = """
import gc, os, sys, threading

def start(thread):
    loaded = {"scipy.linalg", "numba", "cv2", "av"} <= set(sys.modules)
    reads_nothing = os.path.samestat(os.fstat(0), os.stat(os.devnull))
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_")
    sys.exit(f"{loaded=} {reads_nothing=} {trim=} prepared={gc.get_threshold()[0] > 5000}")

threading.Thread.start = start
"""


def test_a_worker_is_set_up_and_has_imported_before_its_first_thread(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SPY)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    [row] = vidsep.batch(write_video(tmp_path / "a.mp4"), tmp_path / "out")
    assert "loaded=True reads_nothing=True trim=None prepared=True" in row["error"]
