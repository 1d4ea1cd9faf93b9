"""Whether time grows in step with a clip's length, and memory not at all."""

import tempfile
from pathlib import Path

import cv2
import numpy as np

from bench.process import TRACKS, Cost, run, separate, typical
from bench.tables import print_table
from vidsep.media import PixelFormat, VideoWriter

_FPS = 10  # so that 20,000 frames last over half an hour, and span many windows
_COLUMNS = ["To masks, tracks and events", "Seconds", "Peak MB"]


def render(path: Path, frames: int, width: int, height: int, fps: float) -> Path:
    """A textured scene under slowly changing daylight, with something always passing."""
    rng = np.random.default_rng(0)
    coarse = rng.uniform(40, 200, (3, height // 8, width // 8)).astype(np.float32)
    scene = [cv2.resize(plane, (width, height)) for plane in coarse]
    noise = rng.normal(0, 2, (7, height, width)).astype(np.float32)
    side = height // 8
    with VideoWriter(path, PixelFormat(width, height, "rgb", np.dtype(np.uint8)), fps=fps) as video:
        for index in range(frames):
            light = 1 + 0.25 * np.sin(index / fps / 300)
            planes = tuple(
                cv2.addWeighted(plane, light, noise[index % 7], 1, 0, dtype=cv2.CV_8U)
                for plane in scene
            )
            x, y = index * side // 10 % (width - side), index // 150 * side % (height - side)
            for plane, value in zip(planes, (230, 40, 40), strict=True):
                plane[y : y + side, x : x + side] = value
            video.write(planes, index / fps)
    return path


def report(frames: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        short, long = (
            separate(render(Path(scratch) / f"{count}.mp4", count, 320, 240, _FPS), *TRACKS)
            for count in (frames // 10, frames)
        )
        run(short)  # warms the kernel cache
        # The short clip runs on both sides of the long one, since a machine's speed drifts.
        before, during, after = run(short), run(long), run(short)
    around = typical([before, after])
    rows = [_row(frames // 10, "320×240", _FPS, around), _row(frames, "320×240", _FPS, during)]
    print_table("length", _COLUMNS, rows)
    print(
        f"\nTen times the length: {during.seconds / around.seconds:.1f}× the time, "
        f"{during.megabytes / around.megabytes:.2f}× the memory."
    )


def report_large(frames: int = 1_800) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cost = run(separate(render(Path(scratch) / "large.mp4", frames, 1920, 1080, 1), *TRACKS))
    print_table("large", _COLUMNS, [_row(frames, "1920×1080", 1, cost)])


def _row(frames: int, size: str, fps: float, cost: Cost) -> list[str]:
    clip = f"{frames:,} frames of {size}, {frames / fps / 60:.1f} minutes"
    return [clip, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}"]
