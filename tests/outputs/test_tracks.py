"""The tables, pictures and overlay of tracks, and the programs that read them."""

import av
import numpy as np
import pandas as pd
import pytest
import tifffile
from click.testing import CliRunner

import vidsep
from tests.outputs import clips
from tests.outputs.clips import read_png, read_video
from vidsep.cli.separate import command
from vidsep.outputs.drawing import colour_of

FPS, FRAMES, WIDTH, HEIGHT = 10, 60, 192, 128
ZONES = {"left half": (0, 0, 96, 128), "spot": (120, 30, 10), "unvisited": "0,60,20,60,0,70"}


def centres(index):
    """One crosses at 2 pixels a frame, unseen for a moment. The other is there from frame 20."""
    found = {} if 40 <= index < 43 else {1: (30 + 2 * index, 30)}
    return found | ({2: (170 - 3 * (index - 20), 96)} if index >= 20 else {})


@pytest.fixture(scope="module")
def result():
    frames = np.random.default_rng(0).normal(110, 1, (FRAMES, HEIGHT, WIDTH))
    for index, frame in enumerate(frames):
        for x, y in centres(index).values():
            frame[y - 6 : y + 7, x - 6 : x + 7] = 220
    return vidsep.separate(frames.astype(np.uint8), fps=FPS, zones=ZONES, scale="0.5mm")


@pytest.fixture(scope="module")
def out(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracks")
    report = result.save(folder, "tracks,dlc,overlay")
    assert (report["activity"]["tracks"], report["scale"]) == (2, [0.5, "mm"])
    assert sorted(path.name for path in folder.iterdir()) == sorted(
        [*report["files"], "report.json"]
    )
    return folder


@pytest.fixture(scope="module")
def tracks(out):
    return pd.read_csv(out / "tracks.csv", keep_default_na=False)


def test_a_row_for_each_individual_in_each_frame(tracks):
    assert ",".join(tracks) == "frame,time,id,x,y,area,status,touching,zones,arena"
    first, second = (rows.set_index("frame") for _, rows in tracks.groupby("id"))
    assert (list(first.index), list(second.index)) == (list(range(60)), list(range(20, 60)))
    np.testing.assert_allclose(first.x, 30 + 2 * first.index, atol=1)
    np.testing.assert_allclose(second.y, 96, atol=1)
    np.testing.assert_allclose(tracks.time, tracks.frame / FPS)
    assert list(first.index[first.status == "estimated"]) == [40, 41, 42]
    assert list(first.zones[[0, 36, 45]]) == ["left half", "", "spot"]


def test_the_summary_is_in_the_scales_unit_and_by_zone(out):
    first, second = (row for _, row in pd.read_csv(out / "track-summary.csv").iterrows())
    assert (first.start, first.end, second.duration, second.first_frame) == (0, 6, 4, 20)
    assert (first.unit, first.seen_share) == ("mm", 0.95)
    assert (first.distance, second.distance) == pytest.approx((59, 58.5), rel=0.03)
    assert (first.mean_speed, second.mean_speed) == pytest.approx((10, 15), rel=0.05)
    assert second.max_speed == pytest.approx(15, rel=0.2)
    times = first["time_in_left half"], first.time_in_spot, second["time_in_left half"]
    assert times == pytest.approx((3.3, 1.1, 1.5), abs=0.21)
    assert (first.entries_spot, second.entries_spot, second["entries_left half"]) == (1, 0, 1)
    assert (first.time_in_unvisited, first.entries_unvisited) == (0, 0)


def test_zones_and_the_scale_change_without_a_new_fit(result, tmp_path):
    report = result.retuned(zones={}, scale="auto", count=1).save(tmp_path, "tracks")
    summary = pd.read_csv(tmp_path / "track-summary.csv")
    assert (report["scale"], list(summary.unit), summary.columns[-3]) == (None, ["px"], "unit")
    assert summary.distance[0] == pytest.approx(118, rel=0.03)


def test_a_stacks_own_pixel_size_is_the_default_scale(tmp_path):
    about = {"axes": "TYX", "unit": "um", "finterval": 0.1}
    frames = clips.render()[0][..., 0]
    tifffile.imwrite(tmp_path / "a.tif", frames, imagej=True, resolution=(4, 4), metadata=about)
    vidsep.separate(tmp_path / "a.tif").save(tmp_path / "out", "tracks")
    [row] = clips.read_table(tmp_path / "out/track-summary.csv")
    assert (row["unit"], float(row["distance"])) == ("um", pytest.approx(76 / 4, rel=0.03))


def test_a_pause_that_a_video_cannot_hold_is_told_once(tmp_path):
    with av.open(str(tmp_path / "paused.mkv"), "w") as container:
        stream = container.add_stream("libx264", FPS, {"bf": "0"})
        stream.codec_context.width, stream.codec_context.height = clips.WIDTH, clips.HEIGHT
        for index, image in enumerate(clips.render()[0]):
            frame = av.VideoFrame.from_ndarray(image, "rgb24")
            frame.pts = index + (index >= 35) * 30 * 24 * 3600 * FPS
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    report = vidsep.separate(tmp_path / "paused.mkv").save(tmp_path / "out", "foreground,overlay")
    assert sum("pause" in text.split(": ", 1)[1] for text in report["warnings"]) == 1


def has_colour(pixels, number, tolerance):
    return np.abs(pixels.reshape(-1, 3) - np.array(colour_of(number))).max(axis=1).min() < tolerance


def test_the_paths_are_drawn_over_the_plate(out):
    picture = read_png(out / "tracks.png").astype(int)
    assert picture.shape == (HEIGHT, WIDTH, 3)
    assert has_colour(picture[29:32, 70], 1, 60)
    assert has_colour(picture[95:98, 120], 2, 60)
    assert np.abs(picture[55:70, 120:180] - 110).max() < 4


def test_the_overlay_marks_each_frames_own_positions(out):
    images, times = read_video(out / "overlay.mp4")
    assert images.shape == (FRAMES, HEIGHT, WIDTH, 3)
    np.testing.assert_allclose(times, np.arange(FRAMES) / FPS, atol=1e-3)
    for index in (5, 30, 59):
        for number, (x, y) in centres(index).items():
            assert has_colour(images[index, y, x], number, 50)
    assert np.abs(images[:, 55:70, 120:180] - 110).mean() < 3


def test_where_nothing_happens_every_output_is_empty_but_whole(tmp_path):
    report = vidsep.separate(clips.render(moving=False)[0]).save(tmp_path, "tracks,dlc,clips")
    assert (report["activity"]["tracks"], report["activity"]["events"]) == (0, 0)
    assert all((tmp_path / name).is_file() for name in report["files"])
    for name in ("tracks.csv", "track-summary.csv", "events.csv"):
        assert len((tmp_path / name).read_text().splitlines()) == 1


@pytest.mark.parametrize(("outputs", "is_told"), [("tracks", True), ("masks", False)])
def test_an_assumed_frame_rate_is_told_where_times_are_written(tmp_path, outputs, is_told):
    report = vidsep.separate(clips.render()[0]).save(tmp_path, outputs)
    assert any("times assume 25 frames/s" in text for text in report["warnings"]) == is_told


def test_the_command_takes_zones_and_a_scale_and_counts_the_tracks(tmp_path):
    video, out = clips.write_video(tmp_path / "clip.mp4"), tmp_path / "out"
    flags = "--save tracks --zone a=0,0,48,0,48,64,0,64 --zone b=70,30,9 --scale 2um --count 1"
    run = CliRunner().invoke(command, [str(video), "-o", str(out), *flags.split()])
    assert "1 event, 1 track." in run.output
    [row] = clips.read_table(out / "track-summary.csv")
    assert (row["unit"], row["entries_a"], row["entries_b"]) == ("um", "1", "1")


@pytest.mark.filterwarnings("ignore:::trackpy")  # its own use of pandas
def test_trackpy_reads_the_tracks(tracks):
    trackpy = pytest.importorskip("trackpy")
    table = tracks.rename(columns={"id": "particle"})
    squares = trackpy.imsd(table, mpp=1, fps=FPS, max_lagtime=5)
    assert squares.loc[0.5].tolist() == pytest.approx([10**2, 15**2], rel=0.05)
    linked = trackpy.link(tracks, search_range=6)
    assert len(linked.groupby(["id", "particle"])) == 2


def test_movement_reads_the_dlc_table(out, tracks):
    load_poses = pytest.importorskip("movement.io.load_poses")
    poses = load_poses.from_dlc_file(out / "tracks-dlc.csv", fps=FPS)
    names = {name.removesuffix("s"): name for name in poses.position.dims}  # plural before 0.17
    assert poses[names["individual"]].values.tolist() == ["id1", "id2"]
    for number, rows in tracks.groupby("id"):
        own = poses.sel({names["individual"]: f"id{number}", names["keypoint"]: "centre"})
        np.testing.assert_allclose(own.position[rows.frame.to_numpy()], rows[["x", "y"]], atol=1e-3)
        assert own.confidence[rows.frame.to_numpy()].values.tolist() == list(rows.status == "seen")
        assert int(own.position.notnull().sum()) == 2 * len(rows)


@pytest.fixture(scope="module")
def out_of_late_visit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("late")
    zones = dict.fromkeys(["=1+1", "+a", "-b", "@c", "plain"], (0, 0, clips.WIDTH, clips.HEIGHT))
    vidsep.separate(clips.render()[0], zones=zones).save(folder, "tracks,objects,dlc")
    return folder


@pytest.mark.parametrize("name", ["tracks.csv", "events.csv"])
def test_a_zones_name_is_no_formula(out_of_late_visit, name):
    rows = clips.read_table(out_of_late_visit / name)
    assert {row["zones"] for row in rows} == {"'=1+1;'+a;'-b;'@c;plain"}


@pytest.mark.parametrize("engine", ["c", "python"])
def test_pandas_keeps_an_empty_first_frame_of_the_dlc_table(out_of_late_visit, engine):
    path = out_of_late_visit / "tracks-dlc.csv"
    table = pd.read_csv(path, header=[0, 1, 2, 3], index_col=0, engine=engine)
    assert list(table.index) == list(range(clips.FRAMES))
    assert table.loc[0].isna().all()
    assert set(table.dtypes) == {np.dtype(float)}
