"""Plot F, the plate's error and the fit's time against the sample rate, for docs/evaluation.md."""

import time
from pathlib import Path
from typing import Any

import click
import cv2
import numpy as np
from bench.labelled import Labelled
from matplotlib.figure import Figure

import vidsep
from vidsep.solver import SOLVERS

_ROOT = Path(__file__).resolve().parents[1]
_SAMPLE, _BOOTSTRAP = _ROOT / "sample_data", _ROOT.parent / "shared" / "data" / "Bootstrap"
_RATES = (0.002, 0.01, 0.05, 0.2, 1.0)
_MEASURES = ("F", "plate error, levels", "fit's CPU time / default's")
_NAMES = {"adm": "ADM", "gd": "GD", "pgrmc": "PG-RMC"}


def _halved(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, (0, 0), fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _measure(footage: Any, truth: Labelled, plate: np.ndarray | None, **options: Any) -> np.ndarray:
    began = time.process_time()
    result = vidsep.separate(footage, jobs=1, **options)
    seconds = time.process_time() - began
    error = np.nan if plate is None else np.abs(result.plate - plate.astype(float)).mean()
    if len(truth.truth) < len(result) / 10:  # few are labelled: spare the pass over all
        return np.array([truth.f(lambda index: result.frame(index).mask), error, seconds])
    masks = {frame.index: frame.mask for frame in result if frame.index in truth.truth}
    return np.array([truth.f(masks.__getitem__), error, seconds])


def _sweep(name: str, footage: Any, truth: Labelled, plate: np.ndarray | None, axes: Any) -> None:
    default = np.median([_measure(footage, truth, plate) for _ in range(3)], axis=0)
    units = np.array([1, 1, default[2]])
    print(f"| {name} | default | | " + " | ".join(f"{x:.3f}" for x in default / units) + " |")
    for solver in SOLVERS:
        rows = []
        for rate in _RATES:
            rows.append(_measure(footage, truth, plate, sample_rate=rate, solver=solver) / units)
            numbers = " | ".join(f"{x:.3f}" for x in rows[-1])
            print(f"| {name} | {solver} | {rate:g} | {numbers} |", flush=True)
        for axis, values in zip(axes, np.transpose(rows), strict=True):
            axis.plot(_RATES, values, "o-", markersize=4, label=_NAMES[solver])
    for axis, measure, value in zip(axes, _MEASURES, default / units, strict=True):
        if np.isnan(value):
            axis.remove()
            continue
        axis.axhline(value, color="grey", linestyle="--", label="default fit")
        axis.set(xscale="log", xlabel="P", title=f"{name}: {measure}")
        axis.set_xticks(_RATES, [f"{rate:g}" for rate in _RATES])
        if measure != "F":
            axis.set_yscale("log", base=2)
            axis.yaxis.set_major_formatter("{x:g}")


@click.command()
@click.argument("out", default=_ROOT / "docs/images/sampling.png", type=click.Path(path_type=Path))
def main(out: Path) -> None:
    """Draw OUT, and print its numbers. Bootstrap is left out if ../shared is not there."""
    count = 2 if _BOOTSTRAP.is_dir() else 1
    figure = Figure(figsize=(11, 3 * count), layout="constrained")
    axes = figure.subplots(count, len(_MEASURES), squeeze=False)
    sample = Labelled(_SAMPLE)
    frames = np.stack([_halved(frame) for frame in sample.frames])
    plate = _halved(np.asarray(cv2.imread(str(_SAMPLE / "background.png"))))[..., ::-1]
    vidsep.separate(frames[:50], sample_rate=0.2)  # loads the kernels
    print("| Clip | Solver | P | " + " | ".join(_MEASURES) + " |\n|---|---|--:|--:|--:|--:|")
    _sweep("Sample", frames, sample, plate, axes[0])
    if count == 2:
        _sweep("Bootstrap", next(_BOOTSTRAP.glob("input.*")), Labelled(_BOOTSTRAP), None, axes[1])
    axes[0, 0].legend()
    figure.savefig(out, dpi=90)


if __name__ == "__main__":
    main()
