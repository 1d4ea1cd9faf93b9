"""How every compiled kernel is built: without the GIL, vectorised, and cached on disk."""

import logging
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import entrypoints
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys
from numba.core.sigutils import normalize_signature

from vidsep.core.side_compiler import notice_missing_kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

# All of fast-math but the promises that no value is NaN or infinite: limits use infinity.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_NUMBA_CHECKED = (0, 68)  # the version whose internals `_Cache._load` is known to fit
_SHARED = [Path(__file__).parents[1] / layer for layer in ("core", "model")]
_KERNEL_CODE = re.compile(rb"core\.kernels import|^from numba|CUE_MAPS", re.MULTILINE)
_COMPILING = "Compiling the kernels for this machine. This takes some seconds, once."
_UNCACHED = (
    "The compiled kernels cannot be stored, so every run compiles them again. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call, or load it from the cache."""
    return _build(function, fastmath=_FAST_MATH)


def inlined(function: _Function) -> _Function:
    """A kernel that others call. Inlined, it is optimised once instead of once more in each."""
    return _build(function, fastmath=_FAST_MATH, inline="always")


def helper(function: _Function) -> _Function:
    """A kernel that only kernels call, compiled once and folded into each. It may take `Lanes`."""
    return _build(function, fastmath=_FAST_MATH, forceinline=True, no_cpython_wrapper=True)


def step(function: _Function) -> _Function:
    """A kernel that only kernels call. Each return to Python makes threads queue for the GIL."""
    return _build(function, fastmath=_FAST_MATH, no_cpython_wrapper=True)


def scalar(function: _Function) -> _Function:
    """A kernel whose sums have so few terms that vectorising them would only slow it down."""
    return _build(function, fastmath=_FAST_MATH - {"reassoc"})


def _build(function: _Function, **options: Any) -> _Function:
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Not `numba.njit`, which under NUMBA_DISABLE_JIT gives back the plain function.
    dispatcher = _Kernel(function, targetoptions=options)
    dispatcher.enable_caching()
    return cast(_Function, dispatcher)


def start_runtime() -> None:
    """Do now what the first kernel's call would otherwise wait for."""
    with _compiler():
        rtsys.initialize(cpu_target.target_context)
        entrypoints.init_all()
        with suppress(ImportError):
            import_module("numba.np.arrayobj")


@contextmanager
def _compiler() -> Iterator[None]:
    """Hold numba's compiler, with NUMBA_DISABLE_JIT set aside: interpreted, a clip takes hours."""
    config: Any = numba.config
    with global_compiler_lock:
        chosen, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = chosen


@cache
def _say_once(notice: str) -> None:
    logging.getLogger("vidsep").info(notice)


@cache
def _fingerprint(folder: Path) -> int:
    """Of the files there that work with kernels."""
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return zlib.crc32(b"".join(text for text in sources if _KERNEL_CODE.search(text)))


class _Kernel(CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        with _compiler():
            return super().compile(sig)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Once for all constants that it is called with, where numba would compile for each."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)

    def enable_caching(self) -> None:
        self._cache: Any
        try:
            self._cache = _Cache(self.py_func)
        except (RuntimeError, OSError):  # neither the install folder nor the user's can be written
            self._cache = _NoCache()


class _Cache(FunctionCache):
    """numba's cache on disk, for which a damaged file or a full disk costs only a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = self._load(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            compiled = None
            with suppress(OSError):
                self.flush()
        # Two processes that save at once can leave one's index pointing at the other's code.
        if compiled is not None and compiled.signature.args != normalize_signature(sig)[0]:
            compiled = None
        if compiled is None:
            _say_once(_COMPILING)
            notice_missing_kernel()
        return compiled

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba watches a kernel's own file, but helpers and constants come from others too."""
        own = Path(self._py_func.__code__.co_filename).parent
        return super()._index_key(sig, codegen), *map(_fingerprint, (own, *_SHARED))

    def _load(self, sig: Any, target_context: Any) -> Any:
        if numba.version_info.short != _NUMBA_CHECKED:
            return super().load_overload(sig, target_context)
        # The usual way first imports all of numba's compiler, which takes most of a second.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # saving reads the index too, which may be damaged and read-only
            _say_once(_UNCACHED)


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _say_once(_UNCACHED)
