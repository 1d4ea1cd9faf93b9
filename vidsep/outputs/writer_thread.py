"""Ordered work, such as encoding a video, on a thread beside the one that feeds it."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

_BACKLOG = 3  # calls that may wait; each holds a frame


@contextmanager
def writer_thread(function: Callable[..., None], threaded: bool) -> Iterator[Callable[..., None]]:
    """Give a stand-in for `function` that queues its calls. Errors come back to the caller."""
    if not threaded:
        yield function
        return
    thread = ThreadPoolExecutor(1, thread_name_prefix="vidsep-write")
    waiting: deque[Future[None]] = deque()

    def queue(*arguments: Any) -> None:
        waiting.append(thread.submit(function, *arguments))
        if len(waiting) > _BACKLOG:
            waiting.popleft().result()

    try:
        yield queue
        for call in waiting:
            call.result()
    finally:
        thread.shutdown(cancel_futures=True)
