"""A job on the screen: its bar while it runs, and its end."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.words import duration, literal
from vidsep.ui.workspace import Workspace

_SECONDS_BETWEEN_UPDATES = 0.2
_STAGES = {
    "Reading": "Reading the frames",
    "Following": "Following the camera",
    "Solving": "Working out the background",
    "Sampling": "Sampling pixels",
    "Writing": "Separating every frame",
    "Previewing": "Making the preview",
    "Packing": "Packing the download",
}


def take_finished(workspace: Workspace, page: str) -> BackgroundJob | None:
    """The page's job if it has ended, once."""
    job = workspace.jobs.get(page)
    return workspace.jobs.pop(page, None) if job and job.wait(0) else None


def describe(job: BackgroundJob) -> str:
    if job.cancelled.is_set():
        return "Stopping…"
    pace = job.pace
    text = _STAGES.get(pace.stage, pace.stage)
    if (left := pace.seconds_left) is not None:
        return f"{text}: about {duration(left)} left"
    return f"{text}. {job.notices.last}" if job.notices.last else f"{text}…"


def follow(job: BackgroundJob, slot: DeltaGenerator) -> None:
    """Show progress in `slot`, then draw the page again. Call it last: it returns no more.

    A click anywhere ends this script run but not the job, and the next run follows it again.
    """
    bar = slot.container(key="progress").empty()
    while True:
        bar.progress(job.pace.share, literal(describe(job)))
        if job.wait(_SECONDS_BETWEEN_UPDATES):
            st.rerun()


def show_error(message: str, slot: DeltaGenerator | None = None) -> None:
    (slot or st).error(literal(message), icon=":material/error:")


def show_cancelled(has_result: bool) -> None:
    rest = " What is shown below is the earlier result." * has_result
    st.warning(f"Cancelled before anything was finished.{rest}", icon=":material/cancel:")


def show_warning(message: str) -> None:
    st.warning(literal(message), icon=":material/warning:")
