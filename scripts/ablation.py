"""Score each stage of the method, and the whole at other sizes: `ablation.py SEQUENCE...`.

Stages are switched off by patching private functions, since the product has no flags for that.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import cv2
import numpy as np
from bench.labelled import Labelled
from scipy import sparse

import vidsep
from vidsep.fitting import completion, fitter, keyframes
from vidsep.model import background

_RATE, _THRESHOLD = 0.05, 30
_Patches = dict[tuple[Any, str], Callable[..., Any]]


def plain(sequence: Labelled) -> float:
    """Algorithm 1 as printed: p = 0.05, s = 10% of the entries, from rank 2."""
    rng, columns = np.random.default_rng(0), sequence.frames.reshape(len(sequence.frames), -1)
    rows = [np.flatnonzero(rng.random(len(column)) < _RATE) for column in columns]
    values = np.concatenate([column[seen] for column, seen in zip(columns, rows, strict=True)])
    starts = np.cumsum([0, *map(len, rows)])
    observed = sparse.csc_array((values, np.concatenate(rows), starts), shape=columns.T.shape)
    fit = vidsep.complete(observed, 2, s=observed.nnz // 10, max_iterations=20)

    def residual_at(index: int) -> np.ndarray:
        background = fit.left @ (fit.singular_values * fit.right[index])
        return sequence.frames[index] - background.reshape(sequence.frames[0].shape)

    return sequence.f_of_threshold(residual_at, _THRESHOLD)


def thresholded(sequence: Labelled) -> float:
    result = vidsep.separate(sequence.frames, fps=sequence.fps)
    return sequence.f_of_threshold(lambda index: result.frame(index).residual, _THRESHOLD)


def whole(
    sequence: Labelled, without: _Patches | None = None, scale: float = 1, **settings: Any
) -> float:
    frames = sequence.frames
    if scale != 1:
        how = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        frames = np.stack(
            [cv2.resize(f, None, fx=scale, fy=scale, interpolation=how) for f in frames]
        )
    with ExitStack() as patches:
        for (owner, name), stand_in in (without or {}).items():
            patches.enter_context(patch.object(owner, name, stand_in))
        return sequence.f_of_result(vidsep.separate(frames, fps=sequence.fps, **settings))


def _median_start(stack: keyframes.Keyframes) -> tuple[np.ndarray, np.ndarray]:
    lit = np.repeat(np.median(stack.patches, axis=0)[None], len(stack.patches), axis=0)
    distance = np.linalg.norm(stack.patches - lit, axis=1)
    return lit, (distance <= np.median(distance, axis=0)).astype(np.float32)


def _constant_fit(stack: keyframes.Keyframes, *arguments: Any) -> completion.PatchFit:
    fit = completion.fit_patches(stack, *arguments)
    median = _median_start(stack)[0][:1]
    return replace(fit, left=median, right=np.ones((len(fit.right), 1), np.float32))


def _median_pixels(stack: keyframes.Keyframes, *arguments: Any) -> tuple[Any, Any]:
    left = [
        np.median(planes, axis=0).astype(np.float32)[None]
        for planes in zip(*stack.planes, strict=True)
    ]
    return tuple(left), completion.fit_pixels(stack, *arguments)[1]


_NO_ALIGNMENT: _Patches = {(keyframes, "find_shake"): lambda *_: None}
_NO_MOSAIC: _Patches = {**_NO_ALIGNMENT, (completion, "_starting_point"): _median_start}
_MEDIAN: _Patches = {
    **_NO_MOSAIC,
    (fitter, "fit_patches"): _constant_fit,
    (fitter, "fit_pixels"): _median_pixels,
    (background, "solve_column"): lambda *_: None,
}
STAGES: dict[str, Callable[[Labelled], float]] = {
    "The paper's plain method, threshold": plain,
    "vidsep's background, threshold": thresholded,
    "A median background, vidsep's masks": partial(whole, without=_MEDIAN),
    "Completion from the median, objects left out": partial(whole, without=_NO_MOSAIC),
    "... started from the mosaic": partial(whole, without=_NO_ALIGNMENT),
    "... and aligned: **vidsep**": whole,
    "vidsep, `--sample-rate 0.05`": partial(whole, sample_rate=_RATE),
    "vidsep, `--seed 1`": partial(whole, seed=1),
    "vidsep, half size": partial(whole, scale=0.5),
    "vidsep, double size": partial(whole, scale=2),
}


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def main(folders: tuple[Path, ...]) -> None:
    scores = {}
    for folder in folders:
        if (sequence := Labelled(folder)).truth:
            scores[sequence.name] = [stage(sequence) for stage in STAGES.values()]
    print(f"| Pooled F | {' | '.join(scores)} | Mean |\n|---|{'--:|' * (len(scores) + 1)}")
    for name, row in zip(STAGES, zip(*scores.values(), strict=True), strict=True):
        print(f"| {name} | {' | '.join(f'{f:.3f}' for f in (*row, np.mean(row)))} |")


if __name__ == "__main__":
    main()
