"""The solvers compared: each with its own outlier rule, and the baselines with ADM's too."""

from collections.abc import Callable
from functools import partial
from typing import Any

from vidsep import Fit
from vidsep.solver import SOLVERS, adm, gd, pgrmc
from vidsep.solver.entry import complete_by

_SOLVERS: dict[str, tuple[str, Callable[..., Fit]]] = {
    "adm": ("ADM", adm.solve),
    "gd": ("GD", gd.solve),
    "gd+": ("GD with ADM's rule", partial(gd.solve, adm_rule=True)),
    "pgrmc": ("PG-RMC", pgrmc.solve),
    "pgrmc+": ("PG-RMC with ADM's rule", partial(pgrmc.solve, adm_rule=True)),
}
LABELS = {name: label for name, (label, _) in _SOLVERS.items()}
OWN_RULES = {name: LABELS[name] for name in SOLVERS}  # those of the paper's figures


def fit_with(solver: str, observed: Any, rank: int, **options: Any) -> Fit:
    return complete_by(_SOLVERS[solver][1], observed, rank, **options)
