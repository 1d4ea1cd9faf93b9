"""How every compiled kernel is built: without the GIL, vectorised, and cached on disk.

Kernels are plain Python. With NUMBA_DISABLE_JIT=1 they run as such, slowly, for a debugger.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from vidsep.core.numba_internals import cache_on_disk

_Function = TypeVar("_Function", bound=Callable[..., Any])

# All of fast-math but the promises that no value is NaN or infinite: limits use infinity.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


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
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    cache_on_disk(compiled)
    return cast(_Function, compiled)
