"""Figure 2: the solvers on the same few entries of a real clip."""

import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from scipy.sparse import csc_array

import vidsep
from vidsep.media import Picture, Source, open_source

from .plots import draw_clip
from .solvers import LABELS, fit_with

SAMPLE_RATE = 0.05
RANK = 2
MAX_ITERATIONS = 100


def separate_clip(clip: Path, picture: Path, jobs: int | None) -> dict[str, Any]:
    """Fit each solver to the clip in grey, draw the middle frame, and return the numbers."""
    source = open_source(clip)
    observed = _sample(source)
    fits, numbers = {}, {}
    for solver in LABELS:
        began, began_cpu = time.perf_counter(), time.process_time()
        fit = fits[solver] = fit_with(
            solver, observed, RANK, max_iterations=MAX_ITERATIONS, jobs=jobs
        )
        numbers[solver] = {
            "seconds": time.perf_counter() - began,
            "cpu_seconds": time.process_time() - began_cpu,
            "iterations": fit.history[-1].iteration,
            "rank": fit.rank,
            "stop_reason": fit.stop_reason,
        }

    middle = observed.shape[1] // 2
    frame = next(_grey(source, each) for each in source.pictures() if each.index == middle)
    backgrounds = {
        LABELS[solver]: (fit.left @ (fit.singular_values * fit.right[middle])).reshape(frame.shape)
        for solver, fit in fits.items()
    }
    draw_clip(frame, backgrounds, picture)
    return {
        "pixels": observed.shape[0],
        "frames": observed.shape[1],
        "observations": observed.nnz,
        "solvers": numbers,
        "psnr": {solver: psnr(fits["adm"], fit) for solver, fit in fits.items() if solver != "adm"},
    }


def psnr(first: vidsep.Fit, second: vidsep.Fit) -> float:
    """Between two backgrounds over every pixel of every frame, from the factors alone."""
    left = np.hstack([first.left * first.singular_values, -second.left * second.singular_values])
    right = np.hstack([first.right, second.right])
    error = np.linalg.norm(np.linalg.qr(left).R @ np.linalg.qr(right).R.T)
    return float(20 * np.log10(255 * (len(left) * len(right)) ** 0.5 / error))


def _sample(source: Source) -> csc_array:
    """The pixels × frames matrix, each entry observed independently."""
    random = np.random.default_rng(0)
    pixels = source.format.width * source.format.height
    rows, values = [], []
    for picture in source.pictures():
        rows.append(np.flatnonzero(random.random(pixels) < SAMPLE_RATE).astype(np.int32))
        values.append(_grey(source, picture).ravel()[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    return csc_array((np.concatenate(values), np.concatenate(rows), starts), (pixels, len(rows)))


def _grey(source: Source, picture: Picture) -> np.ndarray:
    image = source.format.to_image(picture.planes)
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image
