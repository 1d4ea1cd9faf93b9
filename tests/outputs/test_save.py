import errno
import json
import shutil
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile

import vidsep
from tests.outputs import clips
from tests.outputs.clips import contents, read_png, read_table, read_video
from vidsep.media import write_png
from vidsep.outputs.folder.layout import OUTPUTS
from vidsep.outputs.writer_thread import writer_thread

FRAMES, TRUE_MASKS, SCENE = clips.render()
STORED = Path(__file__).parent / "format-1"


@pytest.fixture(scope="module")
def result():
    return vidsep.separate(FRAMES, fps=clips.FPS, jobs=2)


@pytest.fixture(scope="module")
def out(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything")
    report = result.save(folder, OUTPUTS)
    assert report == json.loads((folder / "report.json").read_text())
    return folder


@pytest.fixture(scope="module")
def masks(result):
    return np.array([frame.mask for frame in result])


def test_the_default_outputs_and_nothing_else(result, tmp_path):
    result.save(tmp_path)
    names = ["background.mp4", "background.png", "foreground.mp4", "report.json"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names


def test_the_plate(result, out):
    np.testing.assert_array_equal(read_png(out / "background.png"), result.plate)
    assert np.abs(result.plate - SCENE).mean() < 1


def test_the_masks(out, masks):
    paths = sorted((out / "masks").iterdir())
    assert [path.name for path in paths] == [f"{n:06d}.png" for n in range(clips.FRAMES)]
    np.testing.assert_array_equal([read_png(path) for path in paths], masks * 255)
    assert (masks & TRUE_MASKS).sum() / (masks | TRUE_MASKS).sum() > 0.9


def test_the_videos(out, masks):
    background, foreground = np.broadcast_to(SCENE, FRAMES.shape), FRAMES * masks[..., None]
    expected = {
        "background": background,
        "foreground": foreground,
        "compare": np.concatenate([FRAMES, background, foreground], axis=2),
    }
    for name, pictures in expected.items():
        images, times = read_video(out / f"{name}.mp4")
        assert np.abs(images - pictures).mean() < 3
        assert np.abs(images - pictures)[:, :, -clips.WIDTH :][masks].mean() < 20
        np.testing.assert_allclose(times, np.arange(clips.FRAMES) / clips.FPS, atol=1e-3)
        with av.open(str(out / f"{name}.mp4")) as container:
            codec = container.streams.video[0].codec_context
            assert (codec.name, codec.pix_fmt) == ("h264", "yuv420p")


def test_the_cutouts(out, masks):
    cutouts = np.array([read_png(path) for path in sorted((out / "cutouts").iterdir())])
    np.testing.assert_array_equal(cutouts[..., 3], masks * 255)
    np.testing.assert_array_equal(cutouts[..., :3], FRAMES * masks[..., None])


def test_the_layers_sum_to_the_input(out):
    background, residual = (tifffile.imread(out / f"{n}.tif") for n in ("background", "residual"))
    assert background.dtype == residual.dtype == np.float32
    np.testing.assert_allclose(background + residual, FRAMES, atol=1e-4)
    assert np.abs(background - SCENE).mean() < 1


def test_objects_and_events(out):
    rows = read_table(out / "objects.csv")
    assert [int(row["frame"]) for row in rows] == list(range(clips.ENTERS, clips.LEAVES))
    for row in rows:
        found = {name: float(text) for name, text in row.items()}
        left, middle = clips.left_edge(found["frame"]), (clips.SIDE - 1) / 2
        assert (found["id"], found["time"]) == (1, found["frame"] / clips.FPS)
        box = [found[name] for name in ("x", "y", "width", "height")]
        assert box == pytest.approx([left, clips.TOP, clips.SIDE, clips.SIDE], abs=1)
        centroid = found["centroid_x"], found["centroid_y"]
        assert centroid == pytest.approx((left + middle, clips.TOP + middle), abs=0.5)
        assert found["area"] == pytest.approx(clips.SIDE**2, rel=0.1)
    [event] = read_table(out / "events.csv")
    assert [float(text) for text in list(event.values())[:6]] == [1, 1.0, 3.0, 2.0, 10, 29]


def test_the_report(result, out):
    report = json.loads((out / "report.json").read_text())
    assert [report[key] for key in ("format", "frames", "width", "height")] == [1, 40, 96, 64]
    assert (report["sample_rate"], report["rank"]) == (result.sample_rate, result.rank)
    assert report["activity"] == {
        "active_frames": 20,
        "share": 0.5,
        "events": 1,
        "objects": 1,
        "tracks": 1,
    }
    assert report["warnings"] == []
    assert report["settings"]["fps"] == clips.FPS
    assert report["timings"]["write"] > 0


def test_a_clip_where_nothing_happens_has_tables_with_no_rows(tmp_path):
    vidsep.separate(clips.render(moving=False)[0]).save(tmp_path, "objects")
    for name in ("objects.csv", "events.csv"):
        assert len((tmp_path / name).read_text().splitlines()) == 1


def test_a_time_range_keeps_its_place_in_the_clip(tmp_path):
    result = vidsep.separate(FRAMES, fps=clips.FPS, start=1.5, end=3.5)
    report = result.save(tmp_path, ["masks", "objects"])
    assert (report["first_frame"], report["frames"]) == (15, 20)
    assert sorted(int(path.stem) for path in (tmp_path / "masks").iterdir()) == list(range(15, 35))
    first = read_table(tmp_path / "objects.csv")[0]
    assert (first["frame"], first["time"]) == ("15", "1.500000")
    [event] = read_table(tmp_path / "events.csv")
    assert (float(event["start"]), float(event["end"])) == (1.5, 3.0)


def test_sixteen_bit_grey_keeps_its_values(tmp_path):
    frames = FRAMES[..., 0].astype(np.uint16) * 200
    result = vidsep.separate(frames)
    result.save(tmp_path, OUTPUTS)
    plate, cutout = read_png(tmp_path / "background.png"), read_png(tmp_path / "cutouts/000020.png")
    assert plate.dtype == cutout.dtype == np.uint16
    np.testing.assert_array_equal(plate, result.plate)
    assert cutout[30, 50].tolist() == [frames[20, 30, 50]] * 3 + [65535]


def test_a_float_plate_is_scaled_in_the_png_and_exact_in_a_tiff(tmp_path):
    result = vidsep.separate(FRAMES.astype(np.float32) / 1000 - 0.1)
    report = result.save(tmp_path, OUTPUTS)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "background-float.tif"), result.plate)
    black, white = report["display_range"]
    restored = black + read_png(tmp_path / "background.png") / 65535 * (white - black)
    np.testing.assert_allclose(restored, result.plate.clip(black, white), atol=1e-5)
    assert any("background-float.tif" in warning for warning in report["warnings"])
    result.save(tmp_path, "objects", overwrite=True)
    assert set(contents(tmp_path)) == {"objects.csv", "events.csv", "report.json"}


def test_the_plate_alone_reads_no_frames(result, tmp_path, monkeypatch):
    monkeypatch.setattr("vidsep.pipeline.clip.FittedClip.map", None)
    assert result.save(tmp_path, "plate")["activity"] is None


def test_one_thread_writes_the_same_files(out, tmp_path):
    vidsep.separate(FRAMES, fps=clips.FPS, jobs=1).save(tmp_path, OUTPUTS)
    assert contents(tmp_path) | {"report.json": b""} == contents(out) | {"report.json": b""}


@pytest.mark.parametrize("outputs", ["plates", [], "plate,,mask"])
def test_unknown_outputs_are_refused(result, tmp_path, outputs):
    with pytest.raises(vidsep.SettingsError, match="choose from plate"):
        result.save(tmp_path / "out", outputs)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("stop", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left on device"), vidsep.OutputError),
    ],
)
def test_a_stop_halfway_keeps_the_earlier_result(result, out, tmp_path, stop, raised):
    def progress(stage, done, total):
        if done == total // 2:
            raise stop

    shutil.copytree(out, tmp_path, dirs_exist_ok=True)
    with pytest.raises(raised):
        result.save(tmp_path, OUTPUTS, overwrite=True, progress=progress)
    assert contents(tmp_path) == contents(out)


def test_the_input_and_the_plate_are_never_replaced(out, tmp_path):
    video = clips.write_video(tmp_path / "foreground.mp4")
    plate = shutil.copy(out / "background.png", tmp_path)
    before, result = contents(tmp_path), vidsep.separate(video, plate=plate)
    for output in ("foreground", "plate"):
        with pytest.raises(vidsep.OutputError, match="an input of this run"):
            result.save(tmp_path, output, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", ["tiff", "npy", "folder"])
def test_no_kind_of_input_is_replaced(tmp_path, kind):
    source = tmp_path / ("masks" if kind == "folder" else "background.tif")
    if kind == "folder":
        source.mkdir()
        for index, image in enumerate(FRAMES):
            write_png(source / f"{index:06d}.png", image)
    else:
        with source.open("wb") as file:
            (np.save if kind == "npy" else tifffile.imwrite)(file, FRAMES)
    before = contents(tmp_path)
    with pytest.raises(vidsep.OutputError, match="input"):
        vidsep.separate(source).save(tmp_path, "masks,layers", overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("calls", [1, 20])
def test_a_failure_on_a_writers_thread_reaches_the_caller(calls):
    with pytest.raises(ZeroDivisionError), writer_thread(lambda n: 1 / n, threaded=True) as write:
        for number in range(calls):
            write(number)


def test_todays_files_have_all_that_format_1_has(out):
    for name in ("objects.csv", "events.csv"):
        stored, today = (list(read_table(folder / name)[0]) for folder in (STORED / "clip", out))
        assert today[: len(stored)] == stored
    stored, today = (json.loads((f / "report.json").read_text()) for f in (STORED / "clip", out))
    del stored["batch"]
    assert {key: type(today.get(key)) for key in stored} == {k: type(v) for k, v in stored.items()}
    for key in ("settings", "activity"):
        assert stored[key].keys() <= today[key].keys()


def test_a_stored_format_1_result_is_recognised_and_replaced(result, tmp_path):
    shutil.copytree(STORED / "clip", tmp_path, dirs_exist_ok=True)
    with pytest.raises(vidsep.OutputError, match="earlier result"):
        result.save(tmp_path, "plate")
    result.save(tmp_path, "plate", overwrite=True)
    assert set(contents(tmp_path)) == {"background.png", "report.json"}
