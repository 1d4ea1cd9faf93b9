"""Score each stage of the method: `ablation.py SEQUENCE...`.

Stages are switched off by patching private functions, since the product has no flags for that.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import numpy as np
from bench.labelled import Labelled, thresholded
from scipy import sparse

import vidsep
from vidsep.fitting.start.mosaic import Mosaic
from vidsep.masks.candidates import ODDS

_RATE, _THRESHOLD = 0.05, 30
_ALL = slice(0, None), slice(0, None)
_MaskAt = Callable[[int], np.ndarray]
_Stage = Callable[[Labelled], _MaskAt]


def plain(sequence: Labelled) -> _MaskAt:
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

    return thresholded(residual_at, _THRESHOLD)


@lru_cache(1)
def _usual_fit(sequence: Labelled) -> vidsep.Separation:
    return vidsep.separate(sequence.frames, fps=sequence.fps)


def with_a_threshold(sequence: Labelled) -> _MaskAt:
    return thresholded(lambda index: _usual_fit(sequence).frame(index).residual, _THRESHOLD)


def masks(sequence: Labelled, without: dict[str, Callable[..., Any]], **settings: Any) -> _MaskAt:
    refits = bool(settings) or any(name.startswith("fitting") for name in without)
    result = _usual_fit(sequence)
    with ExitStack() as patches:
        for name, stand_in in without.items():
            patches.enter_context(patch(f"vidsep.{name}", stand_in))
        if refits:
            result = vidsep.separate(sequence.frames, fps=sequence.fps, **settings)
        return {one.index: one.mask for one in result if one.index in sequence.truth}.__getitem__


def _median_scene(mosaic: Mosaic) -> tuple[np.ndarray, np.ndarray]:
    frames = mosaic.frames
    scene = np.median(frames, axis=0)
    distance = np.linalg.norm(frames - scene, axis=1)
    return scene, (distance <= np.median(distance, axis=0)).astype(np.float32)


def _without(name: str, stand_in: Callable[..., Any]) -> _Stage:
    return partial(masks, without={name: stand_in})


STAGES: dict[str, _Stage] = {
    "**vidsep**": partial(masks, without={}),
    "without the solver: its start alone": partial(masks, without={}, rank=1),
    "without the mosaic: from a median": _without(
        "fitting.start.mosaic.Mosaic.compose", _median_scene
    ),
    "without local light": _without("fitting.completion.rounds.admit_local_light", lambda *_: None),
    "without removing what stirs": _without(
        "fitting.start.scene.remove_stirring_things", lambda frames, *_: frames[:, 0] > np.inf
    ),
    "without alignment": _without("fitting.keyframes.find_shake", lambda *_: None),
    "without neighbouring frames": _without("pipeline.clip.neighbours", lambda *_: [0] * 4),
    "without skipping quiet tiles": _without("masks.detect.changed_boxes", lambda *_: [_ALL]),
    "without confirming in time": _without(
        "masks.persistence.is_certain", lambda blobs: blobs[:, 0] >= 0
    ),
    "without the doubt among leaves": _without(
        "masks.persistence._odds", lambda blobs: blobs[:, ODDS]
    ),
    "vidsep's background, and a threshold": with_a_threshold,
    "the paper's plain method, and a threshold": plain,
}


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def main(folders: tuple[Path, ...]) -> None:
    scores: dict[str, list[float]] = {}
    alarms: list[list[bool]] = [[] for _ in STAGES]
    for folder in folders:
        if not (sequence := Labelled(folder)).truth:
            continue
        empty = [index for index, labels in sequence.truth.items() if not labels.any()]
        for stage, own in zip(STAGES.values(), alarms, strict=True):
            mask_at = stage(sequence)
            scores.setdefault(sequence.name, []).append(sequence.f(mask_at))
            own += [bool(mask_at(index).any()) for index in empty]
    print(f"| Pooled F | {' | '.join(scores)} | Mean | Empty frames with a mask |")
    print(f"|---|{'--:|' * (len(scores) + 2)}")
    for name, row, own in zip(STAGES, zip(*scores.values(), strict=True), alarms, strict=True):
        cells = [f"{f:.3f}" for f in (*row, np.mean(row))] + [f"{np.mean(own or [False]):.0%}"]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
