"""All that reaches into numba. Each part falls back on plain numba if its internals change."""

import logging
import zlib
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

# A change in these would crash instead of raising, so only versions that were tried take them.
_TAKES_SHORTCUTS = numba.version_info.short <= (0, 68)
_SKIPS_THE_COMPILER = numba.version_info.short == (0, 68)
_COMPILING = "Compiling the kernels for this machine. This takes some seconds, once."
_UNCACHED = (
    "The compiled kernels cannot be stored, so every run compiles them again. "
    "Set NUMBA_CACHE_DIR to a folder that can be written."
)
_INTERPRETED = "NUMBA_DISABLE_JIT is set, so the kernels run as Python, hundreds of times slower."


def cache_on_disk(kernel: Any) -> None:
    """As `cache=True` does, but a damaged file or a full disk costs only a compilation."""
    if not hasattr(kernel, "py_func"):
        _say_once(_INTERPRETED)
        return
    try:
        kernel.enable_caching()
    except (RuntimeError, OSError):  # neither the install folder nor the user's can be written
        _say_once(_UNCACHED)
        return
    with suppress(AttributeError):
        _guard(kernel._cache, Path(kernel.py_func.__code__.co_filename).parent)  # noqa: SLF001


def _guard(disk: Any, folder: Path) -> None:
    load, save, key = disk.load_overload, disk.save_overload, disk._index_key  # noqa: SLF001

    def load_or_forget(signature: Any, context: Any) -> Any:
        try:
            if _SKIPS_THE_COMPILER:  # the usual way first imports all of it, for most of a second
                import_module("numba.core.runtime").rtsys.initialize(context)
            compiled = (disk._load_overload if _SKIPS_THE_COMPILER else load)(signature, context)  # noqa: SLF001
            # Two processes that save at once can leave one's index pointing at the other's code.
            if compiled is None or compiled.signature.args == tuple(signature):
                return compiled or _say_once(_COMPILING)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                disk.flush()
        return _say_once(_COMPILING)

    def save_if_possible(*arguments: Any) -> None:
        try:
            save(*arguments)
        except Exception:  # saving reads the index too, which may be damaged and read-only
            _say_once(_UNCACHED)

    disk.load_overload, disk.save_overload = load_or_forget, save_if_possible
    # numba watches a kernel's own file, but what it inlines may come from the next one.
    disk._index_key = lambda *arguments: (key(*arguments), _fingerprint(folder))  # noqa: SLF001


def start_runtime() -> None:
    """Do now what the first kernel's call would otherwise wait for."""
    if _SKIPS_THE_COMPILER:
        from numba.core import compiler_lock, entrypoints, registry, runtime

        with compiler_lock.global_compiler_lock:
            runtime.rtsys.initialize(registry.cpu_target.target_context)
            entrypoints.init_all()
            import_module("numba.np.arrayobj")


def prefetch_row(matrix: np.ndarray, row: int) -> None:
    """Start loading the first, middle and last values of a row of a C-contiguous matrix.

    The solver's entries name the other factor's rows in no order, so once that factor outgrows
    the cache its kernels would spend most of their time waiting for memory. It is only a hint.
    """


@overload(prefetch_row, inline="always")
def _compiled_prefetch_row(matrix, row):  # type: ignore[no-untyped-def]
    if not _TAKES_SHORTCUTS:
        return lambda matrix, row: None
    return lambda matrix, row: _prefetch(matrix, row)


@intrinsic
def _prefetch(typing: Any, matrix: Any, row: Any) -> Any:
    from llvmlite import ir

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        width, pointer = builder.extract_value(array.shape, 1), ir.IntType(8).as_pointer()
        one, flag = width.type(1), ir.IntType(32)
        begin = builder.mul(arguments[1], width)
        hint = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], hint)
        for column in (width.type(0), builder.lshr(width, one), builder.sub(width, one)):
            address = builder.bitcast(
                builder.gep(array.data, [builder.add(begin, column)]), pointer
            )
            for_reading, all_levels, of_data = flag(0), flag(3), flag(1)
            builder.call(prefetch, [address, for_reading, all_levels, of_data])

    return numba.void(matrix, numba.intp), generate


@cache
def _say_once(notice: str) -> None:
    logging.getLogger("vidsep").info(notice)


@cache
def _fingerprint(folder: Path) -> int:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return zlib.crc32(b"".join(text for text in sources if b"core.kernels import" in text))
