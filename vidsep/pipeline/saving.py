"""Write a fitted clip's outputs and its report."""

import os
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from vidsep.core.progress import Progress, silent
from vidsep.core.version import __version__
from vidsep.media.read.calibration import is_same_length
from vidsep.media.write.hyperstack import Units
from vidsep.outputs.folder.claim import OutputFolder, claim
from vidsep.outputs.folder.layout import (
    CLIPS,
    FILES,
    FLOAT_PLATE,
    FRAME_FOLDERS,
    MODEL,
    NEED_TRACKS,
    TRACK_BINS,
    parse_outputs,
)
from vidsep.outputs.footage import Footage
from vidsep.outputs.pictures import write_cutout, write_plate
from vidsep.outputs.report import FORMAT, as_stored
from vidsep.pipeline.inputs import files_in_use
from vidsep.pipeline.writing import scale_of, write_frames

if TYPE_CHECKING:
    from vidsep.pipeline.clip import FittedClip

_TIMED = {"objects", "tracks", "heatmap", "clips"}  # outputs that state times


def save(
    clip: "FittedClip",
    out: str | os.PathLike[str],
    outputs: str | Iterable[str],
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write `outputs` into the folder `out`, whole or not at all, and return the report."""
    inputs = files_in_use(clip.source.files, clip.settings)
    names, has_bins = parse_outputs(outputs), bool(clip.settings.bin)
    with claim(out, names, inputs, overwrite=overwrite, has_bins=has_bins) as folder:
        report = stage(clip, folder, progress or silent)
        folder.finish(report)
    return report


def stage(
    clip: "FittedClip", folder: OutputFolder, progress: Progress, *, find_events: bool = False
) -> dict[str, Any]:
    """Write the outputs into a claimed folder's staging area, and return their report.

    Activity is reported if an output needs the masks anyway, or if `find_events` is set.
    """
    began = time.perf_counter()
    format, interval = clip.source.format, None if clip.source.fps_is_assumed else 1 / clip.fps
    units = Units(interval, scale_of(clip), float(format.sample_aspect))
    footage = Footage(format, clip.fps, len(clip), clip.times[0], clip.display_range, units)
    with folder.writing():
        if "plate" in folder.outputs:
            write_plate(footage, clip.plate, folder.staging)
        if "panorama" in folder.outputs:
            write_cutout(footage, folder.staging / FILES["panorama"][0], *clip.panorama())
        if "model" in folder.outputs:
            from vidsep.model.storage import save_model  # late: it needs numba

            save_model(clip.latest_model(), folder.staging / MODEL)
        activity, of_writing = write_frames(clip, footage, folder, progress, find_events)
    timings = {**clip.timings, "write": time.perf_counter() - began}
    report = {
        "format": FORMAT,
        "version": __version__,
        "input": {"name": clip.source.name},
        "frames": len(clip),
        "first_frame": clip.indexes.start,
        "width": clip.width,
        "height": clip.height,
        "fps": clip.fps,
        "dtype": clip.plate.dtype.name,
        "display_range": clip.display_range,
        "sample_rate": clip.sample_rate,
        "rank": clip.rank,
        "min_area": clip.min_area,
        "activity": activity,
        "scale": scale_of(clip),
        "warnings": [
            *clip.warnings,
            *_rate_warnings(clip, folder.outputs),
            *_scale_warnings(clip),
            *_distance_warnings(clip, folder.outputs),
            *(f"{clip.source.name}: {text}" for text in of_writing),
            *_unused_warnings(clip, folder.outputs),
            *_float_warnings(footage, folder.outputs),
        ],
        "outputs": folder.outputs,
        "files": _file_names(footage, folder, activity["events"] if activity else 0),
        "settings": clip.settings.describe(),
        "timings": {name: round(seconds, 3) for name, seconds in timings.items()},
    }
    return as_stored(report | {k: v for k, v in clip.describe_fit().items() if k not in report})


def _file_names(footage: Footage, folder: OutputFolder, events: int) -> list[str]:
    names: list[str] = []
    for output in folder.outputs:
        names += [f"{output}/"] if output in FRAME_FOLDERS else FILES[output]
        if output == "plate" and footage.float_range:
            names.append(FLOAT_PLATE)
        if output == "tracks" and folder.has_bins:
            names.append(TRACK_BINS)
        if output == CLIPS and events:
            names.append(f"{CLIPS}/")
    return list(dict.fromkeys(names))


def _rate_warnings(clip: "FittedClip", outputs: tuple[str, ...]) -> list[str]:
    if not (clip.source.fps_is_assumed and _TIMED.intersection(outputs)):
        return []
    return [
        f"{clip.source.name}: it states no frame rate, so times assume {clip.fps:g} frames/s; "
        "give the true rate with --fps"
    ]


def _unused_warnings(clip: "FittedClip", outputs: tuple[str, ...]) -> list[str]:
    unused = {
        "--bin": clip.settings.bin and "tracks" not in outputs,
        "the arenas": clip.settings.arenas and not (NEED_TRACKS | _TIMED).intersection(outputs),
    }
    return [
        f"{clip.source.name}: no output used {name}; add tracks to --save"
        for name, is_unused in unused.items()
        if is_unused
    ]


def _distance_warnings(clip: "FittedClip", outputs: tuple[str, ...]) -> list[str]:
    if clip.camera == "fixed" or not {"objects", *NEED_TRACKS}.intersection(outputs):
        return []
    return [
        f"{clip.source.name}: the camera moves, and positions and areas are in the frame's "
        "pixels, so distances and speeds include the camera's own motion"
    ]


def _scale_warnings(clip: "FittedClip") -> list[str]:
    given, own = clip.settings.scale, clip.source.pixel_size
    if not given or not own or is_same_length(given, own):
        return []
    return [
        f"{clip.source.name}: the scale given, {given[0]:g} {given[1]} a pixel, "
        f"overrides its own pixel size of {own[0]:g} {own[1]}"
    ]


def _float_warnings(footage: Footage, outputs: tuple[str, ...]) -> list[str]:
    if not (levels := footage.float_range):
        return []
    black, white = levels
    scale = f"16 bits, with {black:.6g} as black and {white:.6g} as white"
    warnings = {
        "plate": f"PNG cannot hold floats: background.png is {scale}. "
        f"The exact values are in {FLOAT_PLATE}.",
        "panorama": f"PNG cannot hold floats: panorama.png is {scale}.",
        "cutouts": f"PNG cannot hold floats: the cutouts are {scale}.",
    }
    return [text for output, text in warnings.items() if output in outputs]
