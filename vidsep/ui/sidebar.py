"""The sidebar of the first page: which clip, and with which settings."""

import math
from collections.abc import Callable

import streamlit as st

from vidsep import VidsepError
from vidsep.core.settings import MAX_RANK, SOLVERS
from vidsep.ui import SAMPLE, host
from vidsep.ui.clips import Clip, local_clip, sample_clip, uploaded_clip
from vidsep.ui.workspace import Workspace, current

AUTO = "auto"
_SENSITIVITIES = (0.25, 0.33, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 1.75, 2.0, 3.0, 4.0)
_AREAS = (AUTO, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
_RATES = (AUTO, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_SOLVER_NAMES = {"adm": "Alternating (ADM)", "gd": "Gradient descent (GD)", "pgrmc": "PG-RMC"}


def show(workspace: Workspace, busy: bool) -> None:
    clip = workspace.clip
    if st.session_state.get("clip") is not clip:  # the last one's boxes and times mean nothing now
        st.session_state.update(path="", region=[], ignore=[], span=whole_span(clip), clip=clip)
    with st.sidebar:
        _choose_clip(workspace, busy)
        _tuning()
        with st.expander("Advanced"):
            _advanced()


def _choose_clip(workspace: Workspace, busy: bool) -> None:
    taken = st.session_state.get("uploads_taken", 0)
    uploads = st.file_uploader(
        "**Drop in a video**, a TIFF stack or a set of images",
        accept_multiple_files=True,
        key=f"upload-{taken}",
        disabled=busy,
    )
    if uploads:
        with st.spinner("Opening"):
            _change_clip(lambda: uploaded_clip(uploads, workspace.new_folder()))
        # A new, empty drop zone: the next file then replaces this one instead of joining it.
        st.session_state["uploads_taken"] = taken + 1
        host.forget_uploads()
        st.rerun()
    allowed = host.may_read_paths()
    st.text_input(
        "Or open a file or folder by its path",
        key="path",
        placeholder="Paste a path, press Enter" if allowed else "Off",
        help="Best for very large files: nothing is copied." if allowed else host.PATHS_ARE_OFF,
        on_change=_take_path,
        disabled=busy or not allowed,
    )
    if workspace.clip.path != SAMPLE:
        st.button(
            "Back to the sample",
            icon=":material/undo:",
            type="tertiary",
            on_click=_change_clip,
            args=(sample_clip,),
            disabled=busy,
        )


def _take_path() -> None:
    typed = st.session_state["path"]
    if typed.strip() and host.may_read_paths():
        _change_clip(lambda: local_clip(typed))


def _change_clip(open_clip: Callable[[], Clip]) -> None:
    """A clip that cannot be opened leaves the present one, and its result, as they are."""
    workspace = current()
    try:
        clip = open_clip()
    except (VidsepError, OSError) as error:
        st.session_state["error"] = str(error)
        return
    if job := workspace.jobs.pop("separate", None):  # an upload can end after a job has begun
        job.stop()
    workspace.change_clip(clip)


def whole_span(clip: Clip) -> tuple[float, float]:
    """Rounded up to a step, so that the slider can be dragged back to its very end."""
    step = span_step(clip)
    return 0.0, round(max(math.ceil(clip.seconds / step - 1e-6), 1) * step, 2)


def span_step(clip: Clip) -> float:
    return 0.01 if clip.seconds < 5 else 0.1


def _tuning() -> None:
    st.select_slider(
        "**Sensitivity**",
        _SENSITIVITIES,
        1.0,
        format_func="{:g}".format,
        key="sensitivity",
        help="Raise it if objects are missed or have holes. Lower it if noise or shadows show up.",
        on_change=_show_tuning,
        persist_state="session",
    )
    st.select_slider(
        "**Minimum area**",
        _AREAS,
        format_func=lambda area: area if area == AUTO else f"{area:,} px",
        key="min_area",
        help="Objects of fewer pixels than this are dropped.",
        on_change=_show_tuning,
        persist_state="session",
    )


def _show_tuning() -> None:
    """Go to where the change can be seen."""
    if current().run is not None:
        st.session_state["view"] = "Frames"


def _advanced() -> None:
    st.selectbox(
        "Sample rate",
        _RATES,
        format_func=lambda rate: rate if rate == AUTO else f"{rate:.0%}",
        key="sample_rate",
        persist_state="session",
    )
    st.caption("The share of the pixels that the background is worked out from.")
    st.selectbox("Rank", (AUTO, *range(1, MAX_RANK + 1)), key="rank", persist_state="session")
    st.caption("In how many ways the background may vary, as with light. Unused ones are dropped.")
    st.selectbox(
        "Solver",
        SOLVERS,
        format_func=lambda name: _SOLVER_NAMES.get(name, name),
        key="solver",
        persist_state="session",
    )
    st.caption("The method that fills in the background. The last two are for comparison.")
    st.number_input("Seed", 0, 2**31 - 1, key="seed", persist_state="session")
    st.caption("Picks the random sample. The same seed always gives the same result.")
