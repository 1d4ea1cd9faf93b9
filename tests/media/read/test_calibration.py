import numpy as np
import pytest
import tifffile

from tests.media.rendering import numbered, render, scene, write_ome_set
from vidsep.media import open_source


def stack(folder, kind, resolution=None, fps=None, **metadata):
    options = {kind: True, "resolution": resolution, "metadata": {"axes": "TYX", **metadata}}
    tifffile.imwrite(folder / "a.tif", numbered(5), **options)
    return open_source(folder / "a.tif", fps=fps)


def times(source, *span):
    return [picture.time for picture in source.pictures(*span)]


@pytest.mark.parametrize(
    ("kind", "metadata"),
    [
        ("imagej", {"finterval": 30}),
        ("imagej", {"finterval": 0.5, "tunit": "min"}),
        ("imagej", {"finterval": 30_000, "tunit": "msec"}),
        ("imagej", {"finterval": 3e7, "tunit": "\\u00B5s"}),
        ("imagej", {"finterval": 1 / 120, "tunit": "Hours"}),
        ("ome", {"TimeIncrement": 30}),
        ("ome", {"TimeIncrement": 30_000, "TimeIncrementUnit": "ms"}),
        ("ome", {"TimeIncrement": 3e7, "TimeIncrementUnit": "µs"}),
        ("ome", {"TimeIncrement": 30 / 86_400, "TimeIncrementUnit": "d"}),
        ("ome", {"Plane": {"DeltaT": [1, 1.5, 2, 2.5, 3], "DeltaTUnit": ["min"] * 5}}),
    ],
    ids=str,
)
def test_the_interval_is_read_in_any_unit(tmp_path, kind, metadata):
    source = stack(tmp_path, kind, **metadata)
    assert times(source) == pytest.approx([0, 30, 60, 90, 120])
    assert source.fps == pytest.approx(1 / 30)
    assert (source.fps_is_assumed, source.warnings) == (False, [])
    assert times(stack(tmp_path, kind, fps=2, **metadata)) == [0, 0.5, 1, 1.5, 2]


def test_imagejs_playback_rate_counts_only_without_an_interval(tmp_path):
    for metadata, fps in (({"fps": 10}, 10), ({"fps": 10, "finterval": 2}, 0.5)):
        tifffile.imwrite(tmp_path / "a.tif", numbered(5), imagej=True, metadata=metadata)
        assert open_source(tmp_path / "a.tif").fps == fps


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({0: 5, 1: 7, 2: 9, 3: 60}, [0, 2, 4, 55]),
        ({0: 5, 2: 9}, [0, 2, 4, 6]),
        ({0: 0, 1: 0, 2: 0, 3: 0}, [0, 3, 6, 9]),
    ],
)
def test_each_planes_own_time_comes_first(tmp_path, stated, expected):
    planes = "".join(
        f'<Plane TheT="{t}" TheZ="0" TheC="{c}" DeltaT="{time if c else t}"/>'
        for t, time in stated.items()
        for c in (0, 1)
    )
    options = {"fields": 'TimeIncrement="3"', "planes": planes}
    [path] = write_ome_set(tmp_path, numbered(1, 4, 1, 2), lambda *_: "a.ome.tif", **options)
    source = open_source(path, channel=1)
    assert times(source) == expected
    assert times(source, expected[1], expected[3]) == expected[1:3]


def test_a_rate_is_assumed_only_where_nobody_gives_one(tmp_path):
    assert stack(tmp_path, "imagej", finterval=0).fps_is_assumed
    unknown = stack(tmp_path, "imagej", finterval=3, tunit="beats")
    assert unknown.fps_is_assumed and "the unit beats is unknown" in unknown.warnings[0]
    bare = render(tmp_path / "a.mjpeg", scene(3), "mjpeg", "yuvj420p")
    for source in (np.zeros((2, 4, 4)), bare):
        assert open_source(source).fps_is_assumed
        assert not open_source(source, fps=25).fps_is_assumed
    for name in ("a.mp4", "a.h264"):
        assert not open_source(render(tmp_path / name, scene(3))).fps_is_assumed


@pytest.mark.parametrize(
    ("kind", "options", "expected"),
    [
        ("imagej", {"resolution": (4, 4), "unit": "micron"}, (0.25, "um")),
        ("imagej", {"resolution": (4, 4), "unit": "\\u00B5m"}, (0.25, "um")),
        ("imagej", {"resolution": (20, 20), "unit": "cm"}, (0.05, "cm")),
        ("imagej", {"resolution": (4, 4), "unit": "pixel"}, None),
        ("imagej", {"resolution": (72, 72)}, None),
        ("ome", {"PhysicalSizeX": 0.65}, (0.65, "um")),
        ("ome", {"PhysicalSizeX": 110, "PhysicalSizeXUnit": "nm"}, (110, "nm")),
        ("ome", {"PhysicalSizeX": 5, "PhysicalSizeXUnit": "Å"}, (0.5, "nm")),
        ("ome", {"resolution": (72, 72)}, None),
    ],
    ids=str,
)
def test_the_pixel_size(tmp_path, kind, options, expected):
    assert stack(tmp_path, kind, **options).pixel_size == expected


def test_pixels_that_are_not_square_have_no_one_size(tmp_path):
    source = stack(tmp_path, "ome", PhysicalSizeX=1, PhysicalSizeY=2)
    assert source.pixel_size is None and "not square (1 by 2 um)" in source.warnings[0]


def test_a_folder_takes_its_first_images_calibration(tmp_path):
    options = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "mm", "finterval": 4}}
    for index, frame in enumerate(numbered(3)):
        tifffile.imwrite(tmp_path / f"{index}.tif", frame, **options)
    source = open_source(tmp_path)
    assert (source.fps, source.pixel_size) == (0.25, (0.5, "mm"))
