"""Separate video into the empty scene and whatever moved through it.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vidsep.core.errors import InputError, MatrixError, OutputError, SettingsError, VidsepError
from vidsep.core.version import __version__ as __version__

if TYPE_CHECKING:
    from vidsep.batches import batch
    from vidsep.evaluation import evaluate
    from vidsep.pipeline.entry import separate
    from vidsep.pipeline.frame import Frame
    from vidsep.pipeline.live.subtractor import Subtractor
    from vidsep.pipeline.separation import Separation
    from vidsep.solver import Fit, complete

__all__ = [
    "Fit",
    "Frame",
    "InputError",
    "MatrixError",
    "OutputError",
    "Separation",
    "SettingsError",
    "Subtractor",
    "VidsepError",
    "batch",
    "complete",
    "evaluate",
    "separate",
]

# Loaded on first use, so that `vidsep --help` does not wait for NumPy and numba.
_HOMES = {
    "Fit": "vidsep.solver",
    "Frame": "vidsep.pipeline.frame",
    "Separation": "vidsep.pipeline.separation",
    "Subtractor": "vidsep.pipeline.live.subtractor",
    "batch": "vidsep.batches",
    "complete": "vidsep.solver",
    "evaluate": "vidsep.evaluation",
    "separate": "vidsep.pipeline.entry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vidsep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
