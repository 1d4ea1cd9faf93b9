"""`vidsep watch` over hundreds of reconnections."""

import gc
import os
import signal

import numpy as np
import psutil
import pytest

from tests.media.read.stream.servers import document, encode, http_server, silence, status
from tests.outputs.clips import read_table, render
from vidsep.cli import run
from vidsep.media.read.stream import feed, skipping

CONNECTIONS, WARM_UP = 240, 80
EMPTY, IMAGES = render(3, moving=False)[0], render()[0]


@pytest.fixture
def no_collections():
    """A long run may go for days without a full one."""
    gc.collect()
    gc.disable()
    yield
    gc.enable()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("sound", [None, "mp2"])
@pytest.mark.usefixtures("no_collections")
def test_threads_files_and_memory_stay_flat(tmp_path, monkeypatch, sound):
    monkeypatch.setattr(feed, "_FIRST_PAUSE", 0)
    for name in ("_SKIP_LAG", "_DROP_LAG"):
        monkeypatch.setattr(skipping, name, np.inf)
    quiet, busy = (
        encode(tmp_path / "a.ts", images, sound=sound).read_bytes()
        for images in (EMPTY, IMAGES[8:22])
    )
    ends, breaks = document(quiet, Content_Length=None), document(quiet, Content_Length=10**6)
    cycle = [*[ends, breaks] * 5, document(busy, Content_Length=None), status(503)]
    process, levels = psutil.Process(), []

    def visit(handler):
        levels.append((process.num_threads(), process.num_fds(), process.memory_info().rss >> 20))
        if len(levels) > CONNECTIONS:
            os.kill(os.getpid(), signal.SIGTERM)
            silence(handler)
        else:
            cycle[(len(levels) - 1) % len(cycle)](handler)

    with http_server(then=visit) as server:
        flags = ["-o", str(tmp_path / "out"), "--jobs", "2", "--timeout", "600", "-q"]
        assert run(["watch", f"http://{server.place}/", *flags]) == 128 + signal.SIGTERM
    assert len(read_table(tmp_path / "out/events.csv")) == CONNECTIONS // len(cycle)
    early, late = np.median(levels[WARM_UP - 30 : WARM_UP], 0), np.median(levels[-30:], 0)
    threads, files, megabytes = late - early
    assert threads <= 2 and files <= 2 and megabytes <= 20
