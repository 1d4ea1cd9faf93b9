"""Redraw the figures of Cai and Li's paper. `--help` lists them; docs/paper.md discusses them."""

import json
import sys
from pathlib import Path

import click

from vidsep import VidsepError

try:
    from paper import clips, plots, synthetic, table
except ModuleNotFoundError as missing:
    sys.exit(f"{missing.name} is missing. In the checkout, run: pip install -e '.[paper]'")

# name: (experiment, its plot, its rows of the table)
EXPERIMENTS = {
    "1a": (synthetic.convergence, plots.draw_convergence, table.convergence),
    "1b": (synthetic.sample_rates, plots.draw_sample_rates, table.sample_rates),
    "1c": (synthetic.sizes, plots.draw_sizes, table.sizes),
    "1d": (synthetic.race, plots.draw_race, table.race),
    "rules": (synthetic.rules, None, table.rules),
    "threads": (synthetic.threads, None, table.threads),
    "recovery": (synthetic.recovery, plots.draw_recovery, None),
}
FIGURES = (*EXPERIMENTS, "2")


@click.command()
@click.argument("figures", nargs=-1, type=click.Choice(FIGURES))
@click.option(
    "-o",
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="out/paper",
    show_default=True,
    help="Folder for each figure's plot and numbers. Those of an earlier run are replaced.",
)
@click.option(
    "--clip",
    "clip_paths",
    multiple=True,
    type=click.Path(path_type=Path),
    help="An 8-bit video or image folder for figure 2. Repeatable.",
)
@click.option("--quick", is_flag=True, help="Small matrices: seconds instead of minutes.")
@click.option("--jobs", type=click.IntRange(1), help="Threads. [default: one for each core]")
def main(
    figures: tuple[str, ...], out: Path, clip_paths: tuple[Path, ...], quick: bool, jobs: int | None
) -> None:
    """Run the experiments named, or all of them, and print their times as a Markdown table."""
    scale = synthetic.QUICK if quick else synthetic.FULL
    rows: list[str] = []
    try:
        out.mkdir(parents=True, exist_ok=True)
        synthetic.warm_up()
        for name in figures or FIGURES:
            click.echo(f"Running {name}", err=True)
            if name in EXPERIMENTS:
                experiment, draw, tabulate = EXPERIMENTS[name]
                numbers = experiment(scale, jobs)
            else:
                numbers, draw, tabulate = _separate_clips(clip_paths, out, jobs), None, table.clips
            if numbers:
                (out / f"{name}.json").write_text(json.dumps(numbers, indent=1) + "\n")
            if draw:
                draw(numbers, out / f"{name}.png")
            if tabulate:
                rows.extend(tabulate(numbers))
    except (VidsepError, OSError) as error:
        raise click.ClickException(str(error)) from error
    if rows:
        click.echo("\n".join([table.HEADER, *rows]))
    click.echo(f"Plots and numbers are in {out}", err=True)


def _separate_clips(paths: tuple[Path, ...], out: Path, jobs: int | None) -> synthetic.Numbers:
    if not paths:
        click.echo("Skipping figure 2: give its clips with --clip", err=True)
    numbers: synthetic.Numbers = {}
    for path in paths:
        if not path.exists():
            click.echo(f"Skipping {path}: it does not exist", err=True)
            continue
        # Data sets name the folder after the scene, and call the footage in it "input".
        name = path.resolve().parent.name if path.stem == "input" else path.stem
        if name in numbers:
            name += f"-{len(numbers) + 1}"
        numbers[name] = clips.separate_clip(path, out / f"2-{name}.png", jobs)
    return numbers


if __name__ == "__main__":
    main()
