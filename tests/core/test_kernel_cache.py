"""Kernels in hostile surroundings. Each case is a program of its own, with one small kernel."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging
import numba
import numpy as np
from vidsep.core.kernels import inlined, kernel, start_runtime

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
        script = f"from program import *\n{code}\nassert total(3) == 6 and total.signatures"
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


def test_disabling_the_jit_holds_for_the_caller_and_not_for_us(run):
    run("total(1); own = lambda: 1; assert numba.njit(own) is own", NUMBA_DISABLE_JIT="1")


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


def test_a_second_compiler_starts_only_for_a_missing_kernel_and_ends_with_the_run(run, tmp_path):
    (tmp_path / "aside.py").write_text("import time; time.sleep(60)")
    code = """
import psutil
from vidsep.core.side_compiler import compiling_aside
with compiling_aside("aside"):
    total(3)
    assert len(psutil.Process().children()) == {}
assert not psutil.Process().children()
"""
    for children in (1, 0):
        run(code.format(children), PYTHONPATH=os.pathsep.join([str(tmp_path), *sys.path]))
