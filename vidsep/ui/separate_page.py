"""The first page: a clip, the Separate button, and the views of the result."""

from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from vidsep import SettingsError, VidsepError
from vidsep.ui import SAMPLE, progress, sidebar
from vidsep.ui.choices import Choices, parse_box
from vidsep.ui.clips import Clip
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.run import Run, make_run
from vidsep.ui.views import areas, downloads, events, frames, method, watch
from vidsep.ui.words import counted, duration, literal
from vidsep.ui.workspace import Workspace, current

_PAGE = "separate"
_VIEWS = ("Result", "Frames", "Activity", "Area and time", "How it works", "Download")


def show() -> None:
    workspace = current()
    _take_result(workspace)
    clip, run, job = workspace.clip, workspace.run, workspace.jobs.get(_PAGE)
    sidebar.show(workspace, busy=job is not None)
    choices, mistake = _choices(clip)
    _heading(workspace, choices, ready=mistake is None)
    status = st.empty()
    if error := st.session_state.pop("error", mistake):
        progress.show_error(error, status)
    elif job is None:
        _status(status, clip, run, choices)
    try:
        if run is None:
            areas.show(clip, choices)
        else:
            _views(workspace, run, choices)
    except (VidsepError, OSError) as failure:  # the input has been moved or changed
        progress.show_error(clip.with_names(str(failure)))
    if job is not None:
        progress.follow(job, st.empty() if error else status)


def _take_result(workspace: Workspace) -> None:
    job = progress.take_finished(workspace, _PAGE)
    if job and job.error:
        st.session_state["error"] = workspace.clip.with_names(job.error)
    elif job and job.value:
        earlier = workspace.run
        workspace.keep(job.value)
        if earlier is None or earlier.fitted is not job.value.fitted:
            busiest = job.value.activity.busiest_frame
            thin = method.partly_sampled_frame(job.value, busiest)
            st.session_state.update(view=_VIEWS[0], frame=busiest, sampled_frame=thin)


def _choices(clip: Clip) -> tuple[Choices, str | None]:
    """What the widgets say, and what is wrong with it."""
    state, mistake = st.session_state, None
    chosen: dict[str, Any] = {
        name: state[name]
        for name in ("sensitivity", "min_area", "sample_rate", "rank", "solver", "seed")
        if state[name] != sidebar.AUTO
    }
    whole = sidebar.whole_span(clip)
    start, end = (round(seconds, 2) for seconds in state["span"])
    chosen |= {"start": start or None, "end": end if end < whole[1] else None}
    for name in ("region", "ignore"):
        try:
            chosen[name] = tuple(map(parse_box, state[name]))
        except SettingsError as error:
            mistake = str(error)
    return Choices(**chosen), mistake


def _heading(workspace: Workspace, choices: Choices, ready: bool) -> None:
    clip, run, job = workspace.clip, workspace.run, workspace.jobs.get(_PAGE)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.subheader(literal(clip.name), anchor=False, width="content")
        facts = f"{clip.width}×{clip.height}", counted(clip.frames, "frame"), duration(clip.seconds)
        st.caption(" · ".join(facts), width="stretch")
        if job is not None:
            st.button(
                "Cancel", key="cancel", icon=":material/close:", on_click=job.cancel, width=180
            )
            return
        changed = run is None or run.choices != choices
        only_masks = run is not None and changed and run.choices.same_fit(choices)
        st.button(
            "Apply to all frames" if only_masks else "Separate",
            key="separate",
            icon=":material/check:" if only_masks else ":material/play_arrow:",
            type="primary" if changed else "secondary",
            on_click=_start,
            disabled=not ready,
            width=180,
        )


def _start() -> None:
    workspace = current()
    # Read afresh: a field that was being typed in arrives together with the click.
    choices, mistake = _choices(workspace.clip)
    if mistake is None and _PAGE not in workspace.jobs:
        work = partial(make_run, workspace.clip, choices, workspace.run, workspace.new_folder())
        workspace.jobs[_PAGE] = BackgroundJob(work)


def _status(slot: DeltaGenerator, clip: Clip, run: Run | None, choices: Choices) -> None:
    if run is None and clip.path == SAMPLE:
        slot.info(
            "vidsep splits a fixed camera's video into the empty scene and what moved through it. "
            "Press **Separate** to try this sample."
        )
    elif run is None:
        slot.info("Ready. Press **Separate**, or first narrow down the area and time below.")
    elif not run.choices.same_fit(choices):
        slot.warning(
            "The settings have changed since this result was made. Press **Separate** to use them.",
            icon=":material/history:",
        )
    elif run.choices != choices:
        slot.warning(
            "The settings have changed: **Frames** shows them already. "
            "The videos, activity and downloads follow when you press **Apply to all frames**.",
            icon=":material/history:",
        )
    else:
        activity = run.report["activity"]
        found = "Nothing moved, as far as vidsep can see."
        if activity["events"]:
            found = (
                f"Found {counted(activity['events'], 'event')}, "
                f"with something in view in {counted(activity['active_frames'], 'frame')}."
            )
        done = f"Separated {counted(run.report['frames'], 'frame')} in {duration(run.seconds)}."
        slot.success(f"{done} {found}", icon=":material/check_circle:")


def _views(workspace: Workspace, run: Run, choices: Choices) -> None:
    views = (
        partial(watch.show, run),
        partial(frames.show, run, choices),
        partial(events.show, run),
        partial(areas.show, run.clip, choices),
        partial(method.show, run),
        partial(downloads.show, run, workspace.jobs),
    )
    for tab, view in zip(st.tabs(_VIEWS, key="view", on_change="rerun"), views, strict=True):
        if tab.open:
            with tab:
                view()
