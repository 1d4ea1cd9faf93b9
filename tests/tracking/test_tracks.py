"""One id for each individual, whatever it does."""

import gc
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tracking.animals import (
    FPS,
    HEIGHT,
    WIDTH,
    Animal,
    distance,
    draw,
    errors,
    follow,
    follow_masks,
)
from vidsep.tracking.bodies import Body
from vidsep.tracking.tracks import Tracker
from vidsep.tracking.watershed import find_bodies


def courtship(gaps, frames, male=0.85):
    """She walks in a circle. He is behind her, by a distance that passes through `gaps`."""
    scenes = []
    for n, gap in enumerate(np.interp(np.arange(frames), *zip(*gaps, strict=True))):
        angles = n / 90, n / 90 - gap / 80
        scenes.append([
            Animal(160 + 80 * np.cos(angle), 120 + 80 * np.sin(angle), np.degrees(angle) + 90, size)
            for angle, size in zip(angles, (1, male), strict=True)
        ])  # fmt: skip
    return scenes


@pytest.mark.parametrize("count", [None, 2])
@pytest.mark.parametrize(
    "gaps",
    [
        pytest.param([(0, 70), (30, 33), (270, 33), (300, 70)], id="joined by the legs"),
        pytest.param([(0, 70), (30, 18), (270, 18), (300, 70)], id="mounted"),
        pytest.param([(0, 18), (260, 18), (290, 70)], id="mounted from the start"),
        pytest.param([(0, 70), (30, 18)], id="mounted to the end"),
        pytest.param([(0, 20), (50, 42), (70, 20), (150, 42), (170, 20), (280, 70)], id="hesitant"),
        pytest.param([(0, 70), (30, 3), (150, 3), (180, 20), (300, 70)], id="hidden under her"),
        pytest.param([(0, 70), (60, 3), (150, 3), (170, 36)], id="back out, but never clear"),
        pytest.param([(0, 70), (300, -70)], id="overtaking"),
    ],
)
def test_two_that_court_keep_their_ids_and_their_own_places(gaps, count):
    scenes = courtship(gaps, 300)
    table = follow(scenes, count=count)
    assert table.id.nunique() == 2
    off = errors(table, scenes)
    assert off.max() < 14
    assert np.median(off) < 5
    assert table.touching.any()


def test_a_count_tells_apart_two_that_are_never_clear_of_each_other():
    scenes = courtship([(0, 33)], 100)
    assert errors(follow(scenes, count=2), scenes).max() < 5


def test_in_a_shoal_two_of_the_usual_size_are_two_however_close():
    scenes = [[Animal(60 + 2 * n, y) for y in (22, 70, 120, 170, 194)] for n in range(40)]
    assert errors(follow(scenes), scenes).max() < 3


def test_two_that_never_get_clear_are_two_if_a_third_is_like_each():
    scenes = [[Animal(60 + 2 * n, y) for y in (50, 150, 174)] for n in range(40)]
    assert errors(follow(scenes), scenes).max() < 3


@pytest.mark.parametrize("angle", [30, 90, 150, 180])
@pytest.mark.parametrize("speed", [1, 4])
def test_twins_that_cross_keep_their_ids(angle, speed):
    dx, dy = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    scenes = [
        [Animal(160 + step, 120), Animal(160 + step * dx, 123 + step * dy, angle)]
        for step in range(-96, 96, speed)
    ]
    assert errors(follow(scenes), scenes).max() < 14


def test_two_that_meet_and_turn_back_are_told_by_their_sizes():
    steps = [*range(80, 0, -2), *[0] * 15, *range(0, 80, 2)]
    scenes = [[Animal(160 - step, 120), Animal(160 + step, 122, 0, 0.85)] for step in steps]
    assert errors(follow(scenes), scenes)[:, -10:].max() < 3


def test_three_that_begin_in_a_huddle_are_traced_back_into_it():
    scenes = [
        [Animal(160, 107 - max(n - 30, 0)), Animal(160, 120), Animal(160, 133 + max(n - 60, 0))]
        for n in range(110)
    ]
    table = follow(scenes)
    assert table.id.nunique() == 3
    assert errors(table, scenes).max() < 8


def test_a_resting_animal_with_a_wagging_tail_goes_nowhere():
    table = follow([[Animal(160, 120, tail=50 * np.sin(n / 3))] for n in range(200)])
    assert (len(table), table.id.nunique()) == (200, 1)
    assert distance(table) < 3


def test_the_distance_of_a_walk_is_the_bodys():
    scenes = [[Animal(60 + n, 120, tail=50 * np.sin(n))] for n in range(201)]
    table = follow(scenes)
    assert distance(table) == pytest.approx(200, rel=0.04)
    assert errors(table, scenes).max() < 2


@pytest.mark.parametrize("hidden", [2, 12, 40])
def test_a_short_disappearance_is_bridged_by_estimated_rows(hidden):
    scenes = [[Animal(40 + 2 * n, 120)] for n in range(110)]
    gap = range(30, 30 + hidden)
    table = follow([[] if n in gap else animals for n, animals in enumerate(scenes)])
    assert table.frame[~table.seen].tolist() == list(gap)
    assert errors(table, scenes).max() < 2


@pytest.mark.parametrize(("delay", "rows"), [(3000, 400), (50, 100)])
def test_one_that_fades_while_it_rests_gets_its_id_back(delay, rows):
    scenes = [
        [] if 50 <= n < 350 else [Animal(160 + 2 * (min(n - 50, 0) + max(n - 350, 0)), 120)]
        for n in range(400)
    ]
    table = follow(scenes, delay=delay)
    assert (table.id.nunique(), len(table)) == (1, rows)


def test_one_that_jumps_keeps_its_id():
    scenes = [[Animal(40 + n + 90 * (n >= 40), 60), Animal(250 - n, 190)] for n in range(80)]
    assert errors(follow(scenes), scenes).max() < 2


def visits(pause):
    """One walks in from the left and out again, and after a pause so does another."""
    walk = [[Animal(x, 120)] for x in (*range(-40, 100, 3), *range(100, -40, -3))]
    return walk + [[]] * pause + walk


def test_one_that_leaves_and_one_that_enters_later_are_two():
    table = follow(visits(pause=2 * FPS))
    assert table.id.nunique() == 2
    assert table.seen.all()


def test_under_a_count_one_that_returns_has_its_id_but_no_rows_while_away():
    table = follow(visits(pause=2 * FPS), count=1)
    assert (table.id.nunique(), table.seen.all()) == (1, True)
    assert len(table) == len(follow(visits(pause=2 * FPS)))


def test_a_count_is_never_exceeded():
    scenes = [[Animal(40 + 2 * n, 60), Animal(40 + 2 * n, 180, 0, 0.7)] for n in range(60)]
    table = follow(scenes, count=1)
    assert (len(table), round(table.y.mean())) == (60, 60)


def test_an_animal_that_passes_behind_a_post_stays_one():
    scenes = [[Animal(80 + n, 120, size=2)] for n in range(160)]
    masks = np.array([draw(animals) for animals in scenes])
    masks[:, :, 156:164] = False
    table = follow_masks(masks)
    assert table.id.nunique() == 1
    assert errors(table, scenes).max() < 8


def test_specks_a_loose_tail_and_light_at_the_edge_are_nobody():
    random, masks = np.random.default_rng(1), []
    scenes = [[Animal(100 + n, 120, legs=False)] for n in range(150)]
    for n, animals in enumerate(scenes):
        mask = draw(animals)
        mask[119:121, 55 + n : 65 + n] = True
        mask[30:33, 200:203] = True
        mask[200:, : 40 + n % 7] = n < 90
        mask[random.integers(HEIGHT, size=3), random.integers(WIDTH, size=3)] = True
        masks.append(mask)
    table = follow_masks(masks)
    assert table.id.nunique() == 1
    assert errors(table, scenes).max() < 2


def test_a_flash_over_the_whole_frame_costs_no_id():
    scenes = [[Animal(100 + n, 120)] for n in range(100)]
    masks = np.array([draw(animals) for animals in scenes])
    masks[40:50] = True
    table = follow_masks(masks)
    assert table.id.nunique() == 1
    assert errors(table, scenes).max() < 2


def test_a_small_animal_counts_beside_a_large_one_if_it_travels():
    scenes = [[Animal(80 + n, 60, size=2), Animal(40 + 2 * n, 200, size=0.5)] for n in range(90)]
    assert errors(follow(scenes), scenes).max() < 2


def test_a_meteor_of_six_frames_is_a_track():
    masks = np.zeros((20, HEIGHT, WIDTH), bool)
    for n in range(6):
        masks[5 + n, 20 + 9 * n : 22 + 9 * n, 30 + 25 * n : 33 + 25 * n] = True
    assert follow_masks(masks).id.tolist() == [1] * 6


def test_diffusing_particles_keep_their_ids_and_their_steps():
    random = np.random.default_rng(2)
    starts = np.mgrid[20:310:20, 20:230:20].reshape(2, -1).T
    paths = starts + random.normal(0, 0.7, (30, *starts.shape)).cumsum(axis=0)
    rows, columns = np.ogrid[-4:5, -4:5]
    masks = np.zeros((30, HEIGHT, WIDTH), bool)
    for mask, places in zip(masks, paths, strict=True):
        for x, y in places:
            disc = np.hypot(columns - x % 1, rows - y % 1) <= 2.5
            mask[int(y) - 4 : int(y) + 5, int(x) - 4 : int(x) + 5] |= disc
    table = follow_masks(masks)
    assert (table.id.nunique(), len(table)) == (len(starts), 30 * len(starts))
    assert table.groupby("id").x.diff().std() == pytest.approx(0.7, rel=0.1)


def test_memory_does_not_grow_with_the_clip():
    def bodies_alive():
        gc.collect()
        return sum(type(each) is Body for each in gc.get_objects())

    walk = [find_bodies(draw([Animal(x, 120)])) for x in range(-40, 360, 10)] + [[]] * 30
    tracker, alive = Tracker(WIDTH, HEIGHT, FPS, delay=50), []
    for index in range(400 * len(walk)):
        copies = [Body(*map(partial(getattr, b), Body.__slots__)) for b in walk[index % len(walk)]]
        tracker.push(index, index / FPS, copies)
        if index in (150 * len(walk), 399 * len(walk)):
            alive.append(bodies_alive())
    assert tracker.count == 400
    assert alive[1] <= alive[0] + 5


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([None, 1, 3]), st.sampled_from([1, 7, 30, 3000]))
def test_any_melee_gives_each_frame_once_with_sane_rows(seed, count, delay):
    random = np.random.default_rng(seed)
    steps = random.normal(0, 0.8, (90, 6, 3)).cumsum(axis=0)
    places = (160, 120, 0) + random.normal(0, 40, (6, 3)) + steps.cumsum(axis=0) / 3
    sizes, shown = random.uniform(0.2, 1.5, 6), random.random((15, 6)).repeat(6, axis=0) < 0.85
    scenes = [
        [Animal(*place, size) for place, size, on in zip(at, sizes, ons, strict=True) if on]
        for at, ons in zip(places.tolist(), shown, strict=True)
    ]
    table = follow(scenes, seed, count=count, delay=delay)
    assert table.id.nunique() <= (count or np.inf)
    assert table.x.between(-1, WIDTH).all()
    assert table.y.between(-1, HEIGHT).all()
    assert (table.area >= 1).all()
