"""Every output as a file, and the command that makes the same ones."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from vidsep.ui import SAMPLE, host
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.run import AT_ONCE, ON_REQUEST, Run
from vidsep.ui.words import file_size

LARGEST_FILE = 2 * 10**9  # Streamlit holds whatever it serves in memory
_COLUMNS = 4
_FILES = {
    "background.png": ("Empty scene", "One picture, at full quality"),
    "background-float.tif": ("Empty scene, exact", "The floating-point values"),
    "background.mp4": ("Background video", "The clip with nothing moving"),
    "foreground.mp4": ("Foreground video", "What moved, on black"),
    "compare.mp4": ("Side by side", "The three videos in one"),
    "objects.csv": ("Objects", "Box and area, frame by frame"),
    "events.csv": ("Events", "When something was in view"),
}
_ARCHIVES = {
    "masks": ("Masks", "A black and white PNG per frame"),
    "cutouts": ("Cutouts", "Transparent PNGs, for editors"),
    "layers": ("Layers", "Exact TIFF stacks, for measuring"),
}


def show(run: Run, jobs: dict[str, BackgroundJob]) -> None:
    cards: list[tuple[tuple[str, str], Callable[[], None]]] = [
        (words, partial(_download, run.folder / name))
        for name, words in _FILES.items()
        if name in run.report["files"]
    ]
    cards += [(_ARCHIVES[output], partial(_archive, run, output, jobs)) for output in ON_REQUEST]
    report = partial(_button, "report.json", "report.json", run.report_text)
    cards.append((("Report", "Settings, warnings and timings"), report))
    with st.container(gap="xsmall"):
        for start in range(0, len(cards), _COLUMNS):
            row = zip(st.columns(_COLUMNS, gap="xsmall"), cards[start:], strict=False)
            for column, ((title, meaning), button) in row:
                with column.container(border=True, gap="xxsmall", height="stretch"):
                    st.markdown(f"**{title}**  \n:gray[:small[{meaning}]]")
                    button()
    outputs = [*AT_ONCE, *(output for output in ON_REQUEST if run.archive(output).exists())]
    hide_path = run.clip.path == SAMPLE and not host.may_read_paths()
    command = run.choices.command(run.clip.name if hide_path else run.clip.argument, outputs)
    with st.container(gap="xxsmall"):
        st.markdown("**To repeat this run** in a terminal:")
        st.code(command, language=None, wrap_lines=True)


def _button(name: str, label: str, read: Callable[[], bytes | str]) -> None:
    """The file is read only on a click, and the click does not run the page again."""
    st.download_button(
        label, read, name, key=name, icon=":material/download:", on_click="ignore", width="stretch"
    )


def _download(path: Path) -> None:
    if (size := path.stat().st_size) > LARGEST_FILE:
        _too_large(size)
    else:
        _button(path.name, f"{path.suffix[1:].upper()} · {file_size(size)}", path.read_bytes)


def _too_large(size: int, advice: str = "use the command") -> None:
    st.caption(f"{file_size(size)} is too large here. Shorten the time range, or {advice}.")


def _archive(run: Run, output: str, jobs: dict[str, BackgroundJob]) -> None:
    two_float_stacks = 2 * 4 * run.result.plate.size * len(run.result)
    if run.archive(output).exists():
        _download(run.archive(output))
    elif output == "layers" and two_float_stacks > LARGEST_FILE:
        _too_large(two_float_stacks, "use `--save layers`")
    else:
        st.button(
            "Prepare",
            key=f"prepare-{output}",
            icon=":material/folder_zip:",
            on_click=_prepare,
            args=(run, output, jobs),
            disabled="separate" in jobs,
            width="stretch",
        )


def _prepare(run: Run, output: str, jobs: dict[str, BackgroundJob]) -> None:
    if "separate" not in jobs:
        jobs["separate"] = BackgroundJob(partial(run.pack, output))
