"""A moving camera's speed, and whether its memory grows with the way that it goes."""

import tempfile
from pathlib import Path

import cv2
import numpy as np

from bench.process import run, separate
from bench.tables import print_table
from vidsep.media import PixelFormat, VideoWriter

_WIDTH, _HEIGHT = 854, 480
_SPEED = 24  # pixels a frame, at which every fifth or so is a keyframe


def render(path: Path, frames: int) -> Path:
    """A camera that follows a box along a wall, and never comes back."""
    rng, length = np.random.default_rng(0), _WIDTH + _SPEED * frames
    coarse = rng.uniform(40, 200, (3, _HEIGHT // 8, length // 8)).astype(np.uint8)
    wall = [cv2.resize(plane, (length, _HEIGHT)) for plane in coarse]
    with VideoWriter(
        path, PixelFormat(_WIDTH, _HEIGHT, "rgb", np.dtype(np.uint8)), fps=25
    ) as video:
        for index in range(frames):
            planes = tuple(plane[:, _SPEED * index :][:, :_WIDTH].copy() for plane in wall)
            for plane, value in zip(planes, (230, 40, 40), strict=True):
                plane[180:340, 380:460] = value
            video.write(planes, index / 25)
    return path


def report(lengths: tuple[int, ...] = (100, 600, 1800)) -> None:
    rows: list[list[str]] = []
    with tempfile.TemporaryDirectory() as scratch:
        for frames in lengths:
            command = separate(render(Path(scratch) / f"{frames}.mp4", frames), "--save", "masks")
            if not rows:
                run(command)  # warms the kernel cache
            cost = run(command)
            rows.append([f"{frames:,}", f"{frames / cost.seconds:.1f}", f"{cost.megabytes:.0f}"])
    print_table("moving", ["Frames of 854×480, to masks", "Frames a second", "Peak MB"], rows)
