"""The figures by time bin, as a chart."""

from typing import Any

import pandas as pd
import streamlit as st

from vidsep.outputs.drawing import colour_of
from vidsep.outputs.folder.layout import TRACK_BINS
from vidsep.ui.run import Run
from vidsep.ui.views import files

_MOST_LINES = 8  # more animals get a row of shades each
_MOST_ROWS, _MOST_POINTS = 100, 20_000  # beyond either, their mean is drawn
_ROW_HEIGHT = 16  # pixels


def show(run: Run) -> None:
    table = run.bins.dropna(subset=["id"])
    unit = table["unit"].iloc[0]
    measures = {
        "distance": f"Distance ({unit})",
        "mean_speed": f"Mean speed ({unit}/s)",
        "time_immobile": "Immobile (s)",
    }
    for zone in (it.removeprefix("time_in_") for it in table if it.startswith("time_in_")):
        measures |= {f"time_in_{zone}": f"In {zone} (s)", f"entries_{zone}": f"Entries to {zone}"}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        measure = st.selectbox(
            f"**In each bin of {run.choices.bin:g} s**",
            list(measures),
            format_func=measures.__getitem__,
            key="bin_measure",
            width=220,
        )
        name = run.clip.download_name(TRACK_BINS)
        files.offer_file("The bins' table", name, run.folder / TRACK_BINS, TRACK_BINS)
    points, chart = _chart(table, measure, measures[measure])
    st.vega_lite_chart(points, chart, alt=f"{measures[measure]} in each time bin")


def _chart(table: pd.DataFrame, measure: str, title: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    ids = table["id"].astype(int)
    names = "Track " + ids.astype(str)
    if table["arena"].ne("").all():
        is_alone = table["arena"].nunique() == ids.nunique()
        names = table["arena"] if is_alone else table["arena"] + ", track " + ids.astype(str)
    points = table[["start", "end"]].assign(animal=names, value=table[measure])
    order = list(names.unique())
    if len(order) > _MOST_ROWS or len(points) > _MOST_POINTS:
        order = [f"The mean of {len(order):,}"]
        points = points.groupby(["start", "end"], as_index=False)["value"].mean()
        points["animal"] = order[0]
    time = {"type": "quantitative", "title": "seconds", "axis": {"tickCount": 8}}
    time["scale"] = {"domain": [points["start"].min(), points["end"].max()], "nice": False}
    value = {"field": "value", "type": "quantitative", "title": title}
    animal = {"field": "animal", "type": "nominal", "title": None, "sort": order}
    tooltip = [{"field": "animal"}, {"field": "start"}, {"field": "end"}, value]
    if len(order) > _MOST_LINES:
        shade = value | {"scale": {"scheme": "viridis"}, "legend": {"orient": "bottom"}}
        encoding = {"x": {"field": "start", **time}, "x2": {"field": "end"}, "y": animal}
        encoding |= {"color": shade}
        chart = {"mark": "rect", "height": 170 + _ROW_HEIGHT * len(order)}
    else:  # in the colours of their paths
        colours = ["#{:02x}{:02x}{:02x}".format(*colour_of(it)) for it in ids.unique().tolist()]
        scale = {"domain": order, "range": colours[: len(order)]}
        points = points.assign(middle=(points["start"] + points["end"]) / 2)
        encoding = {"x": {"field": "middle", **time}, "y": value}
        encoding |= {"color": animal | {"scale": scale, "legend": {"orient": "bottom"}}}
        chart = {"mark": {"type": "line", "point": True}, "height": 280}
    return points, chart | {"encoding": {**encoding, "tooltip": tooltip}}
