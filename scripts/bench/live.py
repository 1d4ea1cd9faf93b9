"""`Subtractor.apply` beside MOG2's, call by call, and its memory over a very long stream."""

import resource
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import cv2
import numpy as np

import vidsep
from bench.tables import print_table

_MOST_BYTES = 2_000_000_000  # of a clip are decoded ahead, so that only `apply` is timed
_TINY = 24, 32  # rows and columns of the long stream's frames


class _Timing(NamedTuple):
    calls: np.ndarray  # milliseconds
    cpu: float  # milliseconds a frame, on all threads


def report(clips: Sequence[Path], rounds: int) -> None:
    rows = []
    for clip in clips:
        frames = _decoded(clip)
        _time(vidsep.Subtractor, frames)  # loads the kernels
        # In turn, so that a slow spell of the machine falls on both alike.
        pairs = [
            (_time(cv2.createBackgroundSubtractorMOG2, frames), _time(vidsep.Subtractor, frames))
            for _ in range(rounds)
        ]
        for place, name in enumerate(("MOG2", "Subtractor")):
            own = [pair[place] for pair in pairs]
            speed = median(pair[0].calls.sum() / pair[place].calls.sum() for pair in pairs)
            rows.append([
                f"{clip.name}: {name}",
                f"{median(one.calls.mean() for one in own):.1f}",
                f"{median(np.median(one.calls) for one in own):.1f}",
                f"{max(one.calls.max() for one in own):.0f}",
                f"{median(one.cpu for one in own):.1f}",
                f"{speed:.2f}×",
            ])  # fmt: skip
    columns = ["`apply`", "Mean ms", "Median ms", "Longest ms", "CPU ms", "Speed, to MOG2's"]
    print_table("live", columns, rows)


def report_memory(frames: int = 1_000_000) -> None:
    # In a new process, whose peak owes nothing to the other parts.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        peaks = pool.submit(_peaks, frames).result()
    rows = [[f"{count:,}", f"{megabytes:.1f}"] for count, megabytes in peaks.items()]
    print_table("endurance", [f"Frames of {_TINY[1]}×{_TINY[0]}", "Peak MB"], rows)


def _decoded(clip: Path) -> list[np.ndarray]:
    capture = cv2.VideoCapture(str(clip))
    frames: list[np.ndarray] = []
    while (frame := capture.read()[1]) is not None and len(frames) * frame.nbytes < _MOST_BYTES:
        frames.append(frame)
    return frames


def _time(create: Callable[[], Any], frames: list[np.ndarray]) -> _Timing:
    subtractor, marks, cpu = create(), [time.perf_counter()], time.process_time()
    for frame in frames:
        subtractor.apply(frame)
        marks.append(time.perf_counter())
    return _Timing(1000 * np.diff(marks), 1000 * (time.process_time() - cpu) / len(frames))


def _peaks(frames: int) -> dict[int, float]:
    """After each tenth of a stream with noise, a passer-by now and then, and a lamp."""
    rng, subtractor, peaks = np.random.default_rng(0), vidsep.Subtractor(), {}
    scenes = rng.uniform(60, 180, _TINY) + rng.normal(0, 2, (101, *_TINY))
    lights = [(gain * scenes).astype(np.uint8) for gain in (1, 0.6)]
    for index in range(frames):
        frame = lights[index // 7000 % 2][index % len(scenes)].copy()
        frame[8:16, index % 300 : index % 300 + 6] = 250
        subtractor.apply(frame)
        if (index + 1) % (frames // 10) == 0:
            peaks[index + 1] = _peak_megabytes()
    return peaks


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # where `getrusage` starts from the parent's peak
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
