"""What it costs to start, and to start for the first time."""

import sys
import tempfile
from pathlib import Path

from bench.process import TRACKS, Command, run, separate, typical
from bench.tables import print_table


def report(sample: Path, rounds: int) -> None:
    runs = {
        "The sample, default outputs": separate(sample),
        "Then with tracks and events": separate(sample, *TRACKS),
    }
    run(separate(sample))  # so that Python's own bytecode and the file cache are warm
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for name, command in runs.items():
            first, second = (run(command, {"NUMBA_CACHE_DIR": cache}).seconds for _ in range(2))
            rows.append([name, *(f"{one:.1f} s" for one in (first, second, first - second))])
    print_table("start", ["From an empty kernel cache", "First run", "Second", "Compiling"], rows)
    help_command = Command((sys.executable, "-m", "vidsep", "--help"))
    print(
        f"\n`vidsep --help`: {typical([run(help_command) for _ in range(rounds)]).seconds:.2f} s."
    )
