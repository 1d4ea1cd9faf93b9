"""Kernels in hostile surroundings. Each case is a program of its own, with one small kernel."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging
import numba
import numpy as np
from vidsep.core.kernels import inlined, kernel
from vidsep.core.numba_internals import start_runtime

logging.basicConfig(format="%(message)s")
logging.getLogger("vidsep").setLevel(logging.INFO)

@inlined
def twice(value):
    return 2 * value

@kernel
def total(count):
    return twice(len(np.zeros(count)))

start_runtime()
"""


@pytest.fixture
def run(tmp_path):
    """Run the program and then `code`. Returns the notices."""
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(code="", **variables):
        script = f"from program import *\n{code}\nassert total(3) == 6"
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        done = subprocess.run(
            [sys.executable, "-c", script],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stderr

    return run


def test_a_damaged_cache_is_compiled_again_once(run, tmp_path):
    assert "Compiling" in run()
    for pattern, kept in (("*total*.nbi", 0), ("*total*.nbc", 100)):
        [file] = tmp_path.rglob(pattern)
        file.write_bytes(file.read_bytes()[:kept])
        assert "Compiling" in run()
    assert run() == ""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file sizes")
def test_a_full_disk_leaves_the_kernels_uncached(run):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert "cannot be stored" in run(no_room)


def test_no_folder_for_a_cache_leaves_the_kernels_uncached(run, tmp_path):
    # Permissions do not stop root, but a file in a folder's place stops anyone.
    for name in ("cache", "__pycache__"):
        (tmp_path / name).touch()
    blocked = str(tmp_path / "cache")
    [notice] = run(XDG_CACHE_HOME=blocked, HOME=blocked).splitlines()
    assert "NUMBA_CACHE_DIR" in notice


def test_with_the_jit_disabled_the_kernels_are_python_and_a_notice_says_so(run):
    assert "as Python" in run("assert not hasattr(total, 'py_func')", NUMBA_DISABLE_JIT="1")


def test_the_callers_own_jitclass_still_compiles(run):
    run("""
import vidsep; vidsep.complete

@numba.experimental.jitclass([("size", numba.int64)])
class Box:
    def __init__(self, size):
        self.size = size

assert Box(4).size == 4
""")


def test_an_index_that_points_at_another_signatures_code_is_not_believed(run, tmp_path):
    run("total(np.int8(1))")
    first, second = tmp_path.rglob("*total*.nbc")
    one, other = first.read_bytes(), second.read_bytes()
    first.write_bytes(other)
    second.write_bytes(one)
    assert "Compiling" in run()
    assert run() == ""


def test_a_numba_that_was_never_tried_gets_no_shortcuts_and_still_caches(run, tmp_path):
    future = "import numba\nnumba.version_info = numba.version_info._replace(short=(9, 9))\n"
    hinting = """
@kernel
def hinted(matrix):
    prefetch_row(matrix, 0)
    return matrix[0, 0]
"""
    imports = "from vidsep.core.numba_internals import prefetch_row\n"
    (tmp_path / "program.py").write_text(future + imports + PROGRAM + hinting)
    code = "assert hinted(np.ones((2, 2))) == 1"
    no_hint = "assert 'llvm.prefetch' not in hinted.inspect_llvm(hinted.signatures[0])"
    assert "Compiling" in run(f"{code}\n{no_hint}")
    assert run(code) == ""
