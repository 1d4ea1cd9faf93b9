"""A batch: one table of its clips, one of all their tracks, and everything as a download."""

import os
from pathlib import Path
from typing import Any

import streamlit as st

from vidsep.media import printable
from vidsep.outputs.report import files_of
from vidsep.ui.batch import Batch
from vidsep.ui.choices import Choices
from vidsep.ui.views import downloads, files, tracks
from vidsep.ui.words import literal

_COLUMNS: dict[str, Any] = {
    "clip": "Clip",
    "status": "Status",
    "frames": "Frames",
    "events": "Events",
    "tracks": "Tracks",
    "activity_share": st.column_config.NumberColumn(
        "Active", format="percent", help="The share of the frames with something in view."
    ),
    "notes": "Warnings and errors",
}
_GATHERED = {
    "track-summary.csv": ("The tracks' table", "all-tracks"),
    "track-bins.csv": ("The bins' table", "all-bins"),
}
_NOTES_IN_FULL = 8


def show(batch: Batch, choices: Choices) -> None:
    if batch.choices != choices:
        st.markdown(":orange[These tables were made with the earlier settings.]")
    st.dataframe(batch.table, column_config=_COLUMNS, hide_index=True, placeholder="–")
    notes = [line for clip in batch.clips for line in batch.notes(clip)]
    for line in notes[:_NOTES_IN_FULL]:  # the table cuts them off
        st.caption(f":orange[:material/warning:] {literal(line)}")
    if notes[_NOTES_IN_FULL:]:
        st.caption(f"The table has {len(notes) - _NOTES_IN_FULL} more.")
    if not batch.tracks.empty:
        st.markdown("**Every track**")
        tracks.show_table(batch.tracks)
    first, last = (Path(clip.name).stem for clip in (batch.clips[0], batch.clips[-1]))
    stem, summary = f"{first}-to-{last}", _summary(batch)
    members: dict[str, Path | str] = {"summary.csv": summary}
    with st.container(horizontal=True, gap="xsmall"):
        files.offer("The clips' table", f"{stem}-summary.csv", lambda: summary, "summary.csv")
        for name, (label, key) in _GATHERED.items():
            if (gathered := batch.folder / name).exists():
                members[name] = gathered
                files.offer_file(label, f"{stem}-{name}", gathered, key)
        for run in batch.runs.values():
            inner = run.folder.name
            members |= {
                f"{inner}/{name}": run.folder / name for name in sorted(files_of(run.report))
            }
            members[f"{inner}/report.json"] = run.report_text()
        files.offer_zip("Everything · {size}", f"{stem}.zip", members, "everything")
    st.caption("The other tabs show the clip that is chosen at the top.")
    sources = [clip.argument for clip in batch.clips]
    downloads.show_command(batch.choices.command(sources, verb="batch"))


def _summary(batch: Batch) -> str:
    """summary.csv, without the folder of our temporary copies."""
    text = (batch.folder / "summary.csv").read_text(encoding="utf-8")
    copies = batch.clips[0].upload_folder
    if copies is None:
        return text
    return text.replace(printable(copies) + os.sep, "").replace(printable(copies), copies.name)
