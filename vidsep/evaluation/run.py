"""`vidsep.evaluate`."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from vidsep.core.errors import InputError, SettingsError
from vidsep.core.progress import Progress, silent
from vidsep.core.settings import Settings
from vidsep.evaluation.baselines import parse_baselines
from vidsep.evaluation.datasets import Paths, find_sequences
from vidsep.evaluation.folder import reserved, save
from vidsep.evaluation.results import Evaluation
from vidsep.evaluation.trial import Plan, Trial


def _parse_sweep(sweep: str | Iterable[float]) -> list[float]:
    try:
        rates = [float(item) for item in (sweep.split(",") if isinstance(sweep, str) else sweep)]
        if all(0 < rate <= 1 for rate in rates):
            return rates
    except (TypeError, ValueError):
        pass
    raise SettingsError(f"--sweep takes a list of rates above 0 and up to 1, not {sweep!r}")


def evaluate(
    datasets: Paths,
    out: str | os.PathLike[str] | None = None,
    *,
    sweep: str | Iterable[float] = (),
    baselines: str | Iterable[str] = ("median", "MOG2", "KNN"),
    overwrite: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Evaluation:
    """Score vidsep and the baselines on every sequence in `datasets`.

    Args:
        datasets: One path or several, each a sequence or a folder with sequences at any depth.
        out: A folder for evaluation.json and the sheets. Without it, nothing is written.
        sweep: Sample rates at which to run vidsep as well.
        baselines: The classical methods to run beside it. MOG2 or KNN brings `Subtractor` too, as
            the method "vidsep live".
        overwrite: Replace an earlier evaluation in `out`.
        settings: The keywords of `vidsep.separate`.

    Returns:
        The scores and sheets. A sequence that cannot be read is listed in `errors`, and the rest
        go on; if none can be read, the first one's InputError is raised.
    """
    plan = Plan(Settings(**settings), _parse_sweep(sweep), parse_baselines(baselines))
    sequences = find_sequences(datasets)
    evaluation = Evaluation()
    with nullcontext() if out is None else reserved(Path(out), sequences, overwrite):
        for sequence in sequences:
            try:
                trial = Trial(sequence, plan, progress or silent)
                rows, evaluation.sheets[sequence.name] = trial.run()
            except InputError as error:
                evaluation.errors.append(str(error))
            else:
                evaluation.scores.extend(rows)
                evaluation.warnings.extend(f"{sequence.name}: {line}" for line in trial.warnings)
        if not evaluation.scores:
            others = f" (and all {len(sequences)} sequences failed)" if len(sequences) > 1 else ""
            raise InputError(evaluation.errors[0] + others)
        if out is not None:
            save(evaluation, plan.settings, Path(out), overwrite)
    return evaluation
