"""What goes with an animal, what lies beyond its wall, and frames that were lost."""

import cv2
import numpy as np
import pytest

from tests.tracking.animals import FPS, HEIGHT, WIDTH, Animal, draw, errors, follow_masks
from vidsep.tracking.arenas import OUTSIDE, Arenas


def stroll(frames, phase=0.0, x=160, y=80):
    turns = np.arange(frames) / 12 + phase
    return [Animal(x + 50 * np.sin(t), y + 8 * np.sin(2.3 * t), legs=False) for t in turns]


def shaded(*layers):
    return np.max([contrast * draw([animal]) for contrast, animal in layers], axis=0)


@pytest.mark.parametrize(
    "echo",
    [
        pytest.param(lambda n, it: it._replace(y=110 - it.y), id="a reflection"),
        pytest.param(lambda n, it: it._replace(x=it.x + 25, y=it.y + 35), id="a shadow"),
        pytest.param(lambda n, it: it._replace(y=30 if 40 < n < 70 else -99), id="a glimpse"),
    ],
)
def test_a_faint_copy_is_no_animal(echo):
    walk = stroll(150)
    table = follow_masks(shaded((150, it), (70, echo(n, it))) for n, it in enumerate(walk))
    assert table.id.nunique() == 1
    assert errors(table, [[it] for it in walk]).max() < 1.5


def test_a_paler_companion_with_a_will_of_its_own_is_an_animal():
    scenes = list(zip(stroll(150), stroll(300, phase=2, y=125)[::2], strict=True))
    table = follow_masks(shaded((150, dark), (70, pale)) for dark, pale in scenes)
    assert errors(table, scenes).max() < 1.5


def test_a_cable_that_outlasts_the_animals_mask_is_not_followed():
    walk, masks = stroll(60, y=170), []
    walk += walk[-1:] * 30
    for n, animal in enumerate(walk):
        mask = draw([] if 65 <= n < 80 else [animal]).view(np.uint8)
        masks.append(cv2.line(mask, (int(animal.x) + 14, int(animal.y)), (100 + n, 0), 1, 2))
    table = follow_masks(masks)
    assert table.id.nunique() == 1
    assert errors(table, [[it] for it in walk]).max() < 2


def test_lost_frames_swap_no_ids():
    """Each ends the gap where the other would be if no time had passed."""
    kept = [n for n in range(70) if not 30 <= n < 42]
    scenes = [
        [Animal(50 + 3 * n, 120, legs=False), Animal(263 - 3 * n, 138, legs=False)] for n in kept
    ]
    table = follow_masks(map(draw, scenes), times=[n / FPS for n in kept])
    assert errors(table, scenes).max() < 1.5


@pytest.fixture
def halves():
    labels = np.full((HEIGHT, WIDTH), OUTSIDE, np.int16)
    labels[:200, :160], labels[:200, 160:] = 0, 1
    return Arenas(["left", "right"], labels)


def test_two_that_meet_at_a_wall_stay_in_their_arenas_and_a_passer_by_is_left_out(halves):
    gaps = [*range(90, 14, -4), *[14] * 10, *range(14, 90, 4)]
    scenes = [[Animal(160 - gap, 100), Animal(160 + gap, 100)] for gap in gaps]
    masks = (draw([*pair, Animal(30 + 5 * n, 222)]) for n, pair in enumerate(scenes))
    table = follow_masks(masks, count=1, arenas=halves)
    assert len(table) == 2 * len(scenes)
    assert table.groupby("id").arena.nunique().tolist() == [1, 1]
    assert errors(table, scenes).max() < 3


def test_one_that_is_anywhere_in_its_arena_from_frame_to_frame_is_followed(halves):
    places = np.random.default_rng(0).uniform((25, 25), (135, 175), (40, 2))
    scenes = [[Animal(x, y, legs=False)] for x, y in places]
    assert errors(follow_masks(map(draw, scenes), count=1, arenas=halves), scenes).max() < 1.5


def test_a_stain_that_came_first_gives_way_to_the_animal(halves):
    stain, walk = Animal(40, 170, legs=False), stroll(60, x=80)
    masks = [draw([stain])] * 20 + [draw([stain, animal]) for animal in walk]
    table = follow_masks(masks, count=1, arenas=halves)
    assert table.id.nunique() == 1
    np.testing.assert_allclose(table.x[table.frame >= 20], [it.x for it in walk], atol=1.5)
