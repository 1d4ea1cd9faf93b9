"""The empty scene, and the part of it that is a guess."""

import streamlit as st

from vidsep.ui import pictures
from vidsep.ui.run import Run
from vidsep.ui.words import percent


def show(run: Run) -> None:
    share, fitted = run.report.get("guessed_share"), run.fitted
    if share and fitted and st.toggle("Mark what is guessed", key="mark_guessed"):
        marked = pictures.overlay(fitted.plate, fitted.guessed, run.levels)
        alt = "The empty scene, with its guessed part marked"
        st.image(pictures.jpeg(marked), width="stretch", alt=alt)
    else:
        st.image(run.plate_jpeg, width="stretch", alt="The empty scene")
    if share:
        st.caption(
            f"{percent(share)} of this scene is a guess from its surroundings, "
            "because something stirs there and never leaves."
        )
