import errno
import shutil
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.outputs.clips import contents, read_table
from tests.outputs.journal.recording import FPS, SIDE, frames_of, number_in, record
from vidsep.outputs.journal import recent


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(1, 40)), min_size=1, max_size=4),
    st.sampled_from([0, 3, 10, 60]),
    st.sampled_from([None, 0.0, 3.5]),
    st.booleans(),
)
def test_each_clip_holds_just_its_padded_event(tmp_path_factory, spells, pad, shortest, is_live):
    out = tmp_path_factory.mktemp("out")
    active = np.concatenate(
        [[False] * quiet + [True] * busy for quiet, busy in [*spells, (15, 38)]]
    )
    areas = (active * (100 + np.random.default_rng(0).permutation(len(active)))).tolist()
    areas += [0] * spells[0][0]
    events = record(out, areas, pad / FPS, shortest, is_live)
    assert events
    assert [row["event"] for row in read_table(out / "events.csv")] == [
        str(number + 1) for number in range(len(events))
    ]
    for event in events:
        first, last = event["first_frame"], event["last_frame"]
        padded = range(max(first - pad, 0), min(last + 1 + pad, len(areas)))
        assert frames_of(out, event) == list(padded)
        assert areas[number_in(cv2.imread(str(out / event["still"])))] == event["peak_area"]


def test_a_long_pad_is_kept_as_jpegs(tmp_path, monkeypatch):
    monkeypatch.setattr(recent, "_RAW_BYTES", 5 * SIDE * SIDE)
    monkeypatch.setattr(recent, "MOST_BYTES", 50 * SIDE * SIDE)
    [event] = record(tmp_path, [0] * 100 + [100] * 10, pad=7.0)
    assert frames_of(tmp_path, event) == list(range(30, 110))


def test_a_pad_that_memory_cannot_hold_is_shortened_and_told(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(recent, "MOST_BYTES", 30 * SIDE * SIDE)
    [event] = record(tmp_path, [0] * 100 + [100] * 60, pad=7.0)
    frames = frames_of(tmp_path, event)
    assert 70 < frames[0] < 100 and frames == list(range(frames[0], 160))
    assert caplog.text.count("clips will begin later than --pad asks") == 1


@pytest.mark.parametrize("area", [0, 100])
def test_frames_are_let_go_with_or_without_an_event(tmp_path, area):
    tracemalloc.start()
    try:
        record(tmp_path, [area] * 1000)
        assert tracemalloc.get_traced_memory()[1] < 200 * SIDE * SIDE
    finally:
        tracemalloc.stop()


def remove_all(paths):
    for path in list(paths):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def disturbed(disturb, at):
    """Two visits, in frames 10 to 19 and 60 to 79."""
    for number, area in enumerate([0] * 10 + [100] * 10 + [0] * 40 + [100] * 20 + [0] * 30):
        if number == at:
            disturb()
        yield area


@pytest.mark.parametrize("at", [45, 75])
@pytest.mark.parametrize(
    "clear",
    [
        lambda out: shutil.rmtree(out / "clips"),
        lambda out: (out / "clips").rename(out / "monday"),
        lambda out: remove_all(out.rglob("*.mp4")),
        lambda out: remove_all(out.glob("[!.]*")),
    ],
)
def test_clips_may_be_cleared_away_between_events_or_in_one(tmp_path, clear, at):
    _, event = record(tmp_path, disturbed(lambda: clear(tmp_path), at))
    assert frames_of(tmp_path, event) == list(range(50, 90))
    assert read_table(tmp_path / "events.csv")[-1]["clip"] == event["clip"] == "clips/0002.mp4"
    assert {"watch.json", event["still"]} <= set(contents(tmp_path))


@pytest.mark.parametrize(("at", "clip"), [(45, "clips/0002.mp4"), (75, "")])
def test_without_the_whole_folder_only_the_open_clip_is_lost(tmp_path, caplog, at, clip):
    out = tmp_path / "out"
    record(out, disturbed(lambda: shutil.rmtree(out), at))
    [row] = read_table(out / "events.csv")
    assert (row["event"], row["clip"]) == ("2", clip) and (out / row["still"]).exists()
    assert ("0002.mp4: was removed unfinished" in caplog.text) == (not clip)


def test_clips_may_be_a_link_to_another_disk(tmp_path, monkeypatch):
    out, disk, replace = tmp_path / "out", tmp_path / "disk", Path.replace

    def within_a_folder(draft, path):
        if draft.parent != path.parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return replace(draft, path)

    out.mkdir()
    disk.mkdir()
    (out / "clips").symlink_to(disk)
    monkeypatch.setattr(Path, "replace", within_a_folder)
    _, event = record(out, disturbed(lambda: shutil.rmtree(disk), 75))
    assert frames_of(out, event) == list(range(50, 90))
    assert set(contents(disk)) == {"0002.mp4", "0002.jpg"}
    assert not list(out.glob(".*"))


def test_a_draft_that_release_0_2_0_left_is_removed(tmp_path, caplog):
    (tmp_path / "clips").mkdir()
    (tmp_path / "clips/.vidsep-unfinished.mp4").write_bytes(b"cut")
    record(tmp_path, [])
    assert not contents(tmp_path / "clips") and "left unfinished" in caplog.text
