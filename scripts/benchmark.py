"""Measure vidsep's speed and memory. docs/performance.md explains the method."""

from pathlib import Path

import click
from bench import fit, length, programs

_ROOT = Path(__file__).resolve().parents[1]
_SAMPLE = _ROOT / "sample_data" / "sample.mp4"
_SHARED = _ROOT.parent / "shared"
_CLIPS = ["clips/road-720p.mp4", "clips/pegboard-1080p.mp4", "data/ShoppingMall/input.mp4"]
_PARTS = ("programs", "start", "fit", "length")


@click.command()
@click.argument("clips", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--only", multiple=True, type=click.Choice(_PARTS), help="Just this part. Repeatable."
)
@click.option("--rounds", default=3, type=click.IntRange(1), show_default=True)
@click.option(
    "--labelled",
    default=_SHARED / "data" / "Bootstrap",
    type=click.Path(path_type=Path),
    help="A sequence with true masks, for the fit beside rpca.",
)
def main(clips: tuple[Path, ...], only: tuple[str, ...], rounds: int, labelled: Path) -> None:
    """Time vidsep on CLIPS, and print Markdown. Run it on an idle machine.

    Without CLIPS it takes the three in ../shared, or else the sample. With them, it runs only the
    part named programs.
    """
    usual = [path for name in _CLIPS if (path := _SHARED / name).is_file()] or [_SAMPLE]
    for part in only or (_PARTS[:1] if clips else _PARTS):
        print(f"\n## {part}\n")
        if part == "programs":
            programs.report(list(clips) or usual, rounds)
        elif part == "start":
            programs.report_start(_SAMPLE, rounds)
        elif part == "length":
            length.report()
        else:
            try:
                fit.report(labelled if labelled.exists() else _SAMPLE.parent, rounds)
            except ModuleNotFoundError as missing:
                print(
                    f"{missing.name} is missing. On Python 3.11 or 3.12: pip install -e '.[bench]'"
                )


if __name__ == "__main__":
    main()
