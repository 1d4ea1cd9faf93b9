"""The figures, drawn from the numbers that the experiments return."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .solvers import OWN_RULES

RULES = {
    "exact": "Top s, the true count",
    "over": "Top s, 20% too high",
    "default": "Default rule, no count",
}
_RESIDUAL = "relative residual"


@contextmanager
def _figure(path: Path, title: str, columns: int = 1, rows: int = 1) -> Iterator[Any]:
    figure = Figure(figsize=(1.4 + 3.6 * columns, 0.5 + 2.9 * rows), layout="constrained")
    figure.suptitle(title, fontsize=11)
    yield figure.subplots(rows, columns)
    figure.savefig(path, dpi=90)


def _model(numbers: dict[str, Any], *names: str) -> str:
    return ", ".join(f"{name.replace('rho', 'ρ')} = {numbers[name]:,g}" for name in names)


def draw_convergence(numbers: dict[str, Any], path: Path) -> None:
    with _figure(path, _model(numbers, "d", "r", "p", "rho"), columns=2) as (residual, rank):
        run = numbers["adm"]
        residual.semilogy(run["residuals"], "o-", markersize=4)
        residual.set(xlabel="iteration", ylabel=_RESIDUAL)
        rank.plot(run["ranks"], "o-", markersize=4)
        rank.set(xlabel="iteration", ylabel="rank", ylim=(0, max(run["ranks"]) + 1))
        for axis in (residual.xaxis, rank.xaxis, rank.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True))


def _draw_by_time(runs: dict[str, Any], title: str, path: Path) -> None:
    with _figure(path, title) as axes:
        for label, run in runs.items():
            axes.semilogy(run["times"], run["residuals"], ".-", label=label)
        axes.set(xlabel="seconds", ylabel=_RESIDUAL, xlim=(0, None))
        axes.legend()


def draw_sample_rates(numbers: dict[str, Any], path: Path) -> None:
    runs = {f"p = {run['p']:g}": run for run in numbers["runs"]}
    _draw_by_time(runs, _model(numbers, "d", "r", "rho"), path)


def draw_race(numbers: dict[str, Any], path: Path) -> None:
    runs = {label: numbers[solver] for solver, label in OWN_RULES.items()}
    _draw_by_time(runs, _model(numbers, "d", "r", "p", "rho"), path)


def draw_sizes(numbers: dict[str, Any], path: Path) -> None:
    title = f"{_model(numbers, 'r', 'rho')}, p = 0.15 r² ln(d) / d"
    with _figure(path, title, columns=2) as panels:
        sizes = numbers["sizes"]
        for axes, key, name in zip(
            panels, ("seconds", "angle"), ("seconds", "subspace angle"), strict=True
        ):
            for solver, label in OWN_RULES.items():
                measured = [size[solver][key] for size in sizes]
                axes.loglog([size["d"] for size in sizes], measured, "o-", label=label)
            axes.set(xlabel="d", ylabel=name)
        panels[0].legend()


def draw_recovery(numbers: dict[str, Any], path: Path) -> None:
    title = f"Trials recovered, of {numbers['trials']}: {_model(numbers, 'd', 'r')}"
    with _figure(path, title, columns=len(RULES)) as panels:
        for axes, (rule, name) in zip(panels, RULES.items(), strict=True):
            recovered = np.array(numbers["recovered"][rule])
            most = numbers["trials"]
            axes.imshow(recovered, "Blues", vmin=0, vmax=most, origin="lower", aspect="auto")
            for (row, column), count in np.ndenumerate(recovered):
                colour = "white" if count > most / 2 else "black"
                axes.text(column, row, count, ha="center", va="center", color=colour)
            axes.set_xticks(range(len(numbers["p"])), numbers["p"])
            axes.set_yticks(range(len(numbers["rho"])), numbers["rho"])
            axes.set(title=name, xlabel="p", ylabel="ρ")


def draw_clip(frame: np.ndarray, backgrounds: dict[str, np.ndarray], path: Path) -> None:
    title = "Backgrounds, and their distance from the frame"
    with _figure(path, title, columns=1 + len(backgrounds), rows=2) as panels:
        for axes in panels.flat:
            axes.set_axis_off()
        for (top, bottom), (name, image) in zip(
            panels.T, {"Frame": frame, **backgrounds}.items(), strict=True
        ):
            top.imshow(image, "gray", vmin=0, vmax=255)
            top.set_title(name)
            if name in backgrounds:
                bottom.imshow(np.abs(frame - image), "gray", vmin=0, vmax=128)
