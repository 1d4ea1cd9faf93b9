"""`vidsep separate`."""

import time
from pathlib import Path
from typing import Any

import click

from vidsep.cli.display import counted, progress_bar, say, warn
from vidsep.cli.options import output_options, settings_options
from vidsep.core.settings import Settings
from vidsep.outputs.folder.layout import REPORT, parse_outputs


@click.command("separate", short_help="Separate one video, image folder or stack.")
@click.argument("source", metavar="INPUT")
@click.argument("more", metavar="[PART]...", nargs=-1)
@output_options
@settings_options
def command(
    source: str,
    more: tuple[str, ...],
    out: Path,
    outputs: tuple[str, ...],
    overwrite: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Separate INPUT, a video, a folder of images, a TIFF stack or a .npy file, into OUT.

    Several inputs are the parts of one recording, in the order given.

    \b
    Examples:
      vidsep separate street.mp4 -o out
      vidsep separate mouse.mp4 -o out --save tracks,overlay --scale 0.05cm --zone nest=90,80,40
      vidsep separate a.mp4 b.mp4 -o out --save tracks --arenas 4x6=40,30,600,400 --bin 60
      vidsep separate door.mp4 -o out --save clips --pad 2
      vidsep separate frames/ -o out --fps 10 --save plate,masks,objects
    """
    from vidsep.outputs.folder.claim import claim
    from vidsep.pipeline.inputs import files_in_use

    began = time.perf_counter()
    checked = Settings(**settings)
    inputs = files_in_use([source, *more], checked)
    with (
        claim(
            out, parse_outputs(outputs), inputs, overwrite=overwrite, has_bins=bool(checked.bin)
        ) as folder,
        progress_bar(quiet) as progress,
    ):
        # Slow to load, so only once the folder has passed.
        from vidsep.pipeline.entry import fit_source
        from vidsep.pipeline.saving import stage

        clip = fit_source([source, *more] if more else source, checked, progress)
        report = stage(clip, folder, progress)
        folder.finish(report)
    for warning in report["warnings"]:
        warn(warning)
    if not quiet:
        _sum_up(report, out, time.perf_counter() - began)


def _sum_up(report: dict[str, Any], out: Path, seconds: float) -> None:
    fit = f"rank {report['rank']}, {100 * report['observed_share']:.3g}% sampled"
    if report["camera"] != "fixed":
        fit = "a moving camera" if report["camera"] == "moving" else "fixed and moving shots"
    say(
        f"Separated {counted(report['frames'], 'frame')} of {report['width']}x{report['height']} "
        f"in {seconds:.1f} s ({fit})."
    )
    if bad_frames := report.get("bad_frames"):
        say(f"Passed over {counted(len(bad_frames), 'bad frame')}, which {REPORT} lists.")
    activity = report["activity"]
    if activity and (activity["events"] or activity["tracks"]):
        found = [counted(activity["events"], "event")]
        if activity["tracks"]:
            found.append(counted(activity["tracks"], "track"))
        if activity["objects"]:
            found.append(counted(activity["objects"], "object"))
        frames = counted(activity["active_frames"], "frame")
        say(f"Found activity in {frames} ({activity['share']:.0%}): {', '.join(found)}.")
    elif activity and activity["active_frames"]:
        frames = counted(activity["active_frames"], "frame")
        say(f"Found no event, only small or brief activity in {frames}.")
    elif activity:
        say("Found no activity.")
    say(f"Wrote to {out}: {', '.join([*report['files'], REPORT])}")
