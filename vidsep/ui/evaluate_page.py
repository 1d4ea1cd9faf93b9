"""The second page: `vidsep.evaluate` on a data set folder."""

import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import streamlit as st

import vidsep
from vidsep.core.progress import Progress
from vidsep.evaluation import Evaluation
from vidsep.evaluation.baselines import LIVE
from vidsep.evaluation.results import MEASURES
from vidsep.ui import SAMPLE_DATASET, host, progress
from vidsep.ui.clips import typed_path
from vidsep.ui.jobs import BackgroundJob
from vidsep.ui.visits import current
from vidsep.ui.workspace import Workspace

_PAGE = "evaluate"
_BASELINES = ("median", "MOG2", "KNN")
_RATES = (0.01, 0.05, 0.2, 1.0)
_MEANINGS = {
    "precision": "The share of the foreground found that is true. Higher is better.",
    "recall": "The share of the true foreground that was found. Higher is better.",
    "f": "Precision and recall in one number. 1 is perfect.",
    "frame_f": "The mean of each frame's own F.",
    "pwc": "The percentage of pixels classed wrongly. Lower is better.",
    "age": "The empty scene's mean error, in grey levels. Lower is better.",
    "peps": "The percentage of the empty scene that is clearly wrong.",
    "pceps": "Likewise, counting only wrong pixels among wrong neighbours.",
    "psnr": "How close the empty scene is to the true one, in dB. Higher is better.",
    "ms_ssim": "How alike in structure the empty scene and the true one are. 1 is perfect.",
    "psnr_to_full": "How close the background is to that from all pixels, in dB.",
    "sample_rate": "The share of the pixels that vidsep observed.",
}

Request = tuple[Path, tuple[str, ...], tuple[float, ...]]  # the data set, baselines and sweep


def show() -> None:
    workspace = current()
    finished = progress.take_finished(workspace, _PAGE)
    if finished and finished.value:
        workspace.evaluation = finished.value
    job = workspace.jobs.get(_PAGE)
    _sidebar(workspace)
    request = _request()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Score against ground truth", anchor=False, width="stretch")
        if job:
            st.button("Cancel", icon=":material/close:", on_click=job.cancel, width=180)
        else:
            st.button(
                "Evaluate",
                key="evaluate",
                icon=":material/play_arrow:",
                type="primary",
                on_click=_start,
                disabled=request is None,
                width=180,
            )
    status = st.empty()
    if finished and finished.error:
        progress.show_error(finished.error, status)
    elif finished and finished.was_cut_off:
        with status:
            progress.show_cancelled(has_result=workspace.evaluation is not None)
    elif not job and workspace.evaluation is None:
        status.info(
            "Runs vidsep and classical methods on clips whose true masks are known, and compares "
            "them. Name a data set folder in the sidebar, and press **Evaluate**."
            if host.may_read_paths()
            else host.PATHS_ARE_OFF
        )
    elif not job and workspace.evaluation[0] != request:
        status.warning(
            "The settings have changed since these scores were made.", icon=":material/history:"
        )
    if workspace.evaluation is not None:
        _results(*workspace.evaluation[1:])
    if job:
        progress.follow(job, status)


def _sidebar(workspace: Workspace) -> None:
    allowed = host.may_read_paths()
    dataset = str(SAMPLE_DATASET) if SAMPLE_DATASET and allowed else ""
    for key, first in (("dataset", dataset), ("baselines", list(_BASELINES)), ("sweep", [])):
        workspace.fields[key] = st.session_state.setdefault(key, workspace.fields.get(key, first))
    with st.sidebar:
        st.text_input(
            "**Data set folder**",
            key="dataset",
            placeholder="Paste a path, press Enter" if allowed else "Off",
            disabled=not allowed,
            persist_state="session",
        )
        st.caption("One sequence or a folder of them, laid out as CDnet, I2R or SBI are.")
        st.pills(
            "**Compare with**",
            _BASELINES,
            selection_mode="multi",
            key="baselines",
            persist_state="session",
        )
        st.caption(f"MOG2 or KNN adds *{LIVE}*, which like them sees no later frames.")
        st.pills(
            "**Also try these sample rates**",
            _RATES,
            selection_mode="multi",
            format_func="{:.0%}".format,
            key="sweep",
            persist_state="session",
        )


def _request() -> Request | None:
    state = st.session_state
    if not (state["dataset"].strip() and host.may_read_paths()):
        return None
    baselines = tuple(name for name in _BASELINES if name in state["baselines"])
    return typed_path(state["dataset"]), baselines, tuple(sorted(state["sweep"]))


def _start() -> None:
    workspace = current()
    if (request := _request()) and _PAGE not in workspace.jobs:
        workspace.jobs[_PAGE] = BackgroundJob(partial(_evaluate, request, workspace.new_folder()))


def _evaluate(request: Request, out: Path, report: Progress) -> tuple[Request, Evaluation, bytes]:
    dataset, baselines, sweep = request
    try:
        scored = vidsep.evaluate(dataset, out, baselines=baselines, sweep=sweep, progress=report)
        return request, scored, (out / "evaluation.json").read_bytes()
    finally:
        shutil.rmtree(out, ignore_errors=True)


def _results(evaluation: Evaluation, as_json: bytes) -> None:
    for line in evaluation.errors:
        progress.show_error(line)
    for line in evaluation.warnings:
        progress.show_warning(line)
    rows = evaluation.scores
    if len(evaluation.sheets) > 1:
        rows = rows + [{"sequence": "mean", **row} for row in evaluation.means]
    columns = {
        key: st.column_config.NumberColumn(heading, format=f"%{style}", help=_MEANINGS.get(key))
        for key, heading, style in MEASURES
    }
    table = pd.DataFrame(rows)[["sequence", "method", *columns]].dropna(axis=1, how="all")
    st.dataframe(table, column_config=columns, hide_index=True, placeholder="–")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Pictures of", list(evaluation.sheets))
        st.download_button(
            "evaluation.json",
            as_json,
            "evaluation.json",
            icon=":material/download:",
            on_click="ignore",
        )
    st.container(key="sheet").image(evaluation.sheets[name], width="stretch")
