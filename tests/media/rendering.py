"""Small clips, rendered with PyAV, whose every frame is known."""

from fractions import Fraction

import av
import numpy as np
import tifffile

from vidsep.media import open_source

COLOURS = np.array([(200, 40, 40), (40, 180, 60), (40, 60, 210), (235, 235, 235)], np.uint8)


def scene(count=12, height=48, width=64):
    """Four coloured quarters, with a grey band across the top whose level numbers the frame."""
    frames = np.empty((count, height, width, 3), np.uint8)
    rows, columns = np.mgrid[:height, :width]
    frames[:] = COLOURS[2 * (rows >= height // 2) + (columns >= width // 2)]
    frames[:, :8] = band_levels(count)[:, None, None, None]
    return frames


def band_levels(count):
    return 20 + np.arange(count) * 17 % 210


def busy(count=60, height=96, width=128):
    """A texture that slides, so that every frame has data to damage and needs its neighbours."""
    random = np.random.default_rng(0)
    texture = random.integers(0, 256, (height // 4, width // 4, 3)).repeat(4, 0).repeat(4, 1)
    frames = np.stack([np.roll(texture, step, axis=1) for step in range(count)])
    return np.clip(frames + random.integers(-9, 10, frames.shape), 0, 255).astype(np.uint8)


def render(
    path,
    frames,
    codec="libx264",
    pix_fmt="yuv420p",
    *,
    rate=25,
    milliseconds=None,
    options=None,
    muxer=None,
    muxer_options=None,
    before=None,
    prepare=None,
    **reformat,
):
    """Encode RGB arrays or VideoFrames. `before` gets the container, `prepare` the stream."""
    frames = [
        frame if isinstance(frame, av.VideoFrame) else av.VideoFrame.from_ndarray(frame, "rgb24")
        for frame in frames
    ]
    defaults = {
        "libx264": {"crf": "10", "preset": "veryfast"},
        "libx265": {"crf": "10", "preset": "ultrafast", "x265-params": "log-level=none"},
        "libvpx-vp9": {"crf": "10", "deadline": "realtime"},
    }.get(codec, {"qmin": "2", "qmax": "2"})
    with av.open(f"file:{path}", "w", format=muxer, options=muxer_options) as container:
        finish = before(container) if before else None
        stream = container.add_stream(codec, rate, defaults | (options or {}))
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = frames[0].width, frames[0].height, pix_fmt
        encoder.thread_count = 1
        tick = 1 / Fraction(rate) if milliseconds is None else Fraction(1, 1000)
        encoder.time_base = tick
        if prepare:
            prepare(stream)
        if finish:
            finish()
        for index, frame in enumerate(frames):
            frame = frame.reformat(format=pix_fmt, threads=1, **reformat)
            frame.pts = index if milliseconds is None else milliseconds[index]
            frame.time_base = tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def images(source, **options):
    """Every frame of a source, or of whatever opens as one, as an array."""
    if not hasattr(source, "pictures"):
        source = open_source(source, **options)
    return np.stack([source.format.to_image(picture.planes) for picture in source.pictures()])


def contents(pictures):
    return [(picture.index, picture.time, b"".join(picture.planes)) for picture in pictures]


def quarters(image):
    """The colours in the middle of the four quarters."""
    height, width = image.shape[:2]
    return image[height * 5 // 16 :: height * 6 // 16, width // 4 :: width // 2][:2, :2].reshape(
        4, 3
    )


def assert_is_scene(frames, count=12, tolerance=4):
    assert len(frames) == count
    np.testing.assert_allclose(frames[:, 2, 10, 1], band_levels(count), atol=tolerance)
    for frame in frames:
        np.testing.assert_allclose(quarters(frame), COLOURS, atol=tolerance)


def write_ome_set(folder, stack, file_of, *, companion=False, fields="", planes=""):
    """Spread (series, time, slice, channel, y, x) over the files named by `file_of`."""
    folder.mkdir(exist_ok=True)
    _, times, slices, channels, height, width = stack.shape
    pages, described = {}, ""
    for s, image in enumerate(stack):
        described += (
            f'<Image Name="well {s}"><Pixels DimensionOrder="XYCZT" SizeX="{width}" {fields}'
            f' SizeY="{height}" SizeT="{times}" SizeZ="{slices}" SizeC="{channels}">'
        )
        for t, z, c in np.ndindex(image.shape[:3]):
            held = pages.setdefault(name := file_of(s, t, z, c), [])
            described += (
                f'<TiffData FirstT="{t}" FirstZ="{z}" FirstC="{c}" IFD="{len(held)}">'
                f'<UUID FileName="{name}">urn:uuid:{name}</UUID></TiffData>'
            )
            held.append(image[t, z, c])
        described += f"{planes}</Pixels></Image>"
    document = (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"'
        ' UUID="urn:uuid:{}">{}</OME>'
    )
    if companion:
        (folder / "set.companion.ome").write_text(document.format("companion", described))
        described = '<BinaryOnly MetadataFile="set.companion.ome" UUID="urn:uuid:companion"/>'
    for name, held in pages.items():
        options = {"description": document.format(name, described), "metadata": None}
        tifffile.imwrite(folder / name, np.array(held), photometric="minisblack", **options)
    return [folder / name for name in pages]


def numbered(*shape):
    """16-bit planes of 20 by 24 along these axes, no two alike."""
    return np.random.default_rng(0).integers(0, 65536, (*shape, 20, 24), np.uint16)
