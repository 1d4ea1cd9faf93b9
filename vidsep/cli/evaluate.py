"""`vidsep evaluate`."""

from pathlib import Path
from typing import Any

import click

import vidsep
from vidsep.cli.display import complain, counted, progress_bar, say, warn
from vidsep.cli.options import settings_options


@click.command("evaluate", short_help="Score against ground truth, beside classical methods.")
@click.argument("datasets", metavar="DATASET...", nargs=-1, required=True)
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path, readable=False),
    metavar="OUT",
    help="Write evaluation.json and the picture sheets to this folder.",
)
@click.option("--sweep", metavar="P,P,...", help="Run vidsep at these sample rates as well.")
@click.option(
    "--baselines",
    default="median,MOG2,KNN",
    metavar="LIST",
    help="The methods to run beside vidsep, or none. Default: median,MOG2,KNN. "
    "MOG2 or KNN brings vidsep's live Subtractor too.",
)
@click.option("--overwrite", is_flag=True, help="Replace an earlier evaluation in OUT.")
@click.option("-q", "--quiet", is_flag=True, help="Print only the table, warnings and errors.")
@settings_options
def command(
    datasets: tuple[str, ...], out: Path | None, sweep: str | None, quiet: bool, **options: Any
) -> None:
    """Score vidsep's masks and backgrounds, and print a table.

    A DATASET is one sequence or a folder of them, in the layout of CDnet, I2R or SBI. Any video
    will do too: without true masks you get the times, the pictures and the cost of sampling.

    \b
    Examples:
      vidsep evaluate sample_data -o scores
      vidsep evaluate dataset/baseline --sweep 0.01,0.05,1 --baselines none
    """
    with progress_bar(quiet) as progress:
        evaluation = vidsep.evaluate(datasets, out, sweep=sweep or (), progress=progress, **options)
    for warning in evaluation.warnings:
        warn(warning)
    for line in str(evaluation).split("\n"):
        say(line)
    if not quiet and out is None:
        say("Add -o OUT for the picture sheets and JSON.")
    elif not quiet:
        say(f"Wrote evaluation.json and {counted(len(evaluation.sheets), 'sheet')} to {out}")
    for error in evaluation.errors:
        complain(error)
    if evaluation.errors:
        raise click.exceptions.Exit(1)
