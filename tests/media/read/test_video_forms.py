import os
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from tests.media.rendering import COLOURS, assert_is_scene, images, quarters, render, scene
from vidsep.media import open_source

FORMS = [
    ("a.mp4", "libx264", "yuv420p"),
    ("a.mov", "libx264", "yuv422p"),
    ("a.mkv", "libx264", "yuv444p"),
    ("a.avi", "libx264", "yuv420p"),
    ("a.mts", "libx264", "yuv420p"),
    ("a.flv", "libx264", "yuv420p"),
    ("a.h264", "libx264", "yuv420p"),
    ("a.mp4", "libx265", "yuv420p"),
    ("a.hevc", "libx265", "yuv420p"),
    ("a.webm", "libvpx-vp9", "yuv420p"),
    ("a.mpg", "mpeg1video", "yuv420p"),
    ("a.mpg", "mpeg2video", "yuv420p"),
    ("a.avi", "mpeg4", "yuv420p"),
    ("a.wmv", "wmv2", "yuv420p"),
    ("a.avi", "mjpeg", "yuvj422p"),
    ("a.mjpeg", "mjpeg", "yuvj420p"),
    ("a.avi", "rawvideo", "bgr24"),
    ("a.avi", "rawvideo", "yuyv422"),
    ("a.avi", "rawvideo", "nv12"),
    ("a.mkv", "ffv1", "bgr0"),
    ("a.mkv", "ffv1", "yuv411p"),
    ("a.mkv", "ffv1", "yuva420p"),
    ("a.mov", "png", "rgba"),
    ("a.y4m", "wrapped_avframe", "yuv420p"),
]


@pytest.mark.parametrize(("name", "codec", "pix_fmt"), FORMS)
def test_each_form_gives_the_scene(tmp_path, name, codec, pix_fmt):
    source = open_source(render(tmp_path / name, scene(), codec, pix_fmt), jobs=2)
    assert_is_scene(images(source))
    pictures = list(source.pictures())
    assert [picture.index for picture in pictures] == list(range(12))
    assert [picture.time for picture in pictures] == pytest.approx(np.arange(12) / 25)
    assert source.fps == pytest.approx(25)
    assert source.warnings == []
    for plane, (rows, columns) in zip(pictures[0].planes, source.format.plane_steps, strict=True):
        assert plane.shape == (48 // rows, 64 // columns)
        assert plane.flags.c_contiguous and plane.flags.writeable
    # Planes may be the decoder's own, so they must outlast the frames decoded after them.
    assert_is_scene(np.array([source.format.to_image(picture.planes) for picture in pictures]))


@pytest.mark.parametrize("name", ["a.gif", "a.png"])
def test_animations_keep_their_colours_and_delays(tmp_path, name):
    first, *rest = map(Image.fromarray, scene(4))
    first.save(tmp_path / name, save_all=True, append_images=rest, duration=[100, 50, 200, 100])
    source = open_source(tmp_path / name)
    np.testing.assert_array_equal(images(source), scene(4))
    assert [picture.time for picture in source.pictures()] == pytest.approx([0, 0.1, 0.15, 0.35])
    assert source.warnings == []


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv422p"])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_rotation_and_mirroring_are_applied_once(tmp_path, turns, mirrored, pix_fmt):
    def tag(stream):
        stream.set_display_rotation(90 * turns, hflip=mirrored)
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    source = open_source(render(tmp_path / "a.mp4", scene(2), pix_fmt=pix_fmt, prepare=tag))
    expected = np.rot90(scene(1)[0], turns)[:, :: -1 if mirrored else 1]
    assert np.abs(images(source)[0].astype(int) - expected).mean() < 4
    assert source.format.sample_aspect == (Fraction(3, 4) if turns % 2 else Fraction(4, 3))


@pytest.mark.parametrize("color_range", [1, 2])
@pytest.mark.parametrize(("matrix", "tag"), [("ITU601", 6), ("ITU709", 1)])
def test_range_and_matrix_keep_the_levels(tmp_path, matrix, tag, color_range):
    def prepare(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = tag, color_range

    path = render(
        tmp_path / "a.mp4",
        scene(),
        options={"crf": "0"},
        prepare=prepare,
        dst_colorspace=matrix,
        dst_color_range=color_range,
    )
    assert_is_scene(images(path), tolerance=3)
    assert open_source(path).format.black == (16 if color_range == 1 else 0, 128, 128)


def flat_yuv(path, pix_fmt, values, **tags):
    frame = av.VideoFrame(64, 48, pix_fmt)
    for plane, value in zip(frame.planes, values, strict=True):
        np.frombuffer(plane, np.uint8)[:] = round(value)

    def tag(stream):
        for name, code in tags.items():
            setattr(stream.codec_context, name, code)
            setattr(frame, name, code)

    return open_source(render(path, [frame], "ffv1", pix_fmt, prepare=tag))


@pytest.mark.parametrize("pix_fmt", ["yuv444p", "yuv420p", "yuv411p"])
@pytest.mark.parametrize(("color_range", "gain", "black"), [(1, 219 / 255, 16), (2, 1, 0)])
def test_ycgco(tmp_path, pix_fmt, color_range, gain, black):
    values = np.array([85, -45, 70]) * gain + [black, 128, 128]
    source = flat_yuv(tmp_path / "a.mkv", pix_fmt, values, colorspace=8, color_range=color_range)
    np.testing.assert_allclose(images(source)[0, 9, 9], (200, 40, 60), atol=2)
    assert source.warnings == []


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv411p"])
@pytest.mark.parametrize(
    ("matrix", "primaries", "red", "blue"),
    [
        (4, 2, 0.30, 0.11),
        (7, 2, 0.212, 0.087),
        (9, 9, 0.2627, 0.0593),
        (10, 9, 0.2627, 0.0593),
        (12, 1, 0.2126, 0.0722),
        (12, 9, 0.2627, 0.0593),
        (14, 9, 0.2627, 0.0593),
    ],
)
def test_rarer_matrices(tmp_path, pix_fmt, matrix, primaries, red, blue):
    luma = red * 200 + (1 - red - blue) * 40 + blue * 60
    values = luma, 128 + (60 - luma) / (2 - 2 * blue), 128 + (200 - luma) / (2 - 2 * red)
    tags = {"colorspace": matrix, "color_primaries": primaries, "color_range": 2}
    source = flat_yuv(tmp_path / "a.mkv", pix_fmt, values, **tags)
    np.testing.assert_allclose(images(source)[0, 9, 9], (200, 40, 60), atol=2)
    assert ["only approximate" in text for text in source.warnings] == [True] * (matrix == 14)


@pytest.mark.parametrize(
    ("codec", "pix_fmt"),
    [("libx264", "yuv420p10le"), ("prores_ks", "yuv422p10le"), ("ffv1", "gbrp10le")],
)
def test_ten_bits_fill_the_sixteen_bit_scale(tmp_path, codec, pix_fmt):
    frames = images(render(tmp_path / "a.mkv", scene(), codec, pix_fmt))
    assert frames.dtype == np.uint16
    assert_is_scene(frames / 257)


def test_ten_bits_keep_every_level(tmp_path):
    frame = av.VideoFrame(880, 2, "yuv444p10le")
    for plane, values in zip(frame.planes, (np.arange(61, 941), 512, 512), strict=True):
        np.frombuffer(plane, np.uint16).reshape(2, -1)[:, :880] = values
    image = images(render(tmp_path / "a.mkv", [frame], "ffv1", "yuv444p10le"))[0]
    np.testing.assert_allclose(image[0, 3:, 1], np.linspace(0, 65535, 877), atol=0.6)


@pytest.mark.parametrize(
    ("codec", "pix_fmt", "dtype"),
    [("ffv1", "gray", np.uint8), ("ffv1", "gray16le", np.uint16), ("png", "gray16be", np.uint16)],
)
def test_grey_video_is_exact(tmp_path, codec, pix_fmt, dtype):
    grey = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (3, 21, 35), dtype)
    frames = [av.VideoFrame.from_ndarray(frame, pix_fmt) for frame in grey]
    np.testing.assert_array_equal(images(render(tmp_path / "a.nut", frames, codec, pix_fmt)), grey)


def test_odd_sizes_are_exact(tmp_path):
    frames = images(render(tmp_path / "a.webm", scene(12, 47, 63), "libvpx-vp9"))
    assert frames.shape == (12, 47, 63, 3)
    assert_is_scene(frames)
    np.testing.assert_allclose(frames[0, -1, -1], COLOURS[3], atol=4)


@pytest.mark.parametrize("top_first", [True, False])
@pytest.mark.parametrize(
    ("name", "codec"), [("a.mts", "libx264"), ("a.mpg", "mpeg2video"), ("a.mkv", "ffv1")]
)
def test_interlaced_video_shows_the_first_field_without_combing(tmp_path, name, codec, top_first):
    fields = np.full((16, 64, 192, 3), 40, np.uint8)
    for step, field in enumerate(fields):
        field[:, 10 * step : 10 * step + 16] = 220
    woven = fields[::2].copy()
    later_rows = slice(1 if top_first else 0, None, 2)
    woven[:, later_rows] = fields[1::2, later_rows]
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_buffer(width=192, height=64, format="rgb24", time_base=Fraction(1, 25)),
        graph.add("setfield", "tff" if top_first else "bff"),
        graph.add("buffersink"),
    ).configure()
    flagged = []
    for frame in woven:
        graph.vpush(av.VideoFrame.from_ndarray(frame, "rgb24"))
        flagged.append(graph.vpull())
    options = {"flags": "+ildct+ilme", "field_order": "tt" if top_first else "bb"}
    levels = {"dst_colorspace": "ITU601", "dst_color_range": 1}
    frames = images(render(tmp_path / name, flagged, codec, options=options, **levels))
    errors = np.abs(frames.astype(int) - fields[::2])[:, 4:-4].mean(axis=(1, 2, 3))
    assert np.abs(woven.astype(int) - fields[::2]).mean() > 9
    assert errors.max() < 2


def audio_first(container):
    stream = container.add_stream("mp2", 32000, layout="mono")

    def finish():
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 32000), np.int16), layout="mono")
        silence.sample_rate, silence.pts = 32000, 0
        container.mux(stream.encode(silence) + stream.encode())

    return finish


def data_first(container):
    stream = container.add_data_stream("bin_data")

    def finish():
        packet = av.Packet(b"telemetry")
        packet.stream, packet.pts, packet.time_base = stream, 0, Fraction(1, 25)
        container.mux(packet)

    return finish


def cover_first(container):
    stream = container.add_stream("mjpeg", 25, width=128, height=128, pix_fmt="yuvj420p")
    if container.format.name == "mp4":
        stream.disposition = av.stream.Disposition.attached_pic
    cover = av.VideoFrame.from_ndarray(np.zeros((128, 128, 3), np.uint8), "rgb24")
    return lambda: container.mux(stream.encode(cover) + stream.encode())


@pytest.mark.parametrize(
    ("name", "before"),
    [
        ("a.mkv", audio_first),
        ("a.mts", audio_first),
        ("a.ts", data_first),
        ("a.mp4", cover_first),
        ("a.mkv", cover_first),
    ],
)
def test_other_streams_may_come_first(tmp_path, name, before):
    source = open_source(render(tmp_path / name, scene(), before=before))
    assert_is_scene(images(source))
    assert source.warnings == []


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
def test_badly_encoded_tags_do_not_stop_the_reading(tmp_path, name):
    def tag(stream):
        stream.metadata["title"] = stream.container.metadata["title"] = "cafe camera"
        stream.metadata["handler_name"] = "cafe camera"

    path = render(tmp_path / name, scene(), prepare=tag)
    assert b"cafe camera" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"cafe camera", b"caf\xe9 c\xe2mera"))
    assert_is_scene(images(path))


def test_a_wrong_frame_count_in_the_header_is_only_a_hint(tmp_path):
    path = render(tmp_path / "a.avi", scene(), "mjpeg", "yuvj420p")
    data = bytearray(path.read_bytes())
    length_at = data.index(b"strh") + 40
    for claimed in (0, 3, 500):
        data[length_at : length_at + 4] = claimed.to_bytes(4, "little")
        path.write_bytes(data)
        source = open_source(path)
        assert_is_scene(images(source))
        assert (source.frame_count_hint, source.warnings) == (12, [])


def test_a_change_of_size_is_scaled_and_named_by_frame(tmp_path):
    small = render(tmp_path / "small.h264", scene(5))
    large = render(tmp_path / "large.h264", scene(4, 96, 128), pix_fmt="yuv444p")
    path = tmp_path / "joined.h264"
    path.write_bytes(small.read_bytes() + large.read_bytes())
    source = open_source(path)
    frames = images(source)
    assert frames.shape == (9, 48, 64, 3)
    np.testing.assert_allclose(quarters(frames[-1]), COLOURS, atol=4)
    [warning] = source.warnings
    assert "128x96 at frame 5" in warning


@pytest.mark.parametrize(
    "name",
    [
        "my clip [1] (2).mp4",
        "видео 動画.mp4",
        "12:30:00.mp4",
        "pipe:0",
        "concat:a|b.mp4",
        "frame%d.mp4",
        "-i*?.mp4",
        os.fsdecode(b"caf\xe9.mp4"),
    ],
)
def test_any_character_is_just_part_of_the_name(tmp_path, monkeypatch, name):
    render(tmp_path / "plain.mp4", scene()).rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    source = open_source(name)
    monkeypatch.chdir(tmp_path.parent)
    assert_is_scene(images(source))
    assert source.name.isprintable()


@pytest.mark.parametrize(
    ("name", "count", "size"), [("raw-rgb.avi", 51, (48, 48)), ("highway.mpg", 1700, (240, 320))]
)
def test_real_clips_match_ffmpegs_own_conversion(shared, name, count, size):
    path = shared / "clips" / name
    source = open_source(path, jobs=2)
    with av.open(path) as container:
        expected = next(container.decode(video=0)).to_ndarray(format="rgb24")
    first = source.format.to_image(next(source.pictures()).planes)
    assert first.shape[:2] == size
    np.testing.assert_allclose(first, expected, atol=3)
    assert sum(1 for _ in source.pictures()) == count
    assert source.warnings == []
