import subprocess
import sys
import threading

import pytest

from vidsep.core.threads import open_workers


def test_tasks_run_at_the_same_time():
    meeting = threading.Barrier(3, timeout=30)
    with open_workers(3) as workers:
        workers.run([meeting.wait] * 3)


def test_an_error_on_another_thread_reaches_the_caller():
    meeting, caller = threading.Barrier(2, timeout=30), threading.current_thread()

    def task():
        meeting.wait()
        if threading.current_thread() is not caller:
            raise MemoryError

    with open_workers(2) as workers, pytest.raises(MemoryError):
        workers.run([task, task])


def test_a_small_dense_matrix_needs_neither_threads_nor_scipy_sparse():
    code = (
        "import sys, numpy, vidsep; vidsep.complete(numpy.ones((3000, 80)), 2, jobs=2);"
        "print({'joblib', 'scipy.sparse'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
