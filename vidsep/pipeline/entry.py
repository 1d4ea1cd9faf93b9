"""`separate`: the one call that most users need."""

import os
import time
from typing import TYPE_CHECKING, Any

from vidsep.core.progress import Progress, silent
from vidsep.core.settings import Settings
from vidsep.media import Source, printable
from vidsep.pipeline.areas import check_tracking, ignored_and_allowed, plate_planes
from vidsep.pipeline.first_pass import Task, fit_clip
from vidsep.pipeline.opening import open_input

if TYPE_CHECKING:
    from vidsep.model.background import Model
    from vidsep.pipeline.clip import FittedClip
    from vidsep.pipeline.separation import Separation


def separate(
    source: Any,
    *,
    camera: str = "auto",
    sample_rate: float | None = None,
    rank: int | None = None,
    solver: str = "adm",
    sensitivity: float = 1.0,
    plate: Any = None,
    model: str | os.PathLike[str] | None = None,
    region: Any = (),
    ignore: Any = (),
    min_area: int | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    fps: float | None = None,
    interval: float | str | None = None,
    channel: int | None = None,
    series: int | None = None,
    absorb_after: float | str = 600.0,
    zones: Any = None,
    arenas: Any = None,
    count: int | None = None,
    scale: str | tuple[float, str] | None = None,
    bin: float | str | None = None,
    immobile_distance: float | None = None,
    immobile_time: float | str | None = None,
    min_duration: float | str | None = None,
    pad: float | str = 1.0,
    jobs: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> "Separation":
    """Fit the background of a clip. Frames are separated as they are asked for.

    Args:
        source: the path of a video, an image folder or a stack; a list of image paths, or of the
            parts of one recording; or an array of shape (frames, height, width) or
            (frames, height, width, 3), RGB.
        camera: "fixed", "moving", or "auto" to decide shot by shot. A sample rate, a plate and a
            model each need a fixed camera.
        sample_rate: observe each pixel of each frame with this probability. By default,
            keyframes are observed whole, and the others on a lattice and at probe cells.
        rank: the most components that the background may have, up to 32.
        solver: "adm", "gd" or "pgrmc".
        sensitivity: more finds more.
        plate: a picture of the empty scene, as a path or an array.
        model: the path of a model that was saved from earlier footage of this scene.
        region: look for objects only here: a box (x, y, w, h), a circle (x, y, r), a polygon
            (x1, y1, x2, y2, x3, y3, ...), a mask as a path or an array, or a list of these.
        ignore: likewise, what must neither sway the fit nor raise an object.
        min_area: the smallest object, in pixels.
        start, end: the frames with start <= time < end, in seconds or as "HH:MM:SS".
        fps: the frame rate of input that has no timestamps.
        interval: the real seconds between frames, whatever the file says.
        channel, series: which of a stack's channels, or of a file's positions, from 0.
        absorb_after: a change that lasts this many seconds joins the background.
        zones: {name: area}, for the time and entries in each, and the events that touch it.
        arenas: {name: area}, or a grid such as "8x12=40,30,960,640". No id leaves its arena, and
            nothing outside them is tracked.
        count: how many animals there are, if known. With arenas, in each, and 1 by default.
        scale: the size of a pixel, as "0.05cm" or (0.05, "cm"). By default, the file's own.
        bin: the length of a time bin. It adds track-bins.csv to the tracks.
        immobile_distance, immobile_time: an animal is immobile while it stays within this distance
            of its mean place, in the scale's unit, for at least this time. By default, an eighth
            of its size, and a second.
        min_duration: the shortest event, in seconds. By default, five frames or half a second.
        pad: the seconds kept before and after each event's clip.
        jobs: threads; by default one for each core. The result does not depend on it.
        seed: for every random choice.
        progress: called as `progress(stage, done, total or None)`.

    Raises:
        SettingsError: an option is out of range.
        InputError: the footage, the plate, the model or a mask cannot be used.
    """
    settings = Settings(
        sample_rate=sample_rate, rank=rank, solver=solver, sensitivity=sensitivity, plate=plate,
        region=region, ignore=ignore, min_area=min_area, start=start, end=end, fps=fps,
        channel=channel, series=series, absorb_after=absorb_after, zones=zones, count=count,
        scale=scale, min_duration=min_duration, pad=pad, jobs=jobs, seed=seed, model=model,
        interval=interval, arenas=arenas, bin=bin, immobile_distance=immobile_distance,
        immobile_time=immobile_time, camera=camera,
    )  # fmt: skip
    clip = fit_source(source, settings, progress or silent)
    from vidsep.pipeline.separation import Separation  # loaded by now: see `fit_clip`

    return Separation(clip)


def fit_source(source: Any, settings: Settings, progress: Progress) -> "FittedClip":
    began = time.perf_counter()
    footage = open_input(source, settings)
    ignored, allowed = ignored_and_allowed(settings, footage)
    check_tracking(settings, footage)  # now, and not after the fit
    known = plate_planes(settings.plate, footage)
    fit = fit_clip(Task(footage, settings, ignored, known, progress, _saved(settings, footage)))
    from vidsep.pipeline.clip import FittedClip  # loaded by now: see `fit_clip`

    return FittedClip(footage, settings, fit, allowed, {"fit": time.perf_counter() - began})


def _saved(settings: Settings, footage: Source) -> "Model | None":
    if settings.model is None:
        return None
    from vidsep.model.storage import adapted, load_model  # late: it needs numba

    return adapted(load_model(settings.model), footage.format, printable(settings.model))
