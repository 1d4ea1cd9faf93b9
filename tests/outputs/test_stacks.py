"""Stacks for microscopists: the layers and the labels, with their units."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import vidsep
from tests.outputs import clips
from tests.stage import WHITE, Clip
from vidsep.media import open_source
from vidsep.media.write import hyperstack
from vidsep.tracking.blobs import Packed
from vidsep.tracking.labelling import StoredMask, label_tracks
from vidsep.tracking.positions import Position

FRAMES, MASKS, _ = clips.render()
GREY = FRAMES[..., 0] * np.uint16(20)
IMAGEJ = Path("/usr/share/java/ij.jar")  # Debian's libij-java


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stacks")
    metadata = {"axes": "TYX", "finterval": 2.5, "unit": "um"}
    tifffile.imwrite(folder / "in.tif", GREY, imagej=True, resolution=(4, 4), metadata=metadata)
    vidsep.separate(folder / "in.tif").save(folder, "layers,labels,objects,masks")
    vidsep.separate(FRAMES, fps=0.4, scale="0.25um").save(folder / "colour", "imagej,layers")
    return folder


def test_imagejs_own_reader_finds_a_calibrated_time_series(out):
    if not (IMAGEJ.exists() and shutil.which("javac")):
        give_up = pytest.fail if os.environ.get("VIDSEP_REQUIRE_IMAGEJ") == "1" else pytest.skip
        give_up("ImageJ or a Java compiler is missing")
    names = ["background.tif", "residual.tif", "labels.tif", "colour/residual-imagej.tif"]
    reader = Path(__file__).with_name("ReadStack.java")
    command = ["java", "-Djava.awt.headless=true", "-cp", IMAGEJ, reader, *names]
    lines = subprocess.run(command, cwd=out, check=True, capture_output=True, text=True).stdout
    for name, line in zip(names, lines.splitlines(), strict=True):
        *numbers, unit, time_unit = line.split(",")
        frame = tifffile.imread(out / name)[20].reshape(-1, clips.HEIGHT, clips.WIDTH)
        expected = [len(frame), 1, clips.FRAMES, 0.25, 0.25, 2.5, frame[-1, 30, 50]]
        assert list(map(float, numbers)) == pytest.approx(expected, rel=1e-5), name
        assert (unit, time_unit) == ("um", "sec")


def test_tifffile_gives_frames_first_and_colours_last(out):
    for folder, frames in ((out, GREY), (out / "colour", FRAMES)):
        layers = [tifffile.imread(folder / f"{name}.tif") for name in ("background", "residual")]
        np.testing.assert_allclose(sum(layers), frames, atol=1e-2, strict=False)
        assert layers[0].shape == frames.shape and layers[0].dtype == np.float32
    channels = tifffile.imread(out / "colour/residual-imagej.tif")
    np.testing.assert_array_equal(np.moveaxis(channels, 1, 3), layers[1])


def test_a_stack_past_four_gigabytes_lists_one_page_and_still_reads_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(hyperstack, "_MOST_BYTES", 1000)
    path, units = tmp_path / "a.tif", hyperstack.Units(0.5, (2, "Å"))
    with hyperstack.HyperstackWriter(path, len(GREY), GREY.shape[1:], np.uint16, units) as stack:
        for frame in GREY:
            stack.write(frame)
    with tifffile.TiffFile(path) as tiff:
        assert len(tiff.pages) == 1
        np.testing.assert_array_equal(tiff.asarray(), GREY)
    assert open_source(path).fps == 2


def test_an_assumed_rate_is_not_stated(tmp_path):
    vidsep.separate(GREY).save(tmp_path, "layers")
    with tifffile.TiffFile(tmp_path / "residual.tif") as tiff:
        assert not {"finterval", "unit"} & tiff.imagej_metadata.keys()


def test_each_object_has_its_mean_and_total_residual(out):
    residual = tifffile.imread(out / "residual.tif")
    rows = pd.read_csv(out / "objects.csv")
    assert len(rows) == clips.LEAVES - clips.ENTERS
    for row in rows.itertuples():
        inside = residual[row.frame][clips.read_png(out / f"masks/{row.frame:06d}.png") > 0]
        found = row.mean_residual, row.total_residual
        assert found == pytest.approx((inside.mean(), inside.sum()), rel=1e-4)


def test_labels_hold_the_ids_of_the_tracks(tmp_path):
    clip = Clip(36).walker(10).box(range(36), lambda t: (110 - 3 * t, 60), (14, 14), WHITE)
    vidsep.separate(clip.pixels()).save(tmp_path, "labels,tracks")
    labels, tracks = tifffile.imread(tmp_path / "labels.tif"), pd.read_csv(tmp_path / "tracks.csv")
    assert labels.dtype == np.uint16 and set(np.unique(labels)) == {0, 1, 2}
    assert ((labels > 0) != clip.truth).sum() < 0.05 * clip.truth.sum()
    at = tracks.frame, tracks.y.round().astype(int), tracks.x.round().astype(int)
    np.testing.assert_array_equal(labels[at], tracks.id)


def test_a_shared_blob_is_divided_a_loose_part_joins_and_a_stray_does_not():
    mask = np.zeros((40, 60), bool)
    mask[10:20, 10:30] = mask[22:24, 24:26] = mask[35:38, 50:53] = True
    one, two = (
        Position(4, 14.5, 14.5, 100, True, True, 10),
        Position(7, 24.5, 14.5, 104, True, True, 10),
    )
    expected = np.zeros(mask.shape, int)
    expected[10:20, 10:20], expected[10:20, 20:30], expected[22:24, 24:26] = 4, 7, 7
    labels = label_tracks(StoredMask(Packed(mask)), [one, two])
    np.testing.assert_array_equal(labels, expected)
