"""How every compiled kernel is built: without the GIL, vectorised, and cached on disk."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])

# All of fast-math but the promises that no value is NaN or infinite: limits use infinity.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_NUMBA_CHECKED = (0, 68)


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call, or load it from the cache."""
    return _build(function, fastmath=_FAST_MATH)


def inlined(function: _Function) -> _Function:
    """A kernel that others call. Inlined, it is optimised once instead of once more in each."""
    return _build(function, fastmath=_FAST_MATH, inline="always")


def scalar(function: _Function) -> _Function:
    """A kernel whose sums have so few terms that vectorising them would only slow it down."""
    return _build(function, fastmath=_FAST_MATH - {"reassoc"})


def _build(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # neither the install folder nor the user's cache can be written
        dispatcher.enable_caching()
        if numba.version_info.short == _NUMBA_CHECKED:
            dispatcher._cache.__class__ = _QuickCache  # noqa: SLF001
    return cast(_Function, dispatcher)


def start_runtime() -> None:
    """Do now what the first kernel's call would otherwise wait for."""
    with global_compiler_lock:
        rtsys.initialize(cpu_target.target_context)


class _QuickCache(FunctionCache):
    """Loads a kernel without first importing all of numba's compiler, which takes most of a second.

    That leans on numba's internals, so other versions than the one checked take the usual way.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _CompilationNotice(event.Listener):
    """Explains the wait, once, when a kernel of ours is missing from the cache."""

    given = False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("vidsep")
        if ours and not self.given:
            self.given = True
            logging.getLogger("vidsep").info(
                "Compiling the kernels for this machine. This takes some seconds, once."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
