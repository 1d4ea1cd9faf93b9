"""`vidsep batch`."""

import re
from pathlib import Path
from typing import Any

import click

import vidsep
from vidsep.cli.display import complain, counted, progress_bar, say, warn
from vidsep.cli.options import output_options, settings_options
from vidsep.outputs.folder.layout import (
    PASSED_OVER,
    SUMMARY,
    TRACK_BINS,
    TRACK_SUMMARY,
    parse_outputs,
)


@click.command("batch", short_help="Separate many clips, each into its own folder.")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@output_options
@click.option("--join", is_flag=True, help="The videos of each folder are parts of one recording.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@settings_options
def command(inputs: tuple[str, ...], out: Path, quiet: bool, **options: Any) -> None:
    """Separate each clip into OUT/<its name without suffix>/, and list them in OUT/summary.csv.

    An INPUT is a file, a folder of videos or camera stills (with its subfolders) or a pattern. Run
    again, it skips the clips that are finished and unchanged; --overwrite redoes them all.

    \b
    Examples:
      vidsep batch season/ -o out --save plate,objects
      vidsep batch "season/**/cam2_*.mp4" -o out
    """
    from vidsep.batches.passed_over import describe  # slow to load, so not for --help

    with progress_bar(quiet) as progress:
        clips = vidsep.batch(inputs, out, **options, progress=progress)
    failed = [clip for clip in clips if clip["status"] == "failed"]
    for line in describe(clips.passed_over, Path.cwd()):
        warn(line)
    for clip in clips:
        for warning in clip["warnings"]:
            warn(_about(clip, warning))
    for clip in failed:
        complain(_about(clip, clip["error"]))
    if not quiet:
        skipped = sum(clip["skipped"] for clip in clips)
        separated = len(clips) - skipped - len(failed)
        active = sum(bool(clip["events"]) for clip in clips)
        events = sum(clip["events"] or 0 for clip in clips)
        say(
            f"{counted(len(clips), 'clip')}: {separated} separated, "
            f"{skipped} skipped as finished, {len(failed)} failed."
        )
        if clips.passed_over:
            files = counted(len(clips.passed_over), "other file")
            say(f"Passed over {files}, which {out / PASSED_OVER} lists.")
        _note_older_results(clips)
        say(f"Found {counted(events, 'event')} in {counted(active, 'clip')}.")
        say(f"Summary: {out / SUMMARY}")
        if "tracks" in parse_outputs(options["outputs"]) and len(failed) < len(clips):
            say(f"Tracks: {out / TRACK_SUMMARY}")
            if (out / TRACK_BINS).exists():
                say(f"Time bins: {out / TRACK_BINS}")
    if failed:
        raise click.exceptions.Exit(1)


def _note_older_results(clips: list[dict[str, Any]]) -> None:
    skipped = (str(clip["version"]) for clip in clips if clip["skipped"])
    if older := [version for version in skipped if _order(version) < _order(vidsep.__version__)]:
        say(
            f"An older release ({', '.join(sorted(set(older), key=_order))}) finished "
            f"{counted(len(older), 'skipped clip')}; --overwrite redoes them."
        )


def _order(version: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", version)]


def _about(clip: dict[str, Any], text: str) -> str:
    return text if clip["path"] in text else f"{clip['path']}: {text}"
