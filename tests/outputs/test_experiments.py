"""Whole experiments, from a rendered recording to the tables."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import vidsep
from tests.outputs.clips import read_png
from tests.outputs.wells import WELLS, path, render, render_plate
from vidsep.cli import run
from vidsep.cli.separate import command
from vidsep.core.settings import Settings
from vidsep.outputs.drawing import WHITE, Plan
from vidsep.outputs.heat_map import time_near
from vidsep.tracking.arenas import Arenas
from vidsep.tracking.positions import Position, TrackedFrame
from vidsep.tracking.zones import Zones

FPS, GRID, ROOF = 10, "2x3=0,0,192,128", (70, 10, 50, 50)


@pytest.fixture(scope="module")
def plate():
    return render_plate()


@pytest.fixture(scope="module")
def result(plate):
    return vidsep.separate(
        plate, fps=FPS, arenas=GRID, bin=2, zones={"top": (0, 0, 192, 32)}, scale="0.5mm"
    )


@pytest.fixture(scope="module")
def out(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plate")
    report = result.save(folder, "tracks,objects,dlc,heatmap")
    assert {file.name for file in folder.iterdir()} == {*report["files"], "report.json"}
    assert "the array: found no animal in arena B2" in report["warnings"]
    assert any("never moved" in line and "arena B3;" in line for line in report["warnings"])
    return folder


def test_each_well_has_its_row_and_its_animal_in_every_frame(out):
    summary = pd.read_csv(out / "track-summary.csv").set_index("arena")
    assert list(summary.index) == WELLS
    assert summary.loc["B2"].dropna().to_dict() == {"unit": "mm"}
    assert list(summary.id.dropna()) == [1, 2, 3, 4, 5]
    assert list(summary.duration.dropna()) == [8] * 5
    assert list(summary.time_immobile.dropna()) == pytest.approx([0, 0, 2, 6.6, 8], abs=0.5)
    tracks = pd.read_csv(out / "tracks.csv")
    wells = np.where(tracks.y < 64, "A", "B") + (tracks.x // 64 + 1).astype(int).astype(str)
    assert (tracks.arena == wells).all()
    sleeper = tracks[tracks.arena == "B3"]
    assert np.hypot(sleeper.x - 165, sleeper.y - 100).max() < 1.5


def test_the_other_tables_name_the_arenas(out):
    assert set(pd.read_csv(out / "objects.csv").arena) == {"A1", "A2", "A3", "B1"}
    assert list(pd.read_csv(out / "events.csv").arenas) == ["A1;A2;A3;B1"]
    assert "B3_id5" in (out / "tracks-dlc.csv").read_text().splitlines()[1]


def test_the_bins_have_a_row_for_each_animal_and_bin(out):
    bins = pd.read_csv(out / "track-bins.csv")
    assert ",".join(bins).startswith("arena,id,bin,start,end,distance,mean_speed,time_immobile,")
    assert (len(bins), list(bins.bin[:4]), list(bins.end[:4])) == (24, [1, 2, 3, 4], [2, 4, 6, 8])
    assert bins[bins.arena == "B2"].distance.isna().all()
    third = bins[bins.arena == "A3"]
    assert list(third.distance) == pytest.approx([20, 20, 20, 0], abs=1.5)
    assert list(third.mean_speed) == pytest.approx([10, 10, 10, 0], abs=0.75)
    assert list(third.time_in_top) == pytest.approx([2, 1, 0, 0], abs=0.11)
    assert list(third.entries_top) == [1, 0, 0, 0]


def test_the_heat_map_is_hottest_where_one_slept_and_has_a_scale_below(out):
    picture = read_png(out / "heatmap.png").astype(int)
    (red, green, blue), colours = picture[100, 165], np.ptp(picture, axis=2)
    assert red > green + 60 and red > blue + 60
    assert colours[90:115, 85:110].max() < 3  # the empty well is the scene, in grey
    assert (colours[128:] > 60).any(axis=0).mean() > 0.8


def test_the_heat_is_in_seconds():
    frames = [
        TrackedFrame(n, n / FPS, [Position(1, 30, 20, 64, True, False, 8)]) for n in range(50)
    ]
    assert time_near(frames, FPS, (50, 60))[20, 30] == pytest.approx(5, rel=0.01)


def test_a_count_that_is_not_reached_has_empty_rows_and_a_warning(result, tmp_path):
    report = result.retuned(arenas={}, count=6, bin="auto").save(tmp_path, "tracks")
    assert report["warnings"] == ["the array: found only 4 of --count 6"]
    assert list(pd.read_csv(tmp_path / "track-summary.csv").id.isna()) == [False] * 4 + [True] * 2
    assert not (tmp_path / "track-bins.csv").exists()


def test_a_batch_gathers_the_bins_and_drops_them_when_stale(plate, tmp_path):
    for name in ("a", "b"):
        np.save(tmp_path / f"{name}.npy", plate[:40])
    options = {"outputs": "tracks", "arenas": {"=x": (0, 0, 64, 64)}, "interval": 0.5, "jobs": 1}
    vidsep.batch(tmp_path / "*.npy", tmp_path / "out", bin=10, **options)
    bins = pd.read_csv(tmp_path / "out/track-bins.csv")
    assert bins[["clip", "arena", "end"]].to_numpy().tolist() == [
        [clip, "'=x", end] for clip in ("a.npy", "b.npy") for end in (10, 20)
    ]
    vidsep.batch(tmp_path / "*.npy", tmp_path / "out", **options)
    assert not list((tmp_path / "out").rglob("track-bins.csv"))


@pytest.fixture(scope="module")
def burrow():
    """Under the roof from frame 15 to 65, out on the other side, and back in from 95 to the end."""
    stops = (0, 25, 35), (23, 94, 35), (57, 96, 35), (80, 165, 35), (103, 96, 35)
    return vidsep.separate(render([path(130, *stops)], (70, 190), ROOF), fps=FPS)


@pytest.mark.parametrize("known", [{}, {"count": 1}, {"arenas": "a=0,0,190,70"}])
def test_one_that_vanishes_in_a_zone_is_in_it_until_it_comes_out(burrow, tmp_path, known):
    burrow.retuned(zones={"roof": ROOF}, **known).save(tmp_path, "tracks")
    [track] = pd.read_csv(tmp_path / "track-summary.csv").itertuples()
    assert (track.duration, track.entries_roof) == (13, 2)
    assert track.time_in_roof == pytest.approx(5 + 3.5, abs=0.5)
    assert track.time_immobile == 0
    assert track.max_speed < 40


def test_the_command_takes_both_kinds_of_arena(plate, tmp_path):
    np.save(tmp_path / "a.npy", plate[:30])
    flags = (
        "--arenas 1x2=0,0,128,64 --arena dish=160,32,31 --immobile-distance 99 --immobile-time 0"
    )
    arguments = [str(tmp_path / "a.npy"), "-o", str(tmp_path / "out"), "--save", "tracks"]
    assert CliRunner().invoke(command, [*arguments, *flags.split()]).exit_code == 0
    summary = pd.read_csv(tmp_path / "out/track-summary.csv")
    assert list(summary.arena) == ["A1", "A2", "dish"]
    assert list(summary.time_immobile) == list(summary.duration)


def test_a_grid_tiles_its_box_and_names_rows_past_z():
    cells = Settings(arenas="32x48=5,7,1000,700").arenas
    assert [list(cells)[n] for n in (0, 48, -1)] == ["A1", "B1", "AF48"]
    assert sum(width * height for [(_, _, width, height)] in cells.values()) == 1000 * 700


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--arenas 8by12=0,0,90,60", 2, "must be RxC=x,y,w,h"),
        ("--arenas 2x2=40,40,9", 2, "must be RxC=x,y,w,h"),
        ("--arenas 0x2=0,0,90,60", 2, "from 1 to 10,000 arenas"),
        ("--arenas 1x1=0,0,9,9 --arenas 1x1=20,0,9,9", 2, "two arenas would be named A1"),
        ("--arena 0,0,9,9", 2, "arena must be NAME=AREA"),
        ("--arena a=900,0,9,9", 1, "arena a box 900,0,9,9 is outside"),
        ("--arena a=0,0,50,50 --arena b=9,9,5", 1, "arena b covers no pixel of its own"),
        ("--bin 0", 2, "bin must be from"),
        ("--bin 0.001", 1, "shorter than one of its frames"),
        ("--interval 1 --fps 5", 2, "not both"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(plate, tmp_path, capsys, flags, status, message):
    np.save(tmp_path / "a.npy", plate[:3])
    assert run(["separate", f"{tmp_path}/a.npy", "-o", f"{tmp_path}/o", *flags.split()]) == status
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "o").exists()


def test_a_name_is_drawn_inside_its_own_area():
    rows, columns = np.ogrid[:300, :400]
    radius = np.hypot(columns - 200, rows - 150)
    zones = {"ring": (radius < 140) & (radius > 90), "all": radius < 140, "hub": radius < 40}
    for mark in Plan(Arenas(), Zones(zones)).marks:
        x, y = mark.corner
        assert mark.colour == WHITE
        assert zones[mark.name][y : y + 10, x : x + 15].all()
        assert mark.name == "hub" or not zones["hub"][y, x]
