"""Activity over time, and the events, each of which leads to its frame."""

import math

import streamlit as st

from vidsep.ui import pictures
from vidsep.ui.activity import ListedEvent
from vidsep.ui.run import Run
from vidsep.ui.views.frames import levels_of
from vidsep.ui.words import clock

_COLUMNS, _ON_A_PAGE = 4, 8
_PINK = "#e0329f"
_CHART = {
    "height": 190,
    "encoding": {
        "x": {
            "field": "seconds",
            "type": "quantitative",
            "title": "seconds (click to see that frame)",
            "scale": {"nice": False, "zero": False},
            "axis": {"tickCount": 12},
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
    st.vega_lite_chart(
        run.activity.curve(),
        _CHART,
        key="activity",
        on_select=_go_to_click,
        alt="The amount of foreground over time",
    )
    events = run.activity.events
    if not events:
        st.markdown("No events. If something did move, raise **Sensitivity**.")
    pages = math.ceil(len(events) / _ON_A_PAGE)
    page = st.pagination(pages) if pages > 1 else 1
    shown = events[(page - 1) * _ON_A_PAGE : page * _ON_A_PAGE]
    for start in range(0, len(shown), _COLUMNS):
        for column, event in zip(st.columns(_COLUMNS), shown[start:], strict=False):
            with column.container(border=True, key=f"card-{event.number}", gap="xsmall"):
                _card(run, event)


def _go_to(index: int) -> None:
    st.session_state.update(frame=index, view="Frames")


def _go_to_click() -> None:
    if points := st.session_state["activity"]["selection"].get("click"):
        _go_to(int(points[0]["frame"]))


def _card(run: Run, event: ListedEvent) -> None:
    index = event.busiest_frame
    if index not in run.thumbnails:
        frame = run.result.frame(index)
        picture = pictures.overlay(frame.image, frame.mask, levels_of(run), pictures.SMALL)
        run.thumbnails[index] = pictures.jpeg(picture)
    st.markdown(f"**Event {event.number}** · {clock(event.start)} to {clock(event.end)}")
    st.image(run.thumbnails[index], width="stretch", alt="Its busiest frame")
    st.button(
        f"Go to frame {index}",
        key=f"event-{event.number}",
        on_click=_go_to,
        args=(index,),
        width="stretch",
    )
