"""A real `dask scheduler` and real `dask worker` processes, all on loopback."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import vidsep
from tests.outputs.clips import contents, read_table, wait_for, write_video
from vidsep.batches import cluster as cluster_module
from vidsep.cli import run
from vidsep.media import write_png

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, workers, allowed_failures=3):
        file = self.folder / "scheduler.json"
        config = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(allowed_failures)}
        config |= self.with_vidsep(None)  # which only workers need
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", file, **config)
        self.workers = [self.add_worker() for _ in range(workers)]
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, **config):
        flags = ("--scheduler-file", self.folder / "scheduler.json", "--nthreads", "1")
        return self._dask("worker", *flags, "--no-nanny", **config)

    def with_vidsep(self, version):
        """The environment of a machine that has that release, or none."""
        site = self.folder / f"site-{version}"
        site.mkdir(exist_ok=True)
        missing = "raise ModuleNotFoundError(\"No module named 'vidsep'\")"
        (site / "vidsep.py").write_text(f"__version__ = {version!r}" if version else missing)
        return {"PYTHONPATH": str(site)}

    def wait_for_workers(self, count):
        with distributed.Client(self.address, set_as_default=False) as client:
            wait_for(lambda: len(client.nthreads()) == count)

    def _dask(self, *arguments, **config):
        self.processes.append(
            psutil.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=self.folder,
                env={**os.environ, "DASK_TEMPORARY_DIRECTORY": str(self.folder), **config},
                stderr=subprocess.DEVNULL,
            )
        )
        return self.processes[-1]

    def busy_worker(self):
        return wait_for(lambda: next((w for w in self.workers if clip_processes(w)), None))


def clip_processes(worker):
    try:
        return [child for child in worker.children() if "vidsep.batches" in str(child.cmdline())]
    except psutil.Error:
        return []


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for process in cluster.processes:
        if process.poll() is None:
            process.kill()
        process.wait()


@pytest.fixture
def submit(cluster, tmp_path, monkeypatch):
    """Start a batch of relative paths, which mean nothing in the workers' own folder."""
    monkeypatch.chdir(tmp_path)
    thread = ThreadPoolExecutor(1)

    def submit(clips, **options):
        for seed in range(clips):
            write_video(tmp_path / f"in/{seed}.mp4", seed=seed)
        return thread.submit(vidsep.batch, "in", "out", scheduler=cluster.address, **options)

    yield submit
    thread.shutdown(wait=False)


def test_identical_results_though_a_worker_is_killed_midway(cluster, submit, tmp_path):
    cluster.start(workers=2)
    write_png(tmp_path / "left.png", np.tile(np.repeat(np.uint8([255, 0]), 48), (64, 1)))
    options = {"outputs": "plate,foreground,masks,objects", "region": ["left.png"]}
    running = submit(3, **options)
    wait_for(lambda: running.done() or any(tmp_path.glob("out/*/.vidsep-unfinished")))
    cluster.busy_worker().kill()
    assert [row["status"] for row in running.result(300)] == ["done"] * 3

    vidsep.batch("in", "local", jobs=1, **options)
    there, here = (
        {
            name: data
            for name, data in contents(tmp_path / folder).items()
            if not name.endswith(("report.json", "summary.csv"))
        }
        for folder in ("out", "local")
    )
    assert len(there) == 3 * 44
    assert there == here


def test_a_clip_that_dask_gives_up_fails(cluster, submit):
    cluster.start(workers=1, allowed_failures=0)
    running = submit(1)
    cluster.busy_worker().kill()
    [row] = running.result(300)
    assert "failed on the cluster" in row["error"]


def test_a_lost_scheduler_ends_the_batch(cluster, submit, tmp_path):
    cluster.start(workers=1)
    running = submit(3)
    cluster.busy_worker()  # so even a cluster of one thread does the work itself
    cluster.scheduler.kill()
    assert "failed on the cluster" in running.result(300)[-1]["error"]
    assert "pending" not in [row["status"] for row in read_table(tmp_path / "out/summary.csv")]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_scheduler_that_stops_answering_ends_the_batch(cluster, submit, monkeypatch):
    cluster.start(workers=1)
    running = submit(3)
    cluster.busy_worker()
    monkeypatch.setattr(cluster_module, "_SECONDS_TO_ANSWER", 1)
    cluster.scheduler.send_signal(signal.SIGSTOP)
    assert "failed on the cluster: no answer for" in running.result(300)[-1]["error"]


def test_workers_without_this_release_are_named_and_left_running(cluster, submit, tmp_path):
    cluster.start(workers=0)
    workers = [cluster.add_worker(**cluster.with_vidsep(version)) for version in (None, "0.0.1")]
    cluster.wait_for_workers(2)
    with pytest.raises(vidsep.VidsepError) as refusal:
        submit(1).result(300)
    machine = rf"{re.escape(socket.gethostname())} \(tcp://127.0.0.1:\d+\)"
    assert re.search(f"{machine} has no vidsep", str(refusal.value))
    assert re.search(f"{machine} has vidsep 0.0.1", str(refusal.value))
    assert not (tmp_path / "out/0").exists()
    assert [worker.poll() for worker in workers] == [None, None]


def test_a_worker_without_vidsep_that_joins_later_is_named_and_left_running(cluster, submit):
    cluster.start(workers=1)
    running = submit(1)
    cluster.busy_worker().kill()
    newcomer = cluster.add_worker(**cluster.with_vidsep(None))
    [row] = running.result(300)
    assert "has no vidsep" in row["error"]
    assert newcomer.poll() is None


def test_a_cluster_without_workers_ends_the_batch(cluster, submit, monkeypatch):
    monkeypatch.setattr(cluster_module, "_SECONDS_WITHOUT_WORKERS", 0.1)
    cluster.start(workers=0)
    [row] = submit(1).result(300)
    assert "no workers" in row["error"]


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_one_line(tmp_path, capsys, monkeypatch, listening):
    monkeypatch.setattr(cluster_module, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        status = run(["batch", "a.mp4", "-o", str(tmp_path / "out"), "--scheduler", address])
    [line] = capsys.readouterr().err.splitlines()
    assert status == 1
    assert line.startswith(f"Error: {address}: cannot reach a Dask scheduler")
    assert not (tmp_path / "out").exists()
