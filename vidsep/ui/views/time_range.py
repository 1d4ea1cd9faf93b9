"""Which stretch of the clip to separate."""

import math

import streamlit as st

from vidsep.ui.choices import Choices
from vidsep.ui.preview import Preview
from vidsep.ui.words import clock

_FINE_UNDER = 5.0  # seconds: a shorter clip is stepped through in hundredths


def show(preview: Preview, choices: Choices) -> None:
    step = 0.01 if preview.seconds < _FINE_UNDER else 0.1
    # Rounded up to a step, so that the slider can be dragged back to its very end.
    whole = round(max(math.ceil(preview.seconds / step - 1e-6), 1) * step, 2)
    st.session_state["span"] = min(choices.start or 0.0, whole), min(choices.end or whole, whole)
    st.slider(
        "**Time range**",
        0.0,
        whole,
        step=step,
        format="%.2f s" if step < 0.1 else "%.1f s",
        key="span",
        help="The picture shows the first frame of the range.",
        on_change=_take_span,
        args=(whole,),
    )
    if choices.end is not None and choices.end < whole:
        caption = f"The range ends here, at {clock(choices.end)}"
        last = preview.jpeg_at(max(choices.end - 1 / preview.fps, 0))
        st.image(last, caption, width="stretch", alt=caption)
    elif choices.end is not None:
        st.caption(f"A longer clip would stop at {clock(choices.end)}.")


def _take_span(whole: float) -> None:
    start, end = (round(seconds, 2) for seconds in st.session_state["span"])
    st.session_state["times"] = start or None, end if end < whole else None
