"""Batches of examples. Each is used several times, since drawing it costs more than learning it."""

import multiprocessing
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor

import numpy as np

from vidsep.core.process import prepare_process

from .examples import Example, render

_CELLS = (1, 2, 1, 4, 1, 2, 1, 1, 2, 4, 1)  # the size of cell at each step, in turn
_BATCH = {1: 12, 2: 16, 4: 24}
_STEPS_TO_A_SHOT = 4
_KEPT = 3000  # examples of each size
_AHEAD = 300  # shots that are drawn before the first step
_QUEUED = 60


def batches(seed: int, steps: range) -> Iterator[Example]:
    """One for each step, with a first axis added. A second process renders meanwhile."""
    kept: dict[int, deque[Example]] = {cell: deque(maxlen=_KEPT) for cell in _BATCH}
    waiting: deque[tuple[int, Future[list[Example]]]] = deque()
    number = steps.start // _STEPS_TO_A_SHOT
    prepare_process()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), prepare_process) as renderer:
        for step in steps:
            for _ in range(_AHEAD if step == steps.start else step % _STEPS_TO_A_SHOT == 0):
                while len(waiting) < _QUEUED:
                    cell, number = _CELLS[number % len(_CELLS)], number + 1
                    waiting.append((cell, renderer.submit(render, seed, number, cell)))
                cell, examples = waiting.popleft()
                kept[cell].extend(examples.result())
            cell, rng = _CELLS[step % len(_CELLS)], np.random.default_rng([seed, step])
            chosen = (kept[cell][n] for n in rng.integers(len(kept[cell]), size=_BATCH[cell]))
            examples_now = [_mirrored(one) if rng.random() < 0.5 else one for one in chosen]
            yield Example(*map(np.stack, zip(*examples_now, strict=True)))
        renderer.shutdown(cancel_futures=True)


def _mirrored(example: Example) -> Example:
    pixels = example.pixels.copy()
    pixels[0] *= -1
    return Example(example.inputs[:, ::-1], example.cells[..., ::-1], pixels)
