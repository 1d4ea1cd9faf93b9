"""The events as a gallery, and the activity over time."""

import math
from typing import Any

import streamlit as st

from vidsep.ui import on_screen
from vidsep.ui.activity import ListedEvent
from vidsep.ui.run import Run
from vidsep.ui.views import files
from vidsep.ui.words import clock, literal

_COLUMNS, _ON_A_PAGE = 3, 12
_CARD_WIDTH = 250  # pixels at least
_PINK = "#e0329f"
_CHART = {
    "height": 190,
    "encoding": {
        "x": {
            "field": "seconds",
            "type": "quantitative",
            "title": "seconds",
            "scale": {"nice": False, "zero": False},
            "axis": {"tickCount": 8},
        },
    },
    "layer": [
        {
            "mark": {"type": "area", "line": {"color": _PINK}, "color": _PINK, "opacity": 0.3},
            "encoding": {
                "y": {"field": "percent", "type": "quantitative", "title": "% of the picture"}
            },
        },
        {  # unseen, and there to be clicked
            "mark": {"type": "rule", "opacity": 0, "cursor": "pointer"},
            "params": [
                {"name": "click", "select": {"type": "point", "fields": ["frame"], "nearest": True}}
            ],
            "encoding": {"tooltip": [{"field": "frame"}, {"field": "percent", "format": ".2f"}]},
        },
    ],
}


def show(run: Run) -> None:
    events = run.activity.events
    if not events:
        st.markdown(f"No events. {run.advice('events')}")
    pages = math.ceil(len(events) / _ON_A_PAGE)
    page = st.pagination(pages) if pages > 1 else 1
    with st.grid(_COLUMNS, min_column_width=_CARD_WIDTH, gap="xsmall"):
        for event in events[(page - 1) * _ON_A_PAGE : page * _ON_A_PAGE]:
            key = f"card-{event.number}"
            with st.container(border=True, key=key, gap="xsmall", height="stretch"):
                _card(run, event)
    with st.container(horizontal=True, gap="xsmall"):
        if run.has("clips/"):
            offer_all(run, "Every clip · {size}")
        name = "events.csv"
        files.offer_file("The table", run.clip.download_name(name), run.folder / name, name)
    has_frames = run.fitted is not None
    st.markdown("**How much moved**" + " :gray[Click to see that frame.]" * has_frames)
    st.vega_lite_chart(
        run.activity.curve(),
        _CHART,
        key="activity",
        on_select=_go_to_click if has_frames else "ignore",
        alt="The amount of foreground over time",
    )


def offer_all(run: Run, label: str, **look: Any) -> None:
    names = [name for it in run.activity.events for name in (it.clip, it.still) if name]
    members = {run.clip.download_name(_event_file(name)): run.folder / name for name in names}
    files.offer_zip(label, run.clip.download_name("events.zip"), members, "clips.zip", **look)


def _event_file(path: str) -> str:
    return path.replace("clips/", "event-")


def _go_to_click() -> None:
    if points := st.session_state["activity"]["selection"].get("click"):
        st.session_state.update(frame=int(points[0]["frame"]), view="Frames")


def _card(run: Run, event: ListedEvent) -> None:
    title = f"Event {event.number}"
    if event.still:
        st.image(str(run.folder / event.still), width="stretch", alt=f"A still of {title.lower()}")
    st.markdown(f"**{title}** · {clock(event.start)} to {clock(event.end)}")
    if event.time_of_day:
        st.caption(f":material/schedule: {event.time_of_day:%Y-%m-%d %H:%M:%S %Z}".strip())
    if run.choices.zones:
        st.caption(f"In {literal(', '.join(event.zones))}" if event.zones else "In no zone")
    if not event.clip:
        return
    path, name = run.folder / event.clip, run.clip.download_name(_event_file(event.clip))
    with st.container(horizontal=True, gap="xsmall"):
        key = f"play-{event.number}"
        playing = st.button("Play", key=key, icon=":material/play_arrow:", width="stretch")
        files.offer_file("Download", name, path, f"event-{event.number}", width="stretch")
    if playing and not on_screen.was_outdated():
        # Without a run in between, the same video would not start by itself a second time.
        player = st.dialog(title, width="medium", on_dismiss="rerun")(files.play)
        player(path, f"The clip of {title.lower()}")
