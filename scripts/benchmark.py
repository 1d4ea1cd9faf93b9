"""Measure vidsep's speed and memory. docs/performance.md explains the method."""

from pathlib import Path

import click
from bench import arenas, fit, length, live, moving, programs, start

_ROOT = Path(__file__).resolve().parents[1]
_SAMPLE = _ROOT / "sample_data" / "sample.mp4"
_SHARED = _ROOT.parent / "shared"
_ROAD, _MOUSE = "clips/road-720p.mp4", "field/mouse/input.mp4"
_ROOM, _MALL = "clips/room-432p.mp4", "data/ShoppingMall/input.mp4"
_ALL = (_ROAD, "clips/pegboard-1080p.mp4", _MOUSE, _MALL)
# The parts that time whole programs, and the clips of each.
_CLIPS = {
    "masks": _ALL,
    "cores": (_ROAD, _MOUSE),
    "tracks": (_MOUSE,),
    "outputs": (_ROAD,),
    "edits": (_ROOM, _MALL, _ROAD),
}
_USUAL = ("masks", "cores", "tracks", "start", "length", "live")
_PARTS = (*_CLIPS, "start", "length", "live", "arenas", "moving", "endurance", "large", "fit")


@click.command()
@click.argument("clips", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--only", multiple=True, type=click.Choice(_PARTS), help="Just this part. Repeatable."
)
@click.option("--all", "everything", is_flag=True, help="Every part.")
@click.option("--rounds", default=3, type=click.IntRange(1), show_default=True)
@click.option(
    "--frames",
    default=20_000,
    type=click.IntRange(200),
    show_default=True,
    help="Of the longer clip in the part named length. In arenas, it has a fifth as many.",
)
@click.option(
    "--labelled",
    default=_SHARED / "data" / "Bootstrap",
    type=click.Path(path_type=Path),
    help="A sequence with true masks, for the fit beside rpca.",
)
def main(
    clips: tuple[Path, ...],
    only: tuple[str, ...],
    everything: bool,
    rounds: int,
    frames: int,
    labelled: Path,
) -> None:
    """Time vidsep on CLIPS, and print Markdown. Run it on an idle machine.

    Without CLIPS it takes those in ../shared, or else the sample, and runs the parts masks, cores,
    tracks, start, length and live. With CLIPS, it runs the first three.
    """
    parts = _PARTS if everything else only or (_USUAL[:3] if clips else _USUAL)
    programs.report(
        {part: list(clips) or _shared(names) for part, names in _CLIPS.items() if part in parts},
        rounds,
    )
    if "start" in parts:
        start.report(_SAMPLE, rounds)
    if "length" in parts:
        length.report(frames)
    if "live" in parts:
        live.report(list(clips) or _shared((_ROAD,)), rounds)
    if "arenas" in parts:
        arenas.report(frames // 50, rounds)
    if "moving" in parts:
        moving.report()
    if "endurance" in parts:
        live.report_memory()
    if "large" in parts:
        length.report_large()
    if "fit" in parts:
        print("\n## fit\n")
        try:
            fit.report(labelled if labelled.exists() else _SAMPLE.parent, rounds)
        except ModuleNotFoundError as missing:
            print(f"{missing.name} is missing. On Python 3.11 or 3.12: pip install -e '.[bench]'")


def _shared(names: tuple[str, ...]) -> list[Path]:
    return [path for name in names if (path := _SHARED / name).is_file()] or [_SAMPLE]


if __name__ == "__main__":
    main()
