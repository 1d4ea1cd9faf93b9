"""What vidsep is timed against, each as a whole program: `peers.py NAME CLIP OUT`.

Each imports only what it needs, as a user's own script would.
"""

import json
import sys
from pathlib import Path


def subtract(name: str, clip: str, out: Path) -> None:
    """The usual OpenCV loop: read, subtract, median filter, write a 1-bit PNG as vidsep does."""
    import cv2

    if name == "mog2":
        subtractor = cv2.createBackgroundSubtractorMOG2()
    else:
        subtractor = vars(cv2)["bgsegm"].createBackgroundSubtractorCNT()
    capture, index = cv2.VideoCapture(clip), 0
    while (frame := capture.read()[1]) is not None:
        _, mask = cv2.threshold(subtractor.apply(frame), 200, 255, cv2.THRESH_BINARY)
        path = str(out / f"{index:06d}.png")
        cv2.imwrite(path, cv2.medianBlur(mask, 5), [cv2.IMWRITE_PNG_BILEVEL, 1])
        index += 1


def decode(clip: str) -> None:
    import av

    with av.open(clip) as container:
        container.streams.video[0].codec_context.thread_type = "AUTO"
        for frame in container.decode(video=0):
            frame.to_ndarray(format="rgb24")


def floor(clip: str, out: Path) -> None:
    """The least that two passes cost: two decodes, and an empty 1-bit PNG for each frame."""
    import av
    import numpy as np

    from vidsep.media import encode_mask

    for writes in (False, True):
        with av.open(clip) as container:
            container.streams.video[0].codec_context.thread_type = "AUTO"
            for index, frame in enumerate(container.decode(video=0)):
                if writes:
                    mask = np.zeros((frame.height, frame.width), bool)
                    (out / f"{index:06d}.png").write_bytes(encode_mask(mask))


def transcode(clip: str, out: Path, options: dict[str, str]) -> None:
    """Decode once, and encode the frames twice."""
    import av

    with (
        av.open(clip) as container,
        av.open(out / "1.mp4", "w") as first,
        av.open(out / "2.mp4", "w") as second,
    ):
        source = container.streams.video[0]
        source.codec_context.thread_type = "AUTO"
        streams = [
            file.add_stream("libx264", source.guessed_rate, dict(options))
            for file in (first, second)
        ]
        for stream in streams:
            codec, decoded = stream.codec_context, source.codec_context
            codec.width, codec.height, codec.pix_fmt = decoded.width, decoded.height, "yuv420p"
        for frame in container.decode(source):
            frame.pict_type = av.video.frame.PictureType.NONE
            for file, stream in zip((first, second), streams, strict=True):
                file.mux(stream.encode(frame))
        for file, stream in zip((first, second), streams, strict=True):
            file.mux(stream.encode())


if __name__ == "__main__":
    name, clip, out = sys.argv[1:4]
    Path(out).mkdir()
    if name == "decode":
        decode(clip)
    elif name == "floor":
        floor(clip, Path(out))
    elif name == "transcode":
        transcode(clip, Path(out), json.loads(sys.argv[4]))
    else:
        subtract(name, clip, Path(out))
