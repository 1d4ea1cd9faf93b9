import shutil

import cv2
import numpy as np
import pytest

import vidsep
from tests.outputs.clips import HEIGHT, WIDTH, read_table, write_video
from vidsep.batches.job import Job, Recipe
from vidsep.cli import run
from vidsep.core.settings import Settings
from vidsep.outputs.report import read_report


def test_every_clips_tracks_are_gathered_also_when_resuming(tmp_path):
    season, out = tmp_path / "season", tmp_path / "out"
    write_video(season / "=x;=2.mp4")
    write_video(season / "empty.mp4", moving=False, frames=20)
    write_video(season / "may/cam.mp4")
    (season / "broken.mp4").write_text("not a video")
    options = {"outputs": "tracks", "zones": {"left": (0, 0, 48, 64)}, "jobs": 1}
    vidsep.batch(season, out, **options)
    table = out / "track-summary.csv"
    first, [own] = read_table(table), read_table(out / "cam/track-summary.csv")
    assert [row["clip"] for row in first] == ["'=x;'=2.mp4", "cam.mp4"]
    assert list(first[1].items()) == [("clip", "cam.mp4"), *own.items(), ("folder", "cam/")]
    assert f",{own['distance']}," in table.read_text()  # a number, not quoted text

    table.unlink()
    assert sum(row["skipped"] for row in vidsep.batch(season, out, **options)) == 3
    assert read_table(table) == first

    other = write_video(tmp_path / "other.mp4")
    vidsep.batch(other, out, outputs="tracks", zones={"top": (0, 0, 96, 60)})
    zones = [(bool(row["time_in_left"]), bool(row["time_in_top"])) for row in read_table(table)]
    assert zones == [(False, True), (True, False), (True, False)]


def test_the_table_goes_with_the_last_tracks_and_anothers_is_kept(tmp_path):
    clip, out = write_video(tmp_path / "a.mp4"), tmp_path / "out"
    table = out / "track-summary.csv"
    vidsep.batch(clip, out, outputs="tracks")
    assert table.exists()
    vidsep.batch(clip, out, outputs="plate")
    assert not table.exists()
    table.write_text("my,own,table\n")
    with pytest.raises(vidsep.OutputError, match=r"track-summary\.csv: already exists"):
        vidsep.batch(clip, out, outputs="tracks")
    assert table.read_text() == "my,own,table\n"


def test_the_command_passes_on_the_settings_of_tracks_and_events(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    clip, mask = write_video(tmp_path / "a.mp4"), np.zeros((HEIGHT, WIDTH), np.uint8)
    mask[:, :48] = 255
    cv2.imwrite("left.png", mask)
    flags = "--zone left=left.png --count 1 --scale 0.5cm --min-duration 0.3 --pad 2"
    assert run(f"batch a.mp4 -o out --save tracks {flags}".split()) == 0
    assert "track-summary.csv" in capsys.readouterr().out
    [track] = read_table(tmp_path / "out/track-summary.csv")
    assert track["unit"] == "cm"
    assert float(track["time_in_left"]) == pytest.approx(1.0, abs=0.15)
    settings = {"count": 1, "scale": [0.5, "cm"], "min_duration": 0.3, "pad": 2}
    assert settings.items() <= read_report(tmp_path / "out/a")["settings"].items()

    def is_finished(zone):
        recipe = Recipe.of(Settings(**settings, zones={"left": zone}), ("tracks",))
        assert recipe.settings.zones["left"][0].is_absolute()  # for a cluster's workers
        return Job(clip, tmp_path / "out/a", recipe, False).earlier_outcome() is not None

    assert is_finished(shutil.copy("left.png", "same.png"))
    cv2.imwrite("left.png", mask[:, ::-1])
    assert not is_finished("left.png")
