"""Whether a plate of wells costs more than its animals do, and how that grows with its length."""

import tempfile
from pathlib import Path

import cv2
import numpy as np

from bench.process import ratio, run, run_in_turn, separate
from bench.tables import print_table
from vidsep.media import PixelFormat, VideoWriter

_ROWS, _COLUMNS, _WELL, _FPS = 8, 12, 40, 25
_WIDTH, _HEIGHT = _COLUMNS * _WELL, _ROWS * _WELL
_TABLES = ("--save", "tracks,heatmap", "--bin", "10", "--jobs", "1")
_GRID = ("--arenas", f"{_ROWS}x{_COLUMNS}=0,0,{_WIDTH},{_HEIGHT}")


def render(path: Path, frames: int) -> Path:
    """A dark larva swims about in each of 96 wells."""
    rng = np.random.default_rng(0)
    floor = cv2.resize(rng.uniform(175, 200, (_ROWS, _COLUMNS)), (_WIDTH, _HEIGHT))
    floor[::_WELL] = floor[:, ::_WELL] = 120
    floors = (floor + rng.normal(0, 1.5, (7, *floor.shape))).astype(np.uint8)
    middles = (np.indices((_COLUMNS, _ROWS)).reshape(2, -1).T + 0.5) * _WELL
    rates, phases = rng.uniform(0.04, 0.12, middles.shape), rng.uniform(0, 7, middles.shape)
    grey = PixelFormat(_WIDTH, _HEIGHT, "grey", np.dtype(np.uint8))
    with VideoWriter(path, grey, fps=_FPS) as video:
        for index in range(frames):
            frame = floors[index % len(floors)].copy()
            for x, y in (middles + 0.33 * _WELL * np.sin(rates * index + phases)).tolist():
                cv2.ellipse(frame, ((x, y), (9, 5), index), (50,), -1)
            video.write((frame,), index / _FPS)
    return path


def report(frames: int, rounds: int) -> None:
    """The shorter clip has `frames`. By 312 of them, the tracker holds all that it ever will."""
    with tempfile.TemporaryDirectory() as scratch:
        short, long = (render(Path(scratch) / f"{n}.mp4", n) for n in (frames, 10 * frames))
        names = [
            f"96 animals, {frames:,} frames",
            "The same in 96 arenas",
            f"96 arenas, {10 * frames:,} frames",
        ]
        commands = [
            separate(short, *_TABLES),
            *(separate(it, *_TABLES, *_GRID) for it in (short, long)),
        ]
        run(separate(short, *_TABLES, "--end", "1"))  # warms the kernel cache
        costs = run_in_turn(dict(zip(names, commands, strict=True)), rounds)
    rows = [
        [name, f"{min(it.cpu_seconds for it in own):.1f}", f"{max(it.megabytes for it in own):.0f}"]
        for name, own in costs.items()
    ]
    print_table("arenas", ["To tracks, bins and a heat map", "CPU seconds", "Peak MB"], rows)
    free, walled, longer = costs.values()
    print(
        f"\nThe arenas: {ratio(walled, free, 'cpu_seconds'):.2f}× the time. "
        f"Ten times the length: {ratio(longer, walled, 'cpu_seconds'):.1f}× the time, "
        f"{ratio(longer, walled, 'megabytes'):.2f}× the memory."
    )
