"""From frames in memory to every frame's background, beside the `rpca` package's AccAltProj."""

import io
import time
from contextlib import redirect_stdout
from pathlib import Path
from statistics import median

import cv2
import numpy as np

import vidsep
from bench.labelled import Labelled, thresholded

_THRESHOLDS = range(10, 61, 5)  # grey levels; each program is scored at its best


def _by_vidsep(frames: np.ndarray) -> np.ndarray:
    backgrounds = np.empty(frames.shape, np.float32)
    for frame in vidsep.separate(frames):
        backgrounds[frame.index] = frame.background
    return backgrounds


def _by_rpca(frames: np.ndarray) -> np.ndarray:
    from rpca import RobustPCA

    with redirect_stdout(io.StringIO()):  # it prints even when told not to
        fit = RobustPCA(n_components=1, verbose=False).fit(frames.reshape(len(frames), -1))
    return (fit.low_rank_ + fit.mean_).reshape(frames.shape)


_PROGRAMS = {"rpca, rank 1": _by_rpca, "vidsep": _by_vidsep}


def report(folder: Path, rounds: int) -> None:
    sequence = Labelled(folder)
    frames = np.stack([cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in sequence.frames])
    seconds: dict[str, list[float]] = {name: [] for name in _PROGRAMS}
    scores = {}
    for program in _PROGRAMS.values():
        program(frames[:20])  # loads its code
    for _ in range(rounds):
        for name, program in _PROGRAMS.items():
            began = time.perf_counter()
            backgrounds = program(frames)
            seconds[name].append(time.perf_counter() - began)
            if name not in scores:
                scores[name] = _best_f(sequence, frames, backgrounds)
    print(
        f"{sequence.name} in grey: {len(frames):,} frames of {frames.shape[2]}×{frames.shape[1]}\n"
    )
    print("| Every frame's background by | Seconds | F at its best threshold |\n|---|--:|--:|")
    for name in _PROGRAMS:
        print(f"| {name} | {median(seconds[name]):.2f} | {scores[name]:.3f} |")
    gain = median(np.divide(seconds["rpca, rank 1"], seconds["vidsep"]))
    print(f"\nvidsep is {gain:.1f}× as fast.")


def _best_f(sequence: Labelled, frames: np.ndarray, backgrounds: np.ndarray) -> float:
    return max(
        sequence.f(thresholded(lambda index: frames[index] - backgrounds[index], limit))
        for limit in _THRESHOLDS
    )
