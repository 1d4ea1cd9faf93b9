"""The sidebar of the first page: which clips, and with which settings."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import streamlit as st

from vidsep import VidsepError
from vidsep.core.settings import CAMERAS, MAX_RANK, SOLVERS
from vidsep.ui import SAMPLE, host, on_screen
from vidsep.ui.choices import VIDEOS
from vidsep.ui.clips import Clips, joined, local_clips, sample_clip
from vidsep.ui.fields import AUTO
from vidsep.ui.preview import Reading
from vidsep.ui.uploads import uploaded_clips, uploaded_plate
from vidsep.ui.visits import current
from vidsep.ui.words import literal
from vidsep.ui.workspace import Workspace

_SENSITIVITIES = (0.25, 0.33, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 1.75, 2.0, 3.0, 4.0)
_AREAS = (AUTO, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
_RATES = (AUTO, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_SOLVER_NAMES = {"adm": "Alternating (ADM)", "gd": "Gradient descent (GD)", "pgrmc": "PG-RMC"}
_VIDEO_NAMES = {"clips": "Event clips", "compare": "Side by side"}


def show(workspace: Workspace, busy: bool) -> None:
    with st.sidebar:
        _choose_clips(workspace, busy)
        _tuning()
        with st.container(gap="xsmall"):
            with st.expander("Time bins and immobility"):
                _behaviour()
            with st.expander("Events and videos"):
                _events()
            with st.expander("Frame rate and empty scene"):
                _footage(workspace, busy)
            with st.expander("Advanced"):
                _advanced()


def _kept(key: str) -> dict[str, Any]:
    return {"key": key, "persist_state": "session"}


def _drop_zone(label: str, name: str, take: Callable[[Any], None], **options: Any) -> None:
    """Empties itself, so that the next file replaces this one instead of joining it."""
    taken = st.session_state.get("uploads_taken", 0)
    if uploaded := st.file_uploader(label, key=f"{name}-{taken}", **options):
        with st.spinner("Opening"):
            take(uploaded)
        st.session_state["uploads_taken"] = taken + 1
        host.forget_uploads()
        st.rerun()


def _choose_clips(workspace: Workspace, busy: bool) -> None:
    def take(uploads: Any) -> None:
        folder = workspace.new_folder("images-")  # a batch's files name uploaded stills after it
        _change_clips(lambda: uploaded_clips(uploads, folder))

    _drop_zone(
        "**Drop in videos**, stacks or images",
        "upload",
        take,
        accept_multiple_files=True,
        disabled=busy,
    )
    allowed = host.may_read_paths()
    st.text_input(
        "Or open a file or folder",
        key="path",
        placeholder="Paste a path, press Enter" if allowed else "Off",
        help="Best for very large files: nothing is copied." if allowed else host.PATHS_ARE_OFF,
        on_change=_take_path,
        disabled=busy or not allowed,
    )
    clips, parts = workspace.clips, workspace.clip.parts
    if len(clips) > 1 or parts:
        st.button(
            "Take them one by one" if parts else "Join into one recording",
            key="join",
            icon=":material/link_off:" if parts else ":material/link:",
            type="tertiary",
            help=None if parts else "For a camera that split one recording into several files.",
            on_click=_change_clips,
            args=(lambda: parts or joined(clips),),
            disabled=busy,
        )
    if workspace.clip.path != SAMPLE:
        st.button(
            "Back to the sample",
            icon=":material/undo:",
            type="tertiary",
            on_click=_change_clips,
            args=(lambda: Clips([sample_clip()]),),
            disabled=busy,
        )


def _take_path() -> None:
    typed = st.session_state["path"]
    if typed.strip() and host.may_read_paths():
        _change_clips(lambda: local_clips(typed, current().folder))


def _change_clips(open_clips: Callable[[], Clips]) -> None:
    """Clips that cannot be opened leave the present ones, and their results, as they are."""
    state = st.session_state
    try:
        clips = open_clips()
    except (VidsepError, OSError) as error:
        state["error"] = str(error)
        return
    current().change_clips(clips)
    on_screen.forget()
    state["path"] = ""
    reading = Reading(state["fps"] or None, interval=state["interval"] or None)
    with suppress(VidsepError, OSError):
        if (state["times"][0] or 0) >= clips[0].preview(reading).seconds:
            state["times"] = None, None  # nothing of this clip would be left


def _tuning() -> None:
    st.select_slider(
        "Sensitivity",
        _SENSITIVITIES,
        format_func="{:g}".format,
        help="Raise it if objects are missed or have holes. Lower it if noise or shadows show up.",
        on_change=_show_tuning,
        **_kept("sensitivity"),
    )
    st.select_slider(
        "Minimum area",
        _AREAS,
        format_func=lambda area: area if area == AUTO else f"{area:,} px",
        help="Objects of fewer pixels than this are dropped.",
        on_change=_show_tuning,
        **_kept("min_area"),
    )
    has_arenas = any(area.role in ("arena", "grid") for area in st.session_state["areas"])
    st.number_input(
        "Number of animals",
        min_value=1,
        value=None,
        placeholder="One in each arena" if has_arenas else "Unknown",
        help="If you know how many are in view, or in each arena, their tracks are surer.",
        **_kept("count"),
    )


def _show_tuning() -> None:
    """Go to where the change can be seen."""
    if (run := current().run) and run.fitted is not None:
        st.session_state["view"] = "Frames"


def _behaviour() -> None:
    number: dict[str, Any] = {"min_value": 0.0, "value": None, "step": 1.0, "format": "%g"}
    st.number_input("Time bin, in seconds", placeholder="No bins", **number, **_kept("bin"))
    st.caption("An animal is immobile while it stays close to one spot for long enough.")
    st.number_input(
        "How close, in the scale's unit",
        placeholder="An eighth of its size",
        **number,
        **_kept("immobile_distance"),
    )
    st.number_input("How long, in seconds", placeholder="1", **number, **_kept("immobile_time"))


def _events() -> None:
    seconds: dict[str, Any] = {"min_value": 0.0, "step": 0.5, "format": "%g"}
    st.number_input(
        "Shortest event, in seconds",
        value=None,
        placeholder="Automatic",
        **seconds,
        **_kept("min_duration"),
    )
    st.number_input("Seconds kept around each clip", **seconds, **_kept("pad"))
    st.pills(
        "Videos to make",
        VIDEOS,
        selection_mode="multi",
        format_func=lambda name: _VIDEO_NAMES.get(name, name.capitalize()),
        help="Fewer videos make a quicker run. Tracks and tables are always made.",
        **_kept("videos"),
    )


def _footage(workspace: Workspace, busy: bool) -> None:
    st.number_input(
        "Frames a second",
        min_value=0.0,
        value=None,
        step=1.0,
        format="%g",
        placeholder="From the file",
        help="For images and stacks. Times and speeds depend on it.",
        **_kept("fps"),
    )
    st.number_input(
        "Or seconds between frames",
        min_value=0.0,
        value=None,
        step=1.0,
        format="%g",
        placeholder="From the file",
        help="For a time-lapse or slow motion. It overrides a video's own timestamps too.",
        **_kept("interval"),
    )

    def take(upload: Any) -> None:
        try:
            st.session_state["plate"] = uploaded_plate(upload, workspace.new_folder())
        except VidsepError as error:
            st.session_state["error"] = str(error)

    if plate := st.session_state["plate"]:
        st.caption(f"The empty scene is {literal(plate.name)}")
        if st.button("Remove it", key="remove-plate", icon=":material/close:"):
            st.session_state["plate"] = None
            st.rerun()
    else:
        _drop_zone("The empty scene: a picture, or a saved model", "plate", take, disabled=busy)


def _advanced() -> None:
    st.selectbox("Camera", CAMERAS, **_kept("camera"))
    st.caption("Whether it is fixed, or pans, zooms or travels. With auto, each shot is judged.")
    st.selectbox(
        "Sample rate",
        _RATES,
        format_func=lambda rate: rate if rate == AUTO else f"{rate:.0%}",
        **_kept("sample_rate"),
    )
    st.caption(
        "Work out the background from this share of the pixels alone, picked at random. "
        "Camera shake is then not corrected."
    )
    st.selectbox("Rank", (AUTO, *range(1, MAX_RANK + 1)), **_kept("rank"))
    st.caption("In how many ways the background may vary, as with light. Unused ones are dropped.")
    st.selectbox(
        "Solver", SOLVERS, format_func=lambda name: _SOLVER_NAMES.get(name, name), **_kept("solver")
    )
    st.caption("The method that fills in the background. The last two are for comparison.")
    st.number_input("Seed", 0, 2**31 - 1, **_kept("seed"))
    st.caption("Picks the random sample. The same seed always gives the same result.")
