"""The fields that say how to read a clip, and what its pictures then look like."""

import json

import cv2
import numpy as np
import pytest
import tifffile

from tests.ui.driving import FRAMES, HEIGHT, WIDTH, png, render_frames


def spread(jpeg):
    return np.ptp(np.percentile(cv2.imdecode(np.frombuffer(jpeg, np.uint8), 0), [1, 99]))


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_deep_footage_is_shown_over_the_range_that_it_uses(tab, tmp_path, dtype):
    tifffile.imwrite(tmp_path / "warm.tif", 20_000 + 4 * render_frames()[..., 0].astype(dtype))
    tab.upload(("warm.tif", (tmp_path / "warm.tif").read_bytes()))
    assert "at an assumed 25 a second" in tab.app.main.caption[0].value
    tab.set("fps", 2.0)
    assert tab.app.slider("span").value == (0, FRAMES / 2)
    tab.press("separate")
    run = tab.workspace.run
    assert (run.result.plate.dtype, run.report["fps"]) == (dtype, 2)
    assert spread(run.clip.preview(run.choices.reading).jpeg_at(0)) > 60
    black, white = run.report["display_range"]
    used = np.ptp(np.percentile(run.result.plate, [1, 99]))
    assert spread(run.plate_jpeg) == pytest.approx(255 * used / (white - black), abs=3)
    assert spread(run.plate_jpeg) > 60
    for view in tab.views:
        tab.view(view)
        assert not tab.errors


def test_a_channel_and_a_series_are_chosen(tab, tmp_path, video):
    frames = render_frames()[..., 0]
    with tifffile.TiffWriter(tmp_path / "cells.ome.tif") as file:
        file.write(
            np.zeros((4, 5, 32, 32), np.uint8), metadata={"axes": "TCYX"}, photometric="minisblack"
        )
        file.write(np.stack([255 - frames, frames], axis=1), metadata={"axes": "TCYX"})
    tab.upload(("cells.ome.tif", (tmp_path / "cells.ome.tif").read_bytes()))
    assert not tab.errors
    assert [len(tab.app.selectbox(key).options) for key in ("series", "channel")] == [2, 5]
    tab.set("channel", 2)
    tab.set("series", 1)
    assert len(tab.app.selectbox("channel").options) == 2
    tab.set("channel", 1)
    tab.press("separate")
    assert np.array_equal(tab.workspace.run.result.frame(9).image, frames[9])
    tab.upload((video.name, video.read_bytes()))
    assert not tab.errors
    assert not tab.app.main.selectbox


def test_three_channels_are_colour_unless_one_is_chosen(tab, tmp_path):
    planes = np.moveaxis(render_frames(), 3, 1)
    tifffile.imwrite(tmp_path / "dyes.tif", planes, imagej=True, metadata={"axes": "TCYX"})
    tab.set("path", str(tmp_path / "dyes.tif"))
    assert tab.app.selectbox("channel").value == "auto"
    tab.press("separate")
    assert tab.workspace.run.result.plate.shape == (HEIGHT, WIDTH, 3)
    tab.set("channel", 0)
    assert tab.says_stale


def test_a_known_plate_is_used_and_called_by_its_name(tab, video, solves):
    tab.upload((video.name, video.read_bytes()))
    tab.upload_plate("torn.png", b"nonsense")
    assert tab.errors[0].startswith("torn.png: ")
    tab.upload_plate("small.png", png(np.zeros((40, 50), np.uint8)))
    tab.press("separate")
    assert tab.errors == [
        f"small.png: is 50x40, but the plate must match yard.mp4, which is {WIDTH}x{HEIGHT}"
    ]
    tab.press("remove-plate")
    tab.upload_plate("empty.png", png(render_frames()[0, ..., ::-1]))
    tab.press("separate")
    tab.view("Download")
    assert "--plate empty.png" in tab.app.code[0].value
    assert json.loads(tab.workspace.run.report_text())["settings"]["plate"] == "empty.png"


def test_a_model_is_downloaded_and_given_back(tab, video):
    tab.upload((video.name, video.read_bytes()))
    tab.upload_plate("torn.npz", b"nonsense")
    assert tab.errors[0].startswith("torn.npz: is not a saved model")
    tab.press("separate")
    tab.view("Download")
    tab.press("prepare-model")
    tab.upload_plate("yard.npz", tab.workspace.run.archive("model").read_bytes())
    tab.press("separate")
    tab.view("Download")
    assert "--model yard.npz" in tab.app.code[0].value and not tab.workspace.run.warnings
    assert json.loads(tab.workspace.run.report_text())["settings"]["model"] == "yard.npz"


def test_a_malformed_area_shows_the_right_form_until_it_is_removed(tab):
    tab.add_area("region", "1,2,3,4,5")
    assert "a circle x,y,r" in tab.errors[0]
    assert tab.app.button("separate").disabled
    tab.press(f"remove-{tab.app.session_state['areas'][0].key}")
    assert not tab.errors
