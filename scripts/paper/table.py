"""Every timed result, as the rows of one Markdown table."""

from collections.abc import Iterator

from .solvers import LABELS, OWN_RULES
from .synthetic import LOOSE, Numbers

HEADER = (
    "| Figure | Run | Seconds | CPU seconds | Iterations | Angle | Also |\n"
    "|---|---|--:|--:|--:|--:|---|"
)


def _row(figure: str, name: str, run: Numbers, *notes: str) -> str:
    angle = f"{run['angle']:.0e}" if "angle" in run else ""
    if run["stop_reason"] != "converged":
        notes = (*notes, f"stopped as `{run['stop_reason']}`")
    times = f"{run['seconds']:.2f}", f"{run['cpu_seconds']:.2f}"
    cells = figure, name, *times, str(run["iterations"]), angle, "; ".join(notes)
    return f"| {' | '.join(cells)} |"


def convergence(numbers: Numbers) -> Iterator[str]:
    run = numbers["adm"]
    ranks = run["ranks"]
    found = f"rank {ranks[0]} to {ranks[-1]} at iteration {ranks.index(ranks[-1])}"
    yield _row("1(a)", f"ADM, d = {numbers['d']:,}", run, found)


def sample_rates(numbers: Numbers) -> Iterator[str]:
    for run in numbers["runs"]:
        yield _row("1(b)", f"ADM, p = {run['p']:g}", run, f"{run['observations']:,} observations")


def sizes(numbers: Numbers) -> Iterator[str]:
    for solver, label in OWN_RULES.items():
        for size in numbers["sizes"]:
            run = size[solver]
            cost = f"{1e9 * run['seconds'] / run['observations']:,.0f} ns an observation"
            yield _row("1(c)", f"{label}, d = {size['d']:,}", run, cost)


def race(numbers: Numbers) -> Iterator[str]:
    whole = numbers["adm"]["seconds"]
    for solver, label in OWN_RULES.items():
        run = numbers[solver]
        notes = [] if solver == "adm" else [f"{run['seconds'] / whole:.1f}× ADM's time"]
        steps = zip(run["times"], run["residuals"], strict=True)
        if loose := next((seconds for seconds, residual in steps if residual <= LOOSE), None):
            notes.append(f"residual {LOOSE:.0e} after {loose:.1f} s")
        yield _row("1(d)", f"{label}, d = {numbers['d']:,}", run, *notes)


def rules(numbers: Numbers) -> Iterator[str]:
    for size in numbers["sizes"]:
        for solver, label in LABELS.items():
            run = size[solver]
            cost = f"{run['cpu_seconds'] / size['adm']['cpu_seconds']:.1f}× ADM's CPU time"
            converged = f"{run['converged']} of {numbers['trials']} trials converged"
            yield _row("rules", f"{label}, d = {size['d']:,}", run, cost, converged)


def threads(numbers: Numbers) -> Iterator[str]:
    one, two = numbers["1"], numbers["2"]
    gain = f"{one['seconds'] / two['seconds']:.2f}× as fast"
    for name, run, notes in (("one thread", one, []), ("two threads", two, [gain])):
        memory = f"peak memory {run['peak_bytes'] / 1e9:.2f} GB"
        yield _row("threads", f"1(a) on {name}", run, *notes, memory)


def clips(numbers: Numbers) -> Iterator[str]:
    for name, clip in numbers.items():
        for solver, label in LABELS.items():
            run = clip["solvers"][solver]
            notes = [f"rank {run['rank']}"]
            if solver != "adm":
                notes.append(f"PSNR {clip['psnr'][solver]:.1f} dB to ADM")
            yield _row("2", f"{label}, {name}", run, *notes)
