"""Every output as a file, and the command that makes the same ones."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import streamlit as st

from vidsep.core.progress import Progress
from vidsep.outputs.folder.layout import FILES
from vidsep.ui import SAMPLE, edits, host
from vidsep.ui.choices import ON_REQUEST
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.run import Run
from vidsep.ui.views import events, files
from vidsep.ui.visits import current
from vidsep.ui.workspace import SEPARATING

_CARD_WIDTH = 165  # pixels at least: two abreast on a phone
_FILES = {
    "overlay.mp4": ("Overlay", "Outlines, ids and trails"),
    "tracks.csv": ("Tracks", "Positions, frame by frame"),
    "track-summary.csv": ("Track summary", "Distance, speed and zones"),
    "track-bins.csv": ("Time bins", "The same, bin by bin"),
    "heatmap.png": ("Heat map", "Where the time was spent"),
    "tracks.png": ("Paths", "Drawn on the empty scene"),
    "tracks-dlc.csv": ("DeepLabCut layout", "The tracks, for other tools"),
    "events.csv": ("Events", "When something was in view"),
    "objects.csv": ("Objects", "Each blob's box and area"),
    "background.png": ("Empty scene", "One picture, at full quality"),
    "panorama.png": ("Panorama", "All that the camera saw"),
    "background-float.tif": ("Empty scene, exact", "The floating-point values"),
    "background.mp4": ("Background video", "The clip with nothing moving"),
    "foreground.mp4": ("Foreground video", "What moved, on black"),
    "compare.mp4": ("Side by side", "The three videos in one"),
}
_EDITS = {
    "removed": ("Clean shot", "Without what moved"),
    "matte": ("Matte", "ProRes 4444, with alpha"),
}
_ARCHIVES = {
    "masks": ("Masks", "One PNG a frame"),
    "cutouts": ("Cutouts", "Transparent PNGs, for editors"),
    "layers": ("Layers", "Exact TIFF stacks"),
    "imagej": ("ImageJ stacks", "The layers, colour too"),
    "labels": ("Labels", "Each pixel's track id"),
    "model": ("Model", "The scene, for later clips"),
}


def show(run: Run, jobs: dict[str, BackgroundJob]) -> None:
    with st.grid(5, min_column_width=_CARD_WIDTH, gap="xsmall"):
        for name in filter(run.has, _FILES):
            with _card(*_FILES[name]):
                _download(run, name)
        if run.has("clips/"):
            with _card("Event clips", "Each with its still"):
                events.offer_all(run, "ZIP · {size}", width="stretch")
        for output in _EDITS if run.fitted is not None else ():
            with _card(*_EDITS[output]):
                if edits.is_ready(run):
                    _download(run, FILES[output][0])
                else:
                    _offer_to_prepare(run, output, jobs, partial(edits.prepare, run))
        for output in ON_REQUEST if run.fitted is not None else ():
            if output != "model" or not run.camera_moves:
                with _card(*_ARCHIVES[output]):
                    _archive(run, output, jobs)
        with _card("Report", "Settings, warnings, timings"):
            name = run.clip.download_name("report.json")
            files.offer("JSON", name, run.report_text, "report.json", width="stretch")
    prepared = [output for output in ON_REQUEST if run.archive(output).exists()]
    prepared += list(_EDITS) * edits.is_ready(run) + ["panorama"] * run.has("panorama.png")
    hide_path = run.clip.path == SAMPLE and not host.may_read_paths()
    sources = [it.name if hide_path else it.argument for it in run.clip.parts or [run.clip]]
    show_command(run.choices.command(sources, prepared))


def show_command(command: str) -> None:
    with st.container(gap="xxsmall"):
        st.markdown("**To repeat this run** in a terminal:")
        st.code(command, language=None, wrap_lines=True)


@contextmanager
def _card(title: str, meaning: str) -> Iterator[None]:
    with st.container(
        border=True, gap="xxsmall", height="stretch", vertical_alignment="distribute"
    ):
        st.markdown(f"**{title}**  \n:gray[:small[{meaning}]]")
        yield


def _download(run: Run, name: str) -> None:
    path = run.folder / name
    label = f"{path.suffix[1:].upper()} · {{size}}"
    files.offer_file(label, run.clip.download_name(name), path, name, width="stretch")


def _archive(run: Run, output: str, jobs: dict[str, BackgroundJob]) -> None:
    floats = 2 * 4 * run.result.plate.size
    a_frame = {
        "layers": floats,
        "imagej": floats,
        "labels": 2 * run.result.width * run.result.height,
    }
    if run.archive(output).exists():
        _download(run, run.archive(output).name)
    elif (size := a_frame.get(output, 0) * len(run.result)) > files.LARGEST_FILE:
        files.too_large(size, f"use `--save {output}`")
    else:
        _offer_to_prepare(run, output, jobs, partial(run.pack, output))


def _offer_to_prepare(
    run: Run, output: str, jobs: dict[str, BackgroundJob], work: Callable[[Progress], None]
) -> None:
    def start() -> None:
        if SEPARATING not in jobs and current().run is run:  # or another tab has replaced it
            jobs[SEPARATING] = BackgroundJob(work)

    st.button(
        "Prepare",
        key=f"prepare-{output}",
        icon=":material/folder_zip:",
        on_click=start,
        disabled=SEPARATING in jobs,
        width="stretch",
    )
