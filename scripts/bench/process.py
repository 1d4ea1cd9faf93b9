"""Time whole processes, and take their peak memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

OUT = "{out}"  # in a command, stands for a new output folder
TRACKS = ("--save", "masks,tracks,objects")

# A child's peak memory starts from its parent's, so a bare interpreter stands between.
_WATCHER = """
import os, subprocess, sys, time
if cores := int(sys.argv[1]):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""


class Command(NamedTuple):
    words: tuple[str, ...]
    cores: int = 0  # all


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def separate(clip: Path, *flags: str, cores: int = 0) -> Command:
    words = (sys.executable, "-m", "vidsep", "separate", str(clip), "-o", OUT, "--quiet", *flags)
    return Command(words, cores)


def run(command: Command, environment: Mapping[str, str] | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        words = [str(Path(scratch) / "out") if word == OUT else word for word in command.words]
        watched = subprocess.run(
            [sys.executable, "-c", _WATCHER, str(command.cores), *words],
            stdout=subprocess.PIPE,
            # Without bytecode, a checkout alone would parse its source on every run.
            env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(environment or {})},
            check=True,
        )
    seconds, cpu_seconds, peak = map(float, watched.stdout.split())
    return Cost(seconds, cpu_seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def run_in_turn(commands: Mapping[str, Command], rounds: int) -> dict[str, list[Cost]]:
    """One round after another, so that a slow spell of the machine falls on all alike."""
    costs: dict[Command, list[Cost]] = {command: [] for command in commands.values()}
    for _ in range(rounds):
        for command, own in costs.items():
            own.append(run(command))
    return {name: costs[command] for name, command in commands.items()}


def typical(costs: list[Cost]) -> Cost:
    seconds, cpu_seconds, megabytes = zip(*costs, strict=True)
    return Cost(median(seconds), median(cpu_seconds), max(megabytes))


def ratio(above: list[Cost], below: list[Cost], measure: str = "seconds") -> float:
    """The median of each round's ratio."""
    pairs = zip(above, below, strict=True)
    return median(getattr(a, measure) / getattr(b, measure) for a, b in pairs)
