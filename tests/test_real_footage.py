"""The gate: the masks of real footage may not get worse. Floors lie a little under the scores."""

import runpy

import numpy as np
import pytest

import vidsep
from tests.stage import f_measure, masks_of


def scorer(shared, name):
    return runpy.run_path(str(shared / "tools" / f"{name}.py"))


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("Camouflage", 0.97),  # a figure that fills the view, in the scene's own colours
        ("CaVignal", 0.95),  # a man who stands from the first frame
        ("canoe", 0.85),  # water
        ("fall", 0.96),  # a tree in gusts
        ("HighwayI", 0.89),  # hard shadows
        ("Lobby", 0.89),  # lamps that are switched
        ("peopleInShade", 0.92),  # long, dark shadows
        ("sky", 0.75),  # small figures in sun and cloud
        ("traffic", 0.87),  # shake
    ],
)
def test_f_holds_its_floor(shared, name, floor):
    score, folder = scorer(shared, "score"), shared / "data" / name
    scored, result = score["labelled_frames"](folder), vidsep.separate(score["source_of"](folder))
    masks = {frame.index: frame.mask * np.uint8(255) for frame in result if frame.index in scored}
    assert score["f_measure"](folder, masks.get) >= floor
    if name in ("canoe", "fall"):
        assert score["false_alarms"](folder, masks.get) <= 0.05


@pytest.mark.parametrize(
    ("name", "floor"),
    [("moving/bms-cars1", 0.9), ("short/ucsd-bottle", 0.84), ("short/ucsd-ocean", 0.6)],
)
def test_short_and_moving_shots_hold_their_floors(shared, name, floor):
    score, folder = scorer(shared, "score"), shared / name
    masks = masks_of(vidsep.separate(score["source_of"](folder))) * np.uint8(255)
    assert score["f_measure"](folder, masks.__getitem__) >= floor


def test_the_vehicles_of_a_busy_road_are_found(shared):
    scores = scorer(shared, "score_road")["score"](shared / "clips" / "road-720p.mp4")
    for way, floor in (("separate", 0.94), ("Subtractor", 0.92)):
        found, spill = scores[way]
        assert found >= floor and spill < 0.03, way


@pytest.mark.parametrize("name", ["clock", "dark_maze", "headlights", "meteors", "rain"])
def test_the_cases_that_rest_on_the_network_pass(shared, name):
    truth = np.load(shared / "cases" / f"{name}-truth.npz")["masks"]
    masks = masks_of(vidsep.separate(shared / "cases" / f"{name}.mp4"))
    busy = truth.any(axis=(1, 2))
    assert name == "meteors" or f_measure(masks, truth) >= 0.9  # a meteor has no sharp outline
    assert (masks & truth).any(axis=(1, 2))[busy].mean() >= 0.9
    assert masks[~busy].any(axis=(1, 2)).sum() <= 0.02 * (~busy).sum()
