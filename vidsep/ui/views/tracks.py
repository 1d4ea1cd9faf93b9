"""The paths over the empty scene, and each track's figures."""

from typing import Any

import pandas as pd
import streamlit as st

from vidsep.media import read_image
from vidsep.ui import pictures
from vidsep.ui.run import Run
from vidsep.ui.views import bins, files

_DOWNLOADS = {
    "track-summary.csv": "This table",
    "tracks.csv": "Every position",
}
_PICTURES = {
    "Paths": ("tracks.png", "The paths over the empty scene"),
    "Heat map": ("heatmap.png", "Where the time was spent"),
}


def show(run: Run) -> None:
    if not run.report["activity"]["tracks"]:
        st.markdown(f"No tracks. {run.advice('tracks')}")
        return
    shown = st.segmented_control(
        "Picture",
        list(_PICTURES),
        default="Paths",
        required=True,
        key="track_picture",
        label_visibility="collapsed",
    )
    name, meaning = _PICTURES[shown]
    picture = pictures.to_screen(read_image(run.folder / name), pictures.BYTE_LEVELS)
    st.container(key="paths").image(pictures.jpeg(picture), width="stretch", alt=meaning)
    show_table(run.tracks)
    with st.container(horizontal=True, gap="xsmall"):
        for file, label in (_DOWNLOADS | {name: "The picture"}).items():
            files.offer_file(label, run.clip.download_name(file), run.folder / file, file)
    if run.choices.bin:
        bins.show(run)
    else:
        st.caption("For these figures over time, see **Time bins and immobility** in the sidebar.")
    if not (run.report["scale"] or run.choices.zones):
        st.caption("For real units, and the time spent in each zone, see **Areas and scale**.")


def show_table(tracks: pd.DataFrame) -> None:
    """The columns of track-summary.csv that a reader wants first, under plain headings."""
    units = tracks["unit"].unique()
    unit = units[0] if len(units) == 1 else "unit"

    def number(heading: str, style: str = "%.1f", meaning: str | None = None) -> Any:
        return st.column_config.NumberColumn(heading, format=style, help=meaning)

    def measure(column: str, heading: str) -> Any:
        return number(heading, "%.3g" if tracks[column].max() < 100 else "%.0f")

    columns = {
        "clip": "Clip",
        "arena": "Arena",
        "id": number("Track", "%d"),
        "start": number("From (s)"),
        "duration": number("Lasts (s)"),
        "distance": measure("distance", f"Distance ({unit})"),
        "mean_speed": measure("mean_speed", f"Mean speed ({unit}/s)"),
        "max_speed": measure("max_speed", f"Top speed ({unit}/s)"),
        "time_immobile": number("Immobile (s)"),
    }
    if tracks["arena"].eq("").all():
        del columns["arena"]
    if len(units) > 1:
        columns["unit"] = "Unit"
    for name in tracks.columns:
        if name.startswith("time_in_"):
            zone = name.removeprefix("time_in_")
            columns[name] = number(f"In {zone} (s)")
            columns[f"entries_{zone}"] = number(f"Entries to {zone}", "%d")
    columns["seen_share"] = number("Seen", "percent", "In its other frames it was estimated.")
    order = [name for name in columns if name in tracks]
    st.dataframe(
        tracks, column_config=columns, column_order=order, hide_index=True, placeholder="–"
    )
