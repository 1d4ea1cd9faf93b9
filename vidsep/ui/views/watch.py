"""The separation as videos, each with its download, and the empty scene."""

from functools import partial
from pathlib import Path

import streamlit as st

from vidsep.ui import edits
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.progress import show_warning
from vidsep.ui.run import Run
from vidsep.ui.views import files, plate
from vidsep.ui.visits import current
from vidsep.ui.workspace import SEPARATING

_HERE = Path(__file__).parent
_COMPARE, _CLEAN, _MATTE, _OVERLAY, _PLATE, _PANORAMA = _VIEWS = (
    "Side by side", "Clean shot", "Matte", "Overlay", "Empty scene", "Panorama",
)  # fmt: skip
_FILES = {
    _COMPARE: "compare.mp4",  # one file, so its three parts cannot drift apart
    _CLEAN: "removed.mp4",
    _MATTE: "matte.mov",
    _OVERLAY: "overlay.mp4",
    _PLATE: "background.png",
    _PANORAMA: "panorama.png",
}
_EDITS = {
    _CLEAN: {"view": "wipe", "alt": "A wipe between the input and the shot without what moved"},
    _MATTE: {"view": "matte", "alt": "What moved, over another background"},
}
_COMPARE_HEIGHT = 460  # pixels at most, so that portrait footage fits a laptop's screen
_player = st.components.v2.component(
    "vidsep_edit_player",
    **{
        kind: (_HERE / f"edit_player.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    },  # type: ignore[arg-type]
)


def show(run: Run) -> None:
    for line in run.warnings:
        show_warning(line)
    has_fit = run.fitted is not None
    options = [view for view in _VIEWS if run.has(_FILES[view]) or (view in _EDITS and has_fit)]
    if st.session_state.get("watched") not in options:
        st.session_state["watched"] = next(view for view in options if view not in _EDITS)
    with st.container(horizontal=True, horizontal_alignment="distribute", gap="xsmall"):
        watched = st.segmented_control(
            "Show",
            options,
            required=True,
            key="watched",
            on_change=_prepare_edits,
            args=(run,),
            wrap=True,
            label_visibility="collapsed",
            persist_state="session",
        )
        assert watched is not None
        if (path := run.folder / _FILES[watched]).exists():
            label, name = f"{path.suffix[1:].upper()} · {{size}}", run.clip.download_name(path.name)
            files.offer_file(label, name, path, "watched-file")
    if watched == _PLATE:
        plate.show(run)
    elif watched == _PANORAMA:
        st.image(
            path.read_bytes(), width="stretch", output_format="PNG", alt="The whole empty scene"
        )
    elif watched == _OVERLAY:
        files.play(path, "The input, with outlines, ids and trails", loop=True, muted=True)
    elif watched == _COMPARE:
        _side_by_side(run)
    else:
        _edit(run, watched)


def _side_by_side(run: Run) -> None:
    aspect = 3 * run.report["width"] / run.report["height"]
    width = round(_COMPARE_HEIGHT * max(aspect, 1))
    with st.container(horizontal_alignment="center").container(gap="xxsmall", width=width):
        titles = ("Input", "Background", "Foreground")
        for column, title in zip(st.columns(3, wrap=False, gap=None), titles, strict=True):
            column.markdown(f"**{title}**", text_alignment="center")
        with st.container(key="compare"):
            alt = "The input, background and foreground, side by side"
            files.play(run.folder / "compare.mp4", alt, loop=True, muted=True)


def _edit(run: Run, view: str) -> None:
    if edits.is_ready(run):
        _player(key="edit-player", data=_EDITS[view])
        with st.container(key="edit-panels"):
            files.play(
                run.folder / edits.PANELS, "The panels of the player above", loop=True, muted=True
            )
    elif SEPARATING in current().jobs:
        st.caption("This will play when the work above is done.")
    else:
        label = "Make the clean shot and the matte"
        st.button(label, key="prepare-edits", on_click=_prepare_edits, args=(run,))


def _prepare_edits(run: Run) -> None:
    """Both are large and slow to write, so they are made when one is first chosen."""
    workspace = current()
    is_wanted = st.session_state["watched"] in _EDITS and not edits.is_ready(run)
    if is_wanted and SEPARATING not in workspace.jobs and workspace.run is run:
        workspace.jobs[SEPARATING] = BackgroundJob(partial(edits.prepare, run))
