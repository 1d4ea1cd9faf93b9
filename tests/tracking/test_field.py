"""Real animals and visitors, against other trackers' output."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import vidsep
from tests.tracking.animals import distance


@pytest.mark.parametrize(
    ("name", "most_ids", "least_count", "least_identity"),
    [("mouse", 1, 0.98, 0.98), ("flies", 2, 0.98, 0.98), ("zebrafish", 20, 0.8, 0.85)],
)
def test_each_animal_has_one_track(shared, tmp_path, name, most_ids, least_count, least_identity):
    folder = shared / "field" / name
    about = json.loads((folder / "about.json").read_text())
    frames = vidsep.separate(folder / "input.mp4").save(tmp_path, "tracks")["frames"]
    found, reference = pd.read_csv(tmp_path / "tracks.csv"), pd.read_csv(folder / "reference.csv")
    assert found.id.nunique() <= most_ids
    assert np.mean(np.bincount(found.frame, minlength=frames) == about["count"]) >= least_count
    pairs = reference.merge(found, on="frame")
    near = pairs[np.hypot(pairs.x_x - pairs.x_y, pairs.y_x - pairs.y_y) <= about["radius"]]
    agreed = pd.crosstab(near.id_x, near.id_y).to_numpy()
    identity = agreed[linear_sum_assignment(agreed, maximize=True)].sum() / len(reference)
    assert identity >= least_identity
    if about["count"] == 1:
        assert distance(found) == pytest.approx(distance(reference), rel=0.1)


def test_six_visits_to_a_room_are_six_events_and_six_tracks(shared, tmp_path):
    report = vidsep.separate(shared / "clips/room-432p.mp4").save(tmp_path, "objects,tracks")
    starts = pd.read_csv(tmp_path / "events.csv").first_frame.tolist()
    assert starts == pytest.approx([60, 227, 502, 744, 920, 1234], abs=5)
    assert report["activity"]["tracks"] == 6


def test_a_mouse_between_mirroring_walls_is_one_track(shared, tmp_path):
    report = vidsep.separate(shared / "field/openfield/input.mp4", end=11).save(tmp_path, "tracks")
    assert report["activity"]["tracks"] == 1
    assert len(pd.read_csv(tmp_path / "tracks.csv")) == report["frames"]
