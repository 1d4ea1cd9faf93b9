"""Many clips, each with its own model, process and output folder."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from vidsep.batches.find import recordings, search
from vidsep.batches.job import Job, Recipe
from vidsep.batches.local import run_locally
from vidsep.batches.naming import earlier_reports, name_folders
from vidsep.batches.passed_over import PassedOver, write_passed_over
from vidsep.batches.summary import Summary, check_tables
from vidsep.core.errors import SettingsError
from vidsep.core.progress import Progress, silent
from vidsep.core.settings import Settings
from vidsep.outputs.folder.claim import created, recover
from vidsep.outputs.folder.layout import DEFAULT_OUTPUTS, WORK, parse_outputs
from vidsep.outputs.folder.lock import locked
from vidsep.pipeline.inputs import files_in_use

_LOCK = ".vidsep-batch-lock"
_Path = str | os.PathLike[str]


class Rows(list[dict[str, Any]]):
    """A row for each clip. `passed_over` gives the reason for each file that is in no clip."""

    passed_over: PassedOver


def batch(
    inputs: _Path | Iterable[_Path],
    out: _Path,
    *,
    outputs: str | Iterable[str] = DEFAULT_OUTPUTS,
    overwrite: bool = False,
    join: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Rows:
    """Separate each clip into its own folder under `out`, and write `out`/summary.csv.

    If tracks are saved, `out`/track-summary.csv gathers those of all the clips, and with a
    `bin`, so does `out`/track-bins.csv.

    Args:
        inputs: Files, folders of videos (searched with their subfolders) and glob patterns.
        outputs: What to write for each clip, as for `Separation.save`.
        overwrite: Redo every clip. Otherwise those that are finished and unchanged are skipped.
        join: Take the videos of each folder for the parts of one recording, named after the first.
        scheduler: The address of a Dask scheduler whose workers share this file system.
        settings: The keywords of `vidsep.separate`, applied to every clip.

    Returns:
        A dict for each clip, with the columns of summary.csv as keys. "warnings" is a list, and
        "skipped" says whether an earlier run did the work. A clip that fails raises nothing: its
        "status" is "failed". The list's `passed_over` maps each file that was found, and belongs to
        no clip, to the reason.
    """
    out = Path(out)
    recipe = Recipe.of(Settings(**settings), parse_outputs(outputs))
    if recipe.settings.model is not None:
        from vidsep.model.storage import load_model  # late: it needs numba

        load_model(recipe.settings.model)  # a damaged one is refused once, not for every clip
    named = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not named:
        raise SettingsError("a batch needs at least one input")
    clips, passed_over = search(named, out, recipe.settings.channel, recipe.settings.series)
    parts = recordings(clips) if join else dict.fromkeys(clips, ())
    clips = list(parts)
    for used in files_in_use([], recipe.settings):
        passed_over.pop(used.parent.resolve() / used.name, None)
    with created(out), locked(out / _LOCK), ExitStack() as connection:
        run: Callable[[list[Job], Summary], None] = run_locally
        if scheduler is not None:
            from vidsep.batches.cluster import connect

            run = connection.enter_context(connect(scheduler))
        for unfinished in list(out.glob(f"*/{WORK}")):
            recover(unfinished.parent)
        reports = earlier_reports(out)
        if not overwrite:
            check_tables(out, recipe, reports, bool(passed_over))
        write_passed_over(out, passed_over)
        names = name_folders(clips, out, reports)
        jobs = [Job(it, out.absolute() / names[it], recipe, overwrite, parts[it]) for it in clips]
        summary, waiting = Summary(out, jobs, reports, progress or silent), []
        for job in jobs:
            if finished := job.earlier_outcome():
                summary.record(finished)
            else:
                waiting.append(job)
        with summary:
            if waiting:
                run(waiting, summary)
    rows = Rows(summary.rows())
    rows.passed_over = passed_over
    return rows
