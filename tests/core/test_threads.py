import os
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from joblib.parallel import ThreadingBackend

from vidsep.core.threads import Lookahead, open_workers


def test_tasks_run_at_the_same_time():
    meeting = threading.Barrier(3, timeout=30)
    with open_workers(3) as workers:
        workers.run([meeting.wait] * 3)


def test_joblib_lends_the_threads(monkeypatch):
    submitted, submit = [], ThreadingBackend.submit
    monkeypatch.setattr(
        ThreadingBackend, "submit", lambda self, task: submitted.append(submit(self, task))
    )
    with open_workers(2) as workers:
        assert workers.map(abs, [-1, -2]) == [1, 2]
    assert len(submitted) == 2  # the trial, and one helper


@pytest.mark.parametrize("method", ["configure", "submit"])
def test_tasks_run_at_the_same_time_though_joblib_has_changed(monkeypatch, method):
    monkeypatch.setattr(ThreadingBackend, method, None)
    test_tasks_run_at_the_same_time()


def test_tasks_run_at_the_same_time_though_joblib_is_switched_off():
    code = f"import runpy; runpy.run_path({__file__!r})['test_tasks_run_at_the_same_time']()"
    environment = {**os.environ, "JOBLIB_MULTIPROCESSING": "0"}
    assert subprocess.run([sys.executable, "-c", code], env=environment).returncode == 0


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
        "import sys, numpy, vidsep, scipy.linalg;"  # numba loads it; an old one loads sparse
        "before = set(sys.modules); vidsep.complete(numpy.ones((3000, 80)), 2, jobs=2);"
        "print({'joblib', 'scipy.sparse'} & (set(sys.modules) - before))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(("jobs", "batch"), [(1, 1), (2, 1), (3, 4)])
def test_chained_maps_keep_their_order_and_read_a_bounded_way_ahead(jobs, batch):
    read = []
    with closing(Lookahead(jobs, 2, batch)) as threads:
        items = (read.append(number) or number for number in range(101))
        for number, result in enumerate(threads.map(str, threads.map(lambda n: 2 * n, items))):
            assert result == str(2 * number)
            assert len(read) <= number + 6 * batch
    assert number == 100
