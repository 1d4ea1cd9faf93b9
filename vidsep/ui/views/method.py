"""How it works: what the solver saw, what it made of that, and how it got there."""

from typing import Any

import pandas as pd
import streamlit as st

from vidsep.ui import pictures
from vidsep.ui.run import Run
from vidsep.ui.views.frames import choose_frame, show_picture
from vidsep.ui.words import percent

_NEIGHBOURS = 8


def partly_sampled_frame(run: Run, near: int) -> int:
    """The frame to open on: one that was sampled whole would not show what completion is."""
    result = run.result
    following = range(near, min(near + _NEIGHBOURS, result.indexes.stop))
    return next((index for index in following if 0 < result.observed(index).mean() < 1), near)


def show(run: Run) -> None:
    result = run.result
    st.markdown(_explanation(run))
    index = choose_frame(run, "sampled_frame")
    frame, observed = result.frame(index), result.observed(index)
    left, right = st.columns(2)
    with left:
        seen = f"The {percent(observed.mean())} of this frame that was sampled"
        if observed.all():
            seen = "This frame was read whole"
        elif not observed.any():
            seen = "None of this frame was sampled"
        elif pictures.is_sparse(observed):
            seen += ", with the dots enlarged"
        show_picture(pictures.sampled(frame.image, observed, run.levels), seen)
    with right:
        source = "the keyframes" if run.camera_moves else "the samples of this frame and the others"
        show_picture(
            pictures.to_screen(frame.background, run.levels),
            f"Its background, completed from {source}",
        )
    if not result.history:
        return
    residuals = {step.iteration: 100 * step.residual for step in result.history}
    # By default the mean scene is a picture that the solver is given, and does not count.
    given = int(run.choices.sample_rate is None)
    pictures_in_use = {step.iteration: given + step.rank for step in result.history}
    left, right = st.columns(2)
    with left:
        _chart(residuals, "Residual: the misfit that is left, in %")
    with right:
        title = f"Pictures on trial, and the {result.rank} kept: the rank"
        _chart({**pictures_in_use, "kept": result.rank}, title, tickMinStep=1)


def _explanation(run: Run) -> str:
    if run.report["camera"] == "moving":
        return (
            f"This camera moves, so vidsep followed it and kept **{run.report['guide_frames']}** "
            "keyframes. In each, it filled in the scene behind the objects from the others. Every "
            "frame is then compared with the keyframes beside it, and what differs, or moves "
            "against the scene, is the foreground."
        )
    how = "each picked at random, and nothing else"
    if run.choices.sample_rate is None:
        how = "some keyframes whole, and a sparse lattice in every frame"
    rank = run.result.rank
    return (
        "A fixed camera's background hardly changes, so a few pictures, mixed in varying amounts, "
        "make every frame of it. To find them, vidsep used "
        f"**{percent(run.report['observed_share'])}** of this clip's pixels: {how}. It set aside "
        f"those that did not fit, and needed **{rank}** such picture{'s' * (rank != 1)}: the "
        "*rank*. Every pixel is then compared with that background, and what differs is the "
        "foreground."
    )


def _chart(by_iteration: dict[Any, Any], title: str, **y_axis: int) -> None:
    table = pd.DataFrame({"iteration": map(str, by_iteration), "value": by_iteration.values()})
    chart = {
        "title": title,
        "height": 220,
        "mark": {
            "type": "line",
            "point": {"color": "#14998f"},
            "color": "#14998f",
            "tooltip": True,
        },
        "encoding": {
            "x": {"field": "iteration", "type": "ordinal", "sort": None, "axis": {"labelAngle": 0}},
            "y": {"field": "value", "type": "quantitative", "title": None, "axis": y_axis},
        },
    }
    st.vega_lite_chart(table, chart)
