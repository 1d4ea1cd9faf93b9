"""The lines under the heading: what has been found and with which settings, or what to do next.

Green is for a result with nothing against it.
"""

from collections.abc import Container

import streamlit as st

from vidsep.batches.passed_over import PassedOver, describe
from vidsep.media import is_image_name, printable
from vidsep.ui import SAMPLE, fields, narrowing
from vidsep.ui.batch import Batch
from vidsep.ui.choices import Choices
from vidsep.ui.clips import WHERE_A_SCENE_GOES, is_model_name
from vidsep.ui.progress import show_warning
from vidsep.ui.run import Run, needs_no_fit
from vidsep.ui.words import counted, duration, listed
from vidsep.ui.workspace import Workspace

_DONE, _DOUBTFUL = ":material/check_circle:", ":material/warning:"
_FEW = 5  # files, which a line names in full


def show(workspace: Workspace, choices: Choices) -> None:
    run, batch = workspace.run, workspace.batch
    kept = narrowing.kept(choices, workspace.earlier_choices)
    # Before a result only these are named: a line for each new mark would move the picture.
    of_kept = _line("**Kept from the last clip:**", choices, kept)
    settings = _line("Settings:", choices, narrowing.phrases(choices).keys() - kept) + of_kept
    settings += "  \nThe scale is unfinished, and is not used." * fields.scale_is_unfinished()
    if batch and batch.choices == choices and (run is None or run.choices == choices):
        _show_result(_of_batch(batch) + settings, batch.is_clean, kept)
    elif run and run.choices == choices:
        rest = " **Separate all** uses these settings for every clip." * (len(workspace.clips) > 1)
        _show_result(_of_run(run) + rest + settings, not (run.warnings or run.doubts), kept)
    elif run or batch:
        button = "**Apply**" if needs_no_fit(run, choices) else _button(workspace)
        st.warning(
            f"The settings have changed since this result was made. Press {button} to use them.",
            icon=":material/history:",
        )
    elif workspace.clip.path == SAMPLE:
        st.info(
            "vidsep finds what moves in a video, and gives its tracks, its events "
            "and the empty scene. Press **Separate** to try this sample." + of_kept
        )
    else:
        st.info(
            f"Ready. Press {_button(workspace)}, or first mark areas and a scale below.{of_kept}"
        )
    is_used = run and run.choices.scale == choices.scale  # and so is among its warnings
    if not is_used and (line := narrowing.overridden_pixel(workspace.clip, choices)):
        show_warning(line)
    if kept:
        st.button(
            "Reset what was kept",
            key="reset-kept",
            icon=":material/restart_alt:",
            type="tertiary",
            on_click=fields.reset,
            args=(kept, workspace),
        )


def show_doubts(workspace: Workspace, choices: Choices) -> None:
    """Those of the result on the screen, and those of the next one."""
    of_result = workspace.run.doubts if workspace.run else []
    for line in dict.fromkeys([*of_result, *narrowing.doubts(workspace.clip, choices)]):
        show_warning(line)


def show_passed_over(passed_over: PassedOver) -> None:
    if not passed_over:
        return
    names = [printable(path) for path in passed_over]
    may_be_a_scene = any(map(is_model_name, names)) or sum(map(is_image_name, names)) == 1
    lines = [f"{line[0].upper()}{line[1:]}." for line in describe(passed_over)]
    show_warning(" ".join(lines + [WHERE_A_SCENE_GOES] * may_be_a_scene))
    if len(names) > _FEW:
        with st.expander(f"All {len(names):,} files that were passed over"):
            st.dataframe({"File": names, "Why": list(passed_over.values())}, hide_index=True)


def _button(workspace: Workspace) -> str:
    return "**Separate all**" if len(workspace.clips) > 1 else "**Separate**"


def _show_result(text: str, is_clean: bool, kept: list[str]) -> None:
    """Areas and a scale often suit a camera's next clip. A time range seldom does."""
    if not is_clean or fields.scale_is_unfinished() or "times" in kept:
        st.warning(text, icon=_DOUBTFUL)
    else:
        (st.info if kept else st.success)(text, icon=_DONE)


def _line(title: str, choices: Choices, names: Container[str]) -> str:
    phrases = [phrase for name, phrase in narrowing.phrases(choices).items() if name in names]
    return f"  \n{title} {listed(phrases)}." if phrases else ""


def _of_run(run: Run) -> str:
    activity = run.report["activity"]
    text = f"Separated {counted(run.report['frames'], 'frame')} in {duration(run.seconds)}."
    if activity["active_frames"]:
        tracks, events = counted(activity["tracks"], "track"), counted(activity["events"], "event")
        text += f" Found {tracks} and {events}."
    else:
        text += " Nothing moved, as far as vidsep can see."
    if run.warnings:
        text += f" It has {counted(len(run.warnings), 'warning')}: see **Result**."
    return text


def _of_batch(batch: Batch) -> str:
    if batch.waiting:
        text = (
            f"Cancelled with {len(batch.runs)} of {counted(len(batch.clips), 'clip')} separated. "
            "**Separate all** goes on from there."
        )
    else:
        text = f"Separated {counted(len(batch.runs), 'clip')} in {duration(batch.seconds)}."
    counts = {"failed": len(batch.errors), "had warnings": len(batch.warned)}
    if troubles := [f"{count} {what}" for what, count in counts.items() if count]:
        text += f" {listed(troubles)}: see **All clips**."
    return text
