"""Batches of examples. Each is used several times, since drawing it costs more than learning it."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from vidsep.core.process import prepare_process

from . import examples, moving
from .examples import Example

_BATCH = {128: 12, 96: 16, 64: 24, 48: 32, 32: 32}  # by side
_KEPT = 6000  # examples of each side, which take 7 GB in all
_AHEAD = 300  # shots that are drawn before the first step
_QUEUED = 60


class Syllabus(NamedTuple):
    render: Callable[[int, int, int], list[Example]]
    cells: tuple[int, ...]  # the size of cell of each shot, in turn
    sides: tuple[int, ...]  # of each step's examples, in turn
    steps_to_a_shot: int


FIXED = Syllabus(
    examples.render,
    (1, 2, 1, 4, 1, 2, 1, 1, 2, 4, 1),
    (128, 96, 128, 64, 32, 128, 96, 128, 48, 128, 96, 64, 128),
    3,
)
MOVING = Syllabus(moving.render, (1, 2, 1, 1, 2, 1, 1, 2, 1, 1, 4), (128, 96, 128) * 4 + (64,), 5)


def batches(syllabus: Syllabus, seed: int, steps: range) -> Iterator[Example]:
    """One for each step, with a first axis added. A second process renders meanwhile."""
    kept: dict[int, deque[Example]] = {side: deque(maxlen=_KEPT) for side in _BATCH}
    waiting: deque[Future[list[Example]]] = deque()
    render, cells, sides, steps_to_a_shot = syllabus
    number = steps.start // steps_to_a_shot
    prepare_process()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), prepare_process) as renderer:
        for step in steps:
            for _ in range(_AHEAD if step == steps.start else step % steps_to_a_shot == 0):
                while len(waiting) < _QUEUED:
                    cell, number = cells[number % len(cells)], number + 1
                    waiting.append(renderer.submit(render, seed, number, cell))
                for example in waiting.popleft().result():
                    kept[len(example.inputs)].append(example)
            side, rng = sides[step % len(sides)], np.random.default_rng([seed, step])
            chosen = (kept[side][n] for n in rng.integers(len(kept[side]), size=_BATCH[side]))
            examples_now = [_mirrored(one) if rng.random() < 0.5 else one for one in chosen]
            yield Example(*map(np.stack, zip(*examples_now, strict=True)))
        renderer.shutdown(cancel_futures=True)


def _mirrored(example: Example) -> Example:
    pixels = example.pixels.copy()
    pixels[0] *= -1
    return Example(example.inputs[:, ::-1], example.cells[..., ::-1], pixels)
