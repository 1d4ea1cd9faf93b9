"""The result as a video, and the empty scene."""

import streamlit as st

from vidsep.ui.progress import show_warning
from vidsep.ui.run import Run
from vidsep.ui.views import files

_VIDEOS = {
    "overlay.mp4": "Overlay",
    "compare.mp4": "Side by side",  # one file, so its three parts cannot drift apart
}
_PLATE = "Empty scene"
_COMPARE_HEIGHT = 460  # pixels at most, so that portrait footage fits a laptop's screen


def show(run: Run) -> None:
    for line in run.warnings:
        show_warning(line)
    options = [*(label for name, label in _VIDEOS.items() if run.has(name)), _PLATE]
    if st.session_state.get("watched") not in options:
        st.session_state["watched"] = options[0]
    watched = st.segmented_control(
        "Show",
        options,
        required=True,
        key="watched",
        label_visibility="collapsed",
        persist_state="session",
    )
    if watched == _PLATE:
        st.image(run.plate_jpeg, width="stretch", alt="The empty scene")
    elif watched == _VIDEOS["overlay.mp4"]:
        alt = "The input, with outlines, ids and trails"
        files.play(run.folder / "overlay.mp4", alt, loop=True, muted=True)
    else:
        _side_by_side(run)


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
