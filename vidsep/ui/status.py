"""The line under the heading: what has been found, or what to do next."""

from streamlit.delta_generator import DeltaGenerator

from vidsep.ui import SAMPLE
from vidsep.ui.batch import Batch
from vidsep.ui.choices import Choices
from vidsep.ui.run import Run, needs_no_fit
from vidsep.ui.words import counted, duration
from vidsep.ui.workspace import Workspace

_DONE = ":material/check_circle:"


def show(slot: DeltaGenerator, workspace: Workspace, choices: Choices) -> None:
    run, batch = workspace.run, workspace.batch
    button = "**Separate all**" if len(workspace.clips) > 1 else "**Separate**"
    if batch and batch.choices == choices and (run is None or run.choices == choices):
        (slot.warning if batch.errors else slot.success)(_of_batch(batch), icon=_DONE)
    elif run and run.choices == choices:
        rest = " **Separate all** uses these settings for every clip." * (len(workspace.clips) > 1)
        slot.success(_of_run(run) + rest, icon=_DONE)
    elif run or batch:
        button = "**Apply**" if needs_no_fit(run, choices) else button
        slot.warning(
            f"The settings have changed since this result was made. Press {button} to use them.",
            icon=":material/history:",
        )
    elif workspace.clip.path == SAMPLE:
        slot.info(
            "vidsep finds what moves in a fixed camera's video, and gives its tracks, its events "
            "and the empty scene. Press **Separate** to try this sample."
        )
    else:
        slot.info(f"Ready. Press {button}, or first mark areas and a scale below.")


def _of_run(run: Run) -> str:
    activity = run.report["activity"]
    done = f"Separated {counted(run.report['frames'], 'frame')} in {duration(run.seconds)}."
    if not (activity["events"] or activity["tracks"]):
        return f"{done} Nothing moved, as far as vidsep can see."
    tracks, events = counted(activity["tracks"], "track"), counted(activity["events"], "event")
    return f"{done} Found {tracks} and {events}."


def _of_batch(batch: Batch) -> str:
    done = f"Separated {counted(len(batch.runs), 'clip')} in {duration(batch.seconds)}."
    return f"{done} {len(batch.errors)} failed: see **All clips**." if batch.errors else done
