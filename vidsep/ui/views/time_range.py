"""Which stretch of the clip to separate: a slider, and the same two times as text."""

import math

import streamlit as st

from vidsep import SettingsError
from vidsep.core.settings import parse_time
from vidsep.ui.choices import Choices
from vidsep.ui.preview import Preview
from vidsep.ui.words import exact_clock

_FINE_UNDER = 5.0  # seconds: a shorter clip is stepped through in hundredths
_ENDS = ("From", "To")


def show(preview: Preview, choices: Choices) -> None:
    step = 0.01 if preview.seconds < _FINE_UNDER else 0.1
    whole = _rounded_up(preview.seconds, step)  # so that the slider can be dragged back to its end
    ends = choices.start or 0.0, choices.end or whole
    st.session_state["span"] = tuple(sorted(min(seconds, whole) for seconds in ends))
    with st.container(gap="xxsmall"):
        st.slider(
            "**Time range**",
            0.0,
            whole,
            step=step,
            format="%.2f s" if step < 0.1 else "%.1f s",
            key="span",
            help="The picture shows the first frame of the range. Type seconds, or 1:30.",
            on_change=_take_span,
            args=(whole, _rounded_up(2 / preview.fps, step)),
        )
        with st.container(horizontal=True, wrap=False, gap="xsmall"):
            for place, hint in enumerate(("The start", "The end")):
                _field(place, hint)
    if choices.end is not None and choices.end < whole:
        caption = f"The range ends here, at {exact_clock(choices.end)}"
        last = preview.jpeg_at(max(choices.end - 1 / preview.fps, 0))
        st.image(last, caption, width="stretch", alt=caption)
    elif choices.end is not None:
        st.caption(f"A longer clip would stop at {exact_clock(choices.end)}.")


def _rounded_up(seconds: float, step: float) -> float:
    return round(max(math.ceil(seconds / step - 1e-6), 1) * step, 2)


def _take_span(whole: float, shortest: float) -> None:
    """A handle that is dragged onto the other stops short of it, with two frames between them."""
    state = st.session_state
    start, end = state["span"]
    if end - start < shortest:
        moved_start = start != (state["times"][0] or 0)
        start = max(end - shortest, 0) if moved_start else start
        end = start + shortest
    start, end = round(start, 2), round(end, 2)
    state["times"] = start or None, end if end < whole else None


def _field(place: int, hint: str) -> None:
    state, key = st.session_state, f"time-{_ENDS[place].lower()}"
    seconds = state["times"][place]
    state[key] = "" if seconds is None else exact_clock(seconds)
    st.text_input(_ENDS[place], key=key, placeholder=hint, on_change=_take_typed, args=(place, key))


def _take_typed(place: int, key: str) -> None:
    state = st.session_state
    times, typed = list(state["times"]), state[key].strip().removesuffix("s").strip()
    try:
        times[place] = round(parse_time(typed, _ENDS[place]), 3) if typed else None
    except SettingsError as error:
        state["error"] = str(error)
    state["times"] = times[0] or None, times[1]
