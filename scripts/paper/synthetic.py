"""The experiments on the paper's synthetic model. Each returns its numbers, ready for JSON."""

import math
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

import vidsep

from .model import Sample, draw
from .solvers import LABELS, OWN_RULES, fit_with

Numbers = dict[str, Any]

RHO = 0.1
TIGHT, LOOSE = 1e-9, 1e-6  # relative residuals to stop at
RECOVERED = 1e-6  # a subspace angle


@dataclass(frozen=True)
class Scale:
    r: int
    large: int  # d of figures 1(a) and 1(d)
    middle: int  # d of figure 1(b)
    sample_rates: tuple[float, ...]
    sizes: tuple[int, ...]
    rule_sizes: tuple[int, ...]
    rule_trials: int
    map_size: int
    map_rank: int
    map_sample_rates: tuple[float, ...]
    map_outlier_rates: tuple[float, ...]
    map_trials: int


FULL = Scale(
    r=10,
    large=100_000,
    middle=10_000,
    sample_rates=(0.02, 0.1, 0.5),
    sizes=(1_000, 5_000, 10_000, 50_000, 100_000),
    rule_sizes=(1_000, 5_000, 10_000),
    rule_trials=3,
    map_size=400,
    map_rank=5,
    map_sample_rates=(0.05, 0.075, 0.1, 0.15, 0.2, 0.4),
    map_outlier_rates=(0, 0.05, 0.1, 0.2, 0.3, 0.4),
    map_trials=5,
)
QUICK = Scale(
    r=10,
    large=500,
    middle=300,
    sample_rates=(0.5, 1.0),
    sizes=(200, 400),
    rule_sizes=(400,),
    rule_trials=1,
    map_size=120,
    map_rank=2,
    map_sample_rates=(0.05, 0.5),
    map_outlier_rates=(0, 0.1),
    map_trials=1,
)


def warm_up() -> None:
    """Load the kernels, so that no timing includes that."""
    sample = draw((60, 60), 2, 1.0, 0.0)
    for solver in LABELS:
        fit_with(solver, sample.observed, 2)


def _run(sample: Sample, rank: int, solver: str = "adm", **options: Any) -> Numbers:
    began, began_cpu = time.perf_counter(), time.process_time()
    fit = fit_with(solver, sample.observed, rank, **options)
    return {
        "seconds": time.perf_counter() - began,
        "cpu_seconds": time.process_time() - began_cpu,
        "observations": sample.observed.nnz,
        "iterations": fit.history[-1].iteration,
        "stop_reason": fit.stop_reason,
        "angle": sample.angle(fit),
        "residuals": [step.residual for step in fit.history],
        "ranks": [step.rank for step in fit.history],
        "times": [step.seconds for step in fit.history],
    }


def _large_model(scale: Scale, per_row: int) -> tuple[Sample, Numbers]:
    d, p = scale.large, per_row / scale.large
    return draw((d, d), scale.r, p, RHO), {"d": d, "r": scale.r, "p": p, "rho": RHO}


def convergence(scale: Scale, jobs: int | None) -> Numbers:
    """Figure 1(a): residual and rank by iteration, from too high a rank."""
    sample, model = _large_model(scale, 150)
    return {**model, "adm": _run(sample, scale.r * 3 // 2, tolerance=TIGHT, jobs=jobs)}


def sample_rates(scale: Scale, jobs: int | None) -> Numbers:
    """Figure 1(b): residual by time, for several p."""
    d, r = scale.middle, scale.r
    runs = [
        {"p": p, **_run(draw((d, d), r, p, RHO), r, tolerance=TIGHT, jobs=jobs)}
        for p in scale.sample_rates
    ]
    return {"d": d, "r": r, "rho": RHO, "runs": runs}


def _run_all(sample: Sample, rank: int, tolerance: float, jobs: int | None) -> Numbers:
    return {
        solver: _run(sample, rank, solver=solver, tolerance=tolerance, jobs=jobs)
        for solver in OWN_RULES
    }


def _sample_rate(d: int, r: int) -> float:
    """That of figure 1(c)."""
    return 0.15 * r**2 * math.log(d) / d


def sizes(scale: Scale, jobs: int | None) -> Numbers:
    """Figure 1(c): time and angle by d, for the three solvers."""
    r, measured = scale.r, []
    for d in scale.sizes:
        p = _sample_rate(d, r)
        measured.append({"d": d, "p": p, **_run_all(draw((d, d), r, p, RHO), r, LOOSE, jobs)})
    return {"r": r, "rho": RHO, "sizes": measured}


def race(scale: Scale, jobs: int | None) -> Numbers:
    """Figure 1(d): residual by time, for the three solvers."""
    sample, model = _large_model(scale, 200)
    return {**model, **_run_all(sample, scale.r, TIGHT, jobs)}


def rules(scale: Scale, jobs: int | None) -> Numbers:
    """Figure 1(c)'s fits on one thread, with the baselines under each outlier rule.

    Of a solver's trials that converged, the one with the median number of iterations is kept.
    """
    r, measured = scale.r, []
    for d in scale.rule_sizes:
        trials: dict[str, list[Numbers]] = {solver: [] for solver in LABELS}
        for seed in range(scale.rule_trials):
            sample = draw((d, d), r, _sample_rate(d, r), RHO, seed)
            for solver, runs in trials.items():
                runs.append(_run(sample, r, solver, tolerance=LOOSE, jobs=1))
        size: Numbers = {"d": d}
        for solver, runs in trials.items():
            converged = [run for run in runs if run["stop_reason"] == "converged"]
            ordered = sorted(converged or runs, key=lambda run: run["iterations"])
            size[solver] = ordered[len(ordered) // 2] | {"converged": len(converged)}
        measured.append(size)
    return {"r": r, "rho": RHO, "trials": scale.rule_trials, "sizes": measured}


def threads(scale: Scale, jobs: int | None) -> Numbers:
    """Figure 1(a)'s fit on one thread and on two, each in a new process to show its memory."""
    runs = {}
    for count in (1, 2):
        # A process made any other way inherits this one's peak.
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
            runs[str(count)] = process.submit(_convergence_and_memory, scale, count).result()
    return runs


def _convergence_and_memory(scale: Scale, jobs: int) -> Numbers:
    import resource  # not on Windows, where the other figures still run

    warm_up()
    run = convergence(scale, jobs)["adm"]
    unit = 1 if sys.platform == "darwin" else 1024
    return {**run, "peak_bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit}


def recovery(scale: Scale, jobs: int | None) -> Numbers:
    """How often ADM recovers, over p and ρ, by the printed top-s rule and by the default one."""
    d, r = scale.map_size, scale.map_rank
    grid = len(scale.map_outlier_rates), len(scale.map_sample_rates)
    recovered = {rule: np.zeros(grid, int) for rule in ("exact", "over", "default")}
    wrong = {rule: {"small_residual": 0, "called_converged": 0} for rule in recovered}
    for (row, column), seed in product(np.ndindex(grid), range(scale.map_trials)):
        p, rho = scale.map_sample_rates[column], scale.map_outlier_rates[row]
        sample = draw((d, d), r, p, rho, seed)
        count = int(sample.corrupted.sum())
        for rule, s in (("exact", count), ("over", count * 6 // 5), ("default", None)):
            fit = vidsep.complete(sample.observed, r, s=s, max_iterations=100, jobs=jobs)
            if sample.angle(fit) < RECOVERED:
                recovered[rule][row, column] += 1
            else:
                wrong[rule]["small_residual"] += fit.history[-1].residual < TIGHT
                wrong[rule]["called_converged"] += fit.converged
    return {
        "d": d,
        "r": r,
        "p": scale.map_sample_rates,
        "rho": scale.map_outlier_rates,
        "trials": scale.map_trials,
        "recovered": {rule: counts.tolist() for rule, counts in recovered.items()},
        "wrong": wrong,
    }
