"""One frame up close, with the masks that the sliders ask for."""

import numpy as np
import streamlit as st

from vidsep.ui import pictures
from vidsep.ui.choices import Choices
from vidsep.ui.run import Run
from vidsep.ui.words import clock


def choose_frame(run: Run, key: str) -> int:
    first, last = run.result.indexes[0], run.result.indexes[-1]
    st.session_state[key] = min(max(st.session_state[key], first), last)
    return st.slider("Frame", first, last, key=key, persist_state="session")


def show_picture(picture: np.ndarray, caption: str) -> None:
    st.image(pictures.jpeg(picture), caption, width="stretch", alt=caption)


def show(run: Run, choices: Choices) -> None:
    tuned = run.result.retuned(sensitivity=choices.sensitivity, min_area=choices.min_area or "auto")
    frame, levels = tuned.frame(choose_frame(run, "frame")), run.levels
    if run.result.height > run.result.width:
        large, *small = st.columns(4)
    else:
        large, right = st.columns([3.5, 1])
        small = [right.container(gap="xxsmall")] * 3
    with large:
        show_picture(
            pictures.overlay(frame.image, frame.mask, levels),
            f"The mask, in pink, over the input at {clock(frame.time)}: "
            f"{np.count_nonzero(frame.mask):,} pixels of foreground. "
            "It follows the sidebar's sensitivity and minimum area at once.",
        )
    parts = {
        "Input": pictures.to_screen(frame.image, levels, pictures.SMALL),
        "Background": pictures.to_screen(frame.background, levels, pictures.SMALL),
        "Residual: their difference": pictures.residual(frame.residual, levels, pictures.SMALL),
    }
    for place, (caption, picture) in zip(small, parts.items(), strict=True):
        with place:
            show_picture(picture, caption)
