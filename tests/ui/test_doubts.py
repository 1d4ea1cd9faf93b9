"""No result that is narrowed, partial or in doubt is shown as a clean one."""

import io
import json

import numpy as np
import pytest
import tifffile

from tests.fitting.test_slow_things import swaying
from tests.ui.driving import HEIGHT, WIDTH, png, render_frames, write_video
from vidsep.ui import narrowing
from vidsep.ui.choices import Choices


def saved(write, *arrays):
    write(file := io.BytesIO(), *arrays)
    return file.getvalue()


def test_what_is_no_clip_keeps_the_result_and_points_to_the_empty_scene(separated, tmp_path):
    run, frames = separated.workspace.run, render_frames()
    one_frame = write_video(tmp_path / "one.mp4", frames[:1]).read_bytes()
    picture, model = ("empty.png", png(frames[0])), ("Yard.NPZ", saved(np.savez, frames[0]))
    for files in (
        [picture],
        [model],
        [("one.mp4", one_frame)],
        [("page.tif", saved(tifffile.imwrite, frames[0]))],
        [("one.npy", saved(np.save, frames[:1]))],
        [picture, ("notes.txt", b"x")],
        [("one.mp4", one_frame), ("two.mp4", one_frame)],
    ):
        separated.upload(*files)
        [line] = separated.errors
        assert f"{files[0][0]}: is a" in line and "Frame rate and empty scene" in line
        assert separated.workspace.run is run
    separated.set("path", str(tmp_path / "one.mp4"))
    assert "one.mp4: is a single picture" in separated.errors[0]
    separated.upload(("a.mp4", b"nonsense"), ("b.mp4", b""))
    assert separated.errors[0].startswith("None of the 2 clips can be separated. a.mp4: ")
    assert separated.workspace.run is run
    assert (run.folder / "overlay.mp4").exists()


def test_a_range_that_follows_to_the_next_clip_is_named_and_not_green(tab, video):
    tab.set_all(span=(0.0, 3.0), videos=[], min_area=20)
    tab.upload((video.name, video.read_bytes()))
    kept = "**Kept from the last clip:** the time range 0:00.0 to 0:03.0 and minimum area 20 px."
    assert kept in tab.app.info[0].value
    tab.set("count", 1)
    tab.press("separate")
    assert not tab.app.success
    assert all(it in tab.app.warning[0].value for it in ("1 event", "Settings: 1 animal.", kept))
    tab.press("reset-kept")
    tab.press("separate")
    assert tab.app.success[0].value.endswith("2 events.  \nSettings: 1 animal.")


def test_every_setting_is_named_unless_it_cannot_narrow_a_result():
    unnamed = Choices().keywords().keys() - narrowing._PHRASES.keys()
    assert unnamed == {"pad", "solver", "seed"} | {"start", "end", "model"}  # as times and plate
    assert narrowing.phrases(Choices()) == {}
    assert narrowing.phrases(Choices(channel=0)) == {"channel": "channel 0"}


def test_each_mark_remembers_its_size_and_a_stack_its_own_scale(tab, tmp_path):
    tab.add_area("zone", "10,10,30,30")
    tab.set("tool", "scale")
    tab.set_all(scale_pixels=10.0, scale_length=5.0, videos=[])
    assert not tab.app.warning
    metadata = {"axes": "TYX", "unit": "um", "finterval": 0.1}
    frames = render_frames()[..., 0]
    tifffile.imwrite(tmp_path / "a.tif", frames, imagej=True, resolution=(4, 4), metadata=metadata)
    tab.set("path", str(tmp_path / "a.tif"))
    tab.set("tool", "ignore")
    tab.add_area("ignore", "0,0,5,5")  # a mark on this size says nothing of the others
    doubt = (
        f"a.tif: is {WIDTH}×{HEIGHT}, but the zone zone1 and the scale were marked on a picture of "
        "480×270, and may not fit"
    )
    overridden = "a.tif: says that a pixel is 0.25 um, but the scale of 0.5cm would override that"
    assert tab.warnings == [overridden, doubt]
    tab.press("separate")
    assert "overrides its own pixel size of 0.25 um" in tab.warnings[-1]
    tab.view("Tracks")
    assert tab.warnings[1:] == [doubt] and not (tab.app.success or tab.app.info)
    assert doubt in json.loads(tab.workspace.run.report_text())["warnings"]
    tab.press("reset-kept")
    tab.press("separate")
    assert tab.workspace.run.report["scale"] == [0.25, "um"]
    assert "Settings: 1 ignored area." in tab.app.success[0].value


def test_a_length_without_its_line_is_no_scale(tab, video):
    tab.upload((video.name, video.read_bytes()))
    tab.set("tool", "scale")
    tab.set_all(scale_length=50.0, videos=[])
    tab.press("separate")
    assert tab.workspace.run.report["scale"] is None
    assert "The scale is unfinished" in tab.warnings[0]


def test_a_run_with_a_warning_is_not_green(tab):
    tab.upload(("a.npy", saved(np.save, render_frames()[:12])))
    tab.set("videos", [])
    tab.press("separate")
    assert "It has 1 warning" in tab.warnings[0] and not tab.app.success


def test_no_events_names_the_setting_that_is_the_cause(separated):
    def advice(**settings):
        separated.set_all(videos=[], **settings)
        separated.press("separate")
        separated.view("Events")
        [line] = (it.value for it in separated.app.markdown if "No events" in it.value)
        return line

    assert advice(min_duration=4.0).endswith("no event lasted 4 s: lower **Shortest event**.")
    assert advice(min_area=1000).endswith("lower **Minimum area** or raise **Sensitivity**.")


@pytest.mark.parametrize(
    ("before", "dragged", "after"),
    [
        ((0.0, 10.0), (10.0, 10.0), (9.9, 10.0)),
        ((0.0, 10.0), (0.0, 0.0), (0.0, 0.1)),
        ((2.0, 5.0), (5.0, 5.0), (4.9, 5.0)),
        ((2.0, 5.0), (2.0, 2.0), (2.0, 2.1)),
    ],
)
def test_the_ranges_handles_cannot_meet(tab, before, dragged, after):
    tab.set("span", before)
    tab.set("span", dragged)
    assert tab.app.slider("span").value == after and not tab.errors


def test_times_can_be_typed(tab):
    tab.set("time-from", "1.25 s")
    tab.set("time-to", "0:07")
    assert tab.app.slider("span").value == (1.25, 7)
    tab.set("time-to", "soon")
    assert tab.errors == ["To must be seconds from 0, or HH:MM:SS, not 'soon'"]
    assert [tab.app.text_input(it).value for it in ("time-from", "time-to")] == [
        "0:01.25",
        "0:07.0",
    ]
    tab.set("time-to", "1")
    assert "must be after start" in tab.errors[0] and tab.app.button("separate").disabled
    tab.set("time-to", "")
    assert (tab.workspace.choices.start, tab.workspace.choices.end) == (1.25, None)


def test_the_guessed_part_of_the_empty_scene_is_named_and_can_be_marked(tab, tmp_path):
    video = write_video(tmp_path / "resting.mp4", swaying(grain=8).pixels())
    tab.upload((video.name, video.read_bytes()))
    tab.press("separate")
    tab.set("watched", "Empty scene")
    assert any("is a guess from its surroundings" in line.value for line in tab.app.caption)
    tab.set("mark_guessed", True)
    assert tab.app.toggle("mark_guessed").value
    assert not tab.errors
