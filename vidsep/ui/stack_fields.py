"""Fields for the series and the channel, shown only where a file holds several."""

from contextlib import suppress

import streamlit as st

from vidsep import VidsepError
from vidsep.ui.clips import Clip
from vidsep.ui.fields import AUTO
from vidsep.ui.preview import Options


def show(clips: list[Clip]) -> dict[str, int | None]:
    """The choices, under "series" and "channel"."""
    chosen: dict[str, int | None] = {"series": None, "channel": None}
    with st.container(horizontal=True):
        for key in chosen:
            options = _widest(clips, key, chosen["series"])
            if options.labels:
                chosen[key] = _field(key, options)
    return chosen


def _widest(clips: list[Clip], key: str, series: int | None) -> Options:
    found = [Options()]
    for clip in clips:
        with suppress(VidsepError, OSError):  # it is reported where the clip is read
            found.append(clip.options(series)[key])
    return max(found, key=lambda options: (options.required, len(options.labels)))


def _field(key: str, options: Options) -> int | None:
    names: dict[int | str, str] = {} if options.required else {AUTO: "As the file gives it"}
    for number, label in enumerate(options.labels):
        names[number] = f"{number}: {label}" if label else str(number)
    if st.session_state[key] not in names:
        st.session_state[key] = next(iter(names))
    number_or_auto = st.selectbox(
        f"{key.capitalize()} (there are {len(options.labels)})",
        list(names),
        format_func=names.__getitem__,
        key=key,
        width=170,
        persist_state="session",
    )
    return number_or_auto if isinstance(number_or_auto, int) else None
