"""A pause ends an event and counts towards nothing. Events have their time of day."""

from fractions import Fraction

import av
import numpy as np
import pandas as pd
import pytest
import tifffile

import vidsep
from tests.media.stills import write_stills
from tests.outputs import clips
from tests.outputs.clips import FPS, read_table, read_video
from vidsep.media import open_source

VISIT, _, _ = clips.render()  # something is in view from frame 10 to 29
QUIET = clips.render(moving=False)[0]
HOUR = 3600


def write_paused(path):
    """It stops with the square in view. An hour later that is crossing from the left again."""
    with av.open(str(path), "w") as container:
        container.metadata["creation_time"] = "2024-05-06T06:00:00Z"
        stream = container.add_stream("libx264", FPS, {"crf": "10", "preset": "ultrafast"})
        stream.codec_context.width, stream.codec_context.height = clips.WIDTH, clips.HEIGHT
        for index, image in enumerate([*VISIT[:30], *VISIT[10:]]):
            frame = av.VideoFrame.from_ndarray(image, "rgb24")
            frame.pts, frame.time_base = index + (index >= 30) * HOUR * FPS, Fraction(1, FPS)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.fixture(scope="module", params=["mp4", "mkv"])
def paused(request, tmp_path_factory):
    path = write_paused(tmp_path_factory.mktemp("paused") / f"clip.{request.param}")
    return vidsep.separate(path, zones={"all": (0, 0, clips.WIDTH, clips.HEIGHT)})


def test_a_pause_ends_an_event_a_track_and_an_object(paused, tmp_path):
    assert paused.save(tmp_path, "clips,tracks,objects")["fps"] == FPS
    events = pd.read_csv(tmp_path / "events.csv")
    assert list(events.duration) == pytest.approx([2, 2], abs=0.11)
    assert events.end_time[0] == "2024-05-06T06:00:03.000+00:00"
    assert events.start_time[1] == "2024-05-06T07:00:03.000+00:00"
    assert all(read_video(tmp_path / clip)[1][-1] < 3.2 for clip in events["clip"])
    tracks = pd.read_csv(tmp_path / "track-summary.csv")
    assert [*tracks.duration, *tracks.time_in_all] == pytest.approx([2] * 4, abs=0.11)
    objects = pd.read_csv(tmp_path / "objects.csv")
    assert not set(objects.id[objects.frame < 30]) & set(objects.id[objects.frame >= 30])


def test_one_animal_keeps_its_id_but_gains_no_time_or_distance(paused, tmp_path):
    paused.retuned(count=1).save(tmp_path, "tracks")
    [(_, track)] = pd.read_csv(tmp_path / "track-summary.csv").iterrows()
    assert track.end - track.start > HOUR
    assert [track.duration, track.time_in_all] == pytest.approx([4, 4], abs=0.21)
    assert track.entries_all == 1
    assert track.distance == pytest.approx(2 * 19 * 4, rel=0.1)
    assert [track.mean_speed, track.max_speed] == pytest.approx([40, 40], rel=0.2)


@pytest.mark.parametrize("step", [0, 0.1, 1, 3])
def test_each_burst_of_three_in_which_something_shows_is_one_event(tmp_path, step):
    bursts = [VISIT[[12, 18, 24]], QUIET[:3], VISIT[[15, 0, 27]], VISIT[[21, 1, 2]]]
    seconds = [HOUR * burst + step * shot for burst in range(4) for shot in range(3)]
    write_stills(tmp_path / "card", seconds, np.concatenate(bursts))
    report = vidsep.separate(tmp_path / "card").save(tmp_path / "out", "clips")
    assert report["warnings"] == []
    events = read_table(tmp_path / "out/events.csv")
    assert [(it["first_frame"], it["last_frame"], it["start_time"]) for it in events] == [
        ("0", "2", "2024-05-06T06:00:00.000"),
        ("6", "8", "2024-05-06T08:00:00.000"),
        ("9", "9", "2024-05-06T09:00:00.000"),
    ]
    assert max(float(event["duration"]) for event in events) == pytest.approx(3 * step or 1)


def test_a_stack_has_a_time_of_day_only_if_it_states_one(tmp_path):
    stated = {"axes": "TYX", "TimeIncrement": 0.5, "AcquisitionDate": "2024-05-06T06:00:00"}
    tifffile.imwrite(tmp_path / "a.ome.tif", VISIT[..., 0], metadata=stated)
    for name, source in {"2024-05-06T06:00:05.000": tmp_path / "a.ome.tif", "": VISIT}.items():
        vidsep.separate(source).save(tmp_path / "out", "objects", overwrite=True)
        assert [row["start_time"] for row in read_table(tmp_path / "out/events.csv")] == [name]


def test_a_real_burst(shared, tmp_path):
    vidsep.separate(shared / "clips/heron", end=3).save(tmp_path, "objects")
    [event] = read_table(tmp_path / "events.csv")
    assert event["start_time"].startswith("2021-04-11T20:43:")


def test_pauses_do_not_make_a_short_rest_long(tmp_path):
    frames = np.concatenate([QUIET] * 3)[..., 0]
    frames[70:, 20:36, 30:46] = 250
    times = [index / FPS + HOUR * max((index - 10) // 30, 0) for index in range(len(frames))]
    stated = {"axes": "TYX", "Plane": {"DeltaT": times}}
    tifffile.imwrite(tmp_path / "a.ome.tif", frames, metadata=stated)
    found = [(frame.time, frame.mask[28, 38]) for frame in vidsep.separate(tmp_path / "a.ome.tif")]
    assert [time for time, _ in found] == pytest.approx(times)
    assert all(is_set for _, is_set in found[70:])


def test_an_inputs_length_has_its_pauses(tmp_path):
    write_stills(tmp_path, [0, 1, HOUR + 5])
    for path in (tmp_path, write_paused(tmp_path / "a.mp4"), write_paused(tmp_path / "a.mkv")):
        assert open_source(path).seconds_hint == pytest.approx(HOUR + 6, abs=0.2)
