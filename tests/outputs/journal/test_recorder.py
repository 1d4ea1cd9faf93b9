import tracemalloc
from contextlib import closing

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.outputs.clips import read_table, read_video
from vidsep.core.pixels import PixelFormat
from vidsep.media.read.stream.feed import LiveFrame
from vidsep.outputs.footage import Footage
from vidsep.outputs.journal import recent
from vidsep.outputs.journal.folder import open_journal
from vidsep.outputs.journal.recorder import Plan, Recorder
from vidsep.tracking.events import EventFinder, Foreground

FPS, SIDE, BITS = 10, 96, 12
FORMAT = PixelFormat(SIDE, SIDE, "grey", np.uint8)


def picture(number):
    """Its number, in bars."""
    bars = np.uint8(255 * (number >> np.arange(BITS) & 1))
    return np.tile(bars.repeat(SIDE // BITS), (SIDE, 1))


def number_in(image):
    return int((image[SIDE // 2, 4 :: SIDE // BITS, 0] > 128) @ (1 << np.arange(BITS)))


def record(out, areas, pad=1.0, min_duration=None, is_live=True):
    finder, records = EventFinder(SIDE, SIDE, FPS, min_duration=min_duration), []
    plan = Plan(Footage(FORMAT, FPS, 0, 0.0, None), pad, finder.delay + (min_duration or 0), [])
    with open_journal(out) as journal, closing(Recorder(journal, plan, records.append)) as recorder:
        journal.begin()
        for number, area in enumerate(areas):
            time, planes = number / FPS, (picture(number),)
            frame = LiveFrame(number, time, 1.8e9 + time, planes, (SIDE, SIDE), (), is_live)
            finished = finder.push(number, time, Foreground(area, (4, 4, 8, 8)))
            recorder.push(frame, finished, finder.current)
        recorder.flush(finder.flush())
    return records


def frames_of(out, event):
    return [number_in(image) for image in read_video(out / event["clip"])[0]]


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
