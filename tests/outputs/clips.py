"""Small rendered clips with known truth, and readers for what vidsep writes."""

import csv
import os
import subprocess
import sys
import time

import av
import cv2
import numpy as np

WIDTH, HEIGHT, FPS, FRAMES = 96, 64, 10, 40
ENTERS, LEAVES, SIDE, TOP = 10, 30, 12, 24
VIDSEP = [sys.executable, "-m", "vidsep"]


def left_edge(index):
    return 4 + 4 * (index - ENTERS)


def render(frames=FRAMES, seed=0, moving=True):
    """A yellow square crosses a textured scene. Returns the frames, their masks and the scene."""
    random = np.random.default_rng(seed)
    coarse = random.uniform(70, 150, (HEIGHT // 8, WIDTH // 8, 3))
    scene = cv2.resize(coarse, (WIDTH, HEIGHT), interpolation=cv2.INTER_LINEAR)
    masks = np.zeros((frames, HEIGHT, WIDTH), bool)
    for index in range(frames):
        if moving and ENTERS <= (step := index % FRAMES) < LEAVES:
            masks[index, TOP : TOP + SIDE, left_edge(step) : left_edge(step) + SIDE] = True
    clip = np.where(masks[..., None], (250, 190, 40), scene)
    clip += random.normal(0, 1, clip.shape)
    return np.rint(clip).clip(0, 255).astype(np.uint8), masks, scene


def write_video(path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file, av.open(file, "w", format="mp4") as container:
        stream = container.add_stream("libx264", FPS, {"crf": "10", "preset": "ultrafast"})
        stream.codec_context.width, stream.codec_context.height = WIDTH, HEIGHT
        for image in render(**options)[0]:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
        container.mux(stream.encode())
    return path


def read_video(path):
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    images = np.array([frame.to_ndarray(format="rgb24") for frame in frames], float)
    return images, [frame.time for frame in frames]


def read_png(path):
    image = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
    return image if image.ndim == 2 else image[..., [2, 1, 0, 3][: image.shape[2]]]


def read_table(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Every file below `folder`, hidden ones too, with its bytes."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def start(*arguments, **options):
    """The real command, in a process of its own."""
    command = [*VIDSEP, *map(os.fspath, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def wait_for(condition):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 300
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return value
