"""The first page: the clips, the Separate button, and the views of the result."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import streamlit as st

from vidsep import VidsepError
from vidsep.ui import fields, on_screen, progress, sidebar, stack_fields, status
from vidsep.ui.batch import Batch, make_batch
from vidsep.ui.choices import Choices
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.run import Run, make_run, needs_no_fit
from vidsep.ui.views import all_clips, areas, downloads, events, frames, method, tracks, watch
from vidsep.ui.visits import current
from vidsep.ui.words import counted, duration, literal
from vidsep.ui.workspace import SEPARATING, Workspace


def show() -> None:
    workspace = current()
    on_screen.tell_of_other_tabs(workspace)
    fields.restore(workspace)
    ended = _take_result(workspace)
    on_screen.renew(workspace)
    job = workspace.jobs.get(SEPARATING)
    sidebar.show(workspace, busy=job is not None)
    heading = st.container(horizontal=True, vertical_alignment="center", key="heading")
    choices, mistake = fields.read(stack_fields.show(workspace.clips))
    fields.remember(workspace)
    workspace.choices = choices
    with heading:
        _title(workspace, choices)
        _buttons(workspace, choices, ready=mistake is None)
    with st.container(gap="xxsmall"):
        bar = st.empty()
        if ended and ended.was_cut_off:
            progress.show_cancelled(has_result=bool(workspace.run or workspace.batch))
        if error := st.session_state.pop("error", mistake):
            progress.show_error(error)
        if job is None and mistake is None:
            status.show(workspace, choices)
        status.show_doubts(workspace, choices)
        status.show_passed_over(workspace.clips.passed_over)
    if workspace.run is None and workspace.batch is None:
        _guarded(workspace, partial(areas.show, workspace.clip, choices))
    else:
        _views(workspace, choices)
    if job is not None:
        progress.follow(job, bar)


def _take_result(workspace: Workspace) -> BackgroundJob | None:
    """The job, if it has just ended."""
    job = progress.take_finished(workspace, SEPARATING)
    if job is None:
        return None
    on_screen.outdate()
    fields.resend()
    state = st.session_state
    if job.error:
        message = workspace.clip.with_names(job.error)
        state["error"] = Choices(plate=state["plate"]).with_names(message)
    elif isinstance(job.value, Batch):
        workspace.keep_batch(job.value)
        state["view"] = "All clips"
    elif isinstance(run := job.value, Run):
        earlier = workspace.run
        workspace.keep_run(run)
        if earlier is None or earlier.fitted is not run.fitted:
            busiest = run.activity.busiest_frame
            thin = method.partly_sampled_frame(run, busiest)
            state.update(view="Result", frame=busiest, sampled_frame=thin)
        elif state.get("view") == "Areas and scale":
            state["view"] = "Tracks"
    return job


def _title(workspace: Workspace, choices: Choices) -> None:
    clips = workspace.clips
    if len(clips) == 1:
        st.subheader(literal(workspace.clip.name), anchor=False, width="content")
    else:
        st.subheader(counted(len(clips), "clip"), anchor=False, width="content")
        st.session_state["shown"] = clips.index(workspace.clip)
        st.selectbox(
            "The clip to show",
            range(len(clips)),
            format_func=lambda number: clips[number].name,
            key="shown",
            on_change=_show_chosen_clip,
            label_visibility="collapsed",
            width=220,
        )
    facts = []
    with suppress(VidsepError, OSError):  # the view below says why
        preview = workspace.clip.preview(choices.reading)
        size = "{}×{}".format(*preview.size)
        facts = [size, counted(preview.frames, "frame"), duration(preview.seconds)]
        facts += [f"at an assumed {preview.fps:g} a second"] * preview.fps_is_assumed
    st.caption(" · ".join(facts), width="stretch")


def _show_chosen_clip() -> None:
    workspace = current()
    if (number := st.session_state["shown"]) < len(workspace.clips):
        workspace.clip = workspace.clips[number]
        on_screen.forget()


def _buttons(workspace: Workspace, choices: Choices, ready: bool) -> None:
    if job := workspace.jobs.get(SEPARATING):
        st.button("Cancel", key="cancel", icon=":material/close:", on_click=job.cancel, width=180)
        return
    clips, run, batch = workspace.clips, workspace.run, workspace.batch
    several, applies = len(clips) > 1, needs_no_fit(run, choices)
    if st.button(
        "Apply" if applies else "Try this clip" if several else "Separate",
        key="separate",
        icon=None if several else ":material/check:" if applies else ":material/play_arrow:",
        type="secondary" if several or (run and run.choices == choices) else "primary",
        disabled=not ready,
        width="content" if several else 180,
    ):
        _start(workspace, partial(make_run, workspace.clip, choices, run, workspace.new_folder()))
    if several and st.button(
        f"Separate all {len(clips)}",
        key="separate-all",
        icon=":material/play_arrow:",
        type="secondary" if batch and batch.choices == choices and not batch.waiting else "primary",
        disabled=not ready,
    ):
        _start(workspace, partial(make_batch, clips, choices, workspace.batch_folder(choices)))


def _start(workspace: Workspace, work: Callable[..., Run | Batch]) -> None:
    if not on_screen.was_outdated():
        workspace.jobs[SEPARATING] = BackgroundJob(work)
        st.rerun()


def _views(workspace: Workspace, choices: Choices) -> None:
    views: dict[str, Callable[[], None]] = {}
    if batch := workspace.batch:
        views["All clips"] = partial(all_clips.show, batch, choices)
    if run := workspace.run:
        views["Result"] = partial(watch.show, run)
        views["Tracks"] = partial(tracks.show, run)
        views["Events"] = partial(events.show, run)
    views["Areas and scale"] = partial(areas.show, workspace.clip, choices)
    if run and run.fitted is not None:
        views["Frames"] = partial(frames.show, run, choices)
        views["How it works"] = partial(method.show, run)
    if run:
        views["Download"] = partial(downloads.show, run, workspace.jobs)
    if st.session_state.get("view") not in views:
        st.session_state["view"] = next(iter(views))
    tabs = st.tabs(list(views), key="view", on_change="rerun")
    for tab, view in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                _guarded(workspace, view)


def _guarded(workspace: Workspace, view: Callable[[], None]) -> None:
    try:
        view()
    except (VidsepError, OSError) as failure:  # the input is broken, or has been moved or changed
        progress.show_error(workspace.clip.with_names(str(failure)))
