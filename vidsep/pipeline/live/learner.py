"""What a stream has taught of its scene: fits now and then, and small steps between them."""

import weakref
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from vidsep.core.pixels import Picture
from vidsep.core.threads import Workers
from vidsep.fitting.keyframes import Known
from vidsep.fitting.online.ghosts import GhostFinder
from vidsep.fitting.online.history import History
from vidsep.fitting.online.refit import Refitter
from vidsep.fitting.online.scene import Scene, copied
from vidsep.fitting.online.surprise import scene_in_new_light
from vidsep.model.background import Model, View
from vidsep.pipeline.live.fit_thread import FitThread

_STEP = 4  # frames between steps
_MEMORY = 100  # frames over which the background follows the scene
_FIRST_FIT, _GROWTH, _LONGEST_GAP = 4, 2, 500  # frames, a factor, and frames
_LAG_OF_AGE, _LONGEST_LAG = 0.25, 64
_WAIT = 0.1  # seconds that one call may wait for a fit
_BELIEVED = 30  # frames for which a place must have shown the background
_MARGIN = np.ones((7, 7), np.uint8)  # cells


@dataclass
class _Pending:
    thread: FitThread[tuple[Model, np.ndarray]]
    since: int  # the frame count of its first keyframe
    started: int
    due: int
    waits: int


class Learner:
    def __init__(
        self, refitter: Refitter, first: Picture, absorb_after: float, model: Model | None
    ) -> None:
        self._refitter, self._absorb_after = refitter, absorb_after
        self._history = History(refitter.lattice, np.random.default_rng(refitter.options.seed))
        self._history.offer(replace(first, index=0))
        self.age, self._time = 0, first.time
        self._next_fit = _FIRST_FIT if model is None else _LONGEST_GAP
        if model is None:
            self.scene = Scene(*refitter.fit(self._history.keyframes(), None, Workers(jobs=1)))
        else:
            self.scene = Scene(copied(model), model.plate_right.copy())
        shape = self.scene.model.usable.shape
        self._shown = np.full(shape, 0 if model is None else _BELIEVED, np.float32)
        self._rested = np.zeros(shape, np.float32)
        self._absorbed_at = np.full(shape, -1, np.int64)
        self._ghosts = GhostFinder()
        self._pending: _Pending | None = None

    def close(self) -> None:
        if self._pending is not None:
            self._pending.thread.cancel()
            self._pending.thread.wait()
            self._pending = None

    def add_light(self, view: View, hidden: np.ndarray) -> None:
        self.scene.add_light(view, scene_in_new_light(view, hidden))
        self._next_fit = min(self._next_fit, self.age + _LONGEST_LAG)

    def learn(self, picture: Picture, view: View, objects: np.ndarray, rate: float | None) -> None:
        self.age += 1
        self.scene.right = view.right
        starts = self._pending is None and self.age >= self._next_fit
        self._history.offer(replace(picture, index=self.age), keep=starts)
        if self.age % _STEP == 0:
            self._step(view, objects, picture.time - self._time, rate)
            self._time = picture.time
        if starts:
            self._start_fit()
        elif (pending := self._pending) and self.age >= pending.due:
            self._adopt(pending)
        elif pending and pending.due - self.age <= pending.waits:
            pending.thread.wait(_WAIT)

    def _step(self, view: View, objects: np.ndarray, seconds: float, rate: float | None) -> None:
        near = cv2.dilate(objects.view(np.uint8), _MARGIN) > 0
        self._rested += max(seconds / self._absorb_after, _STEP * (rate or 0))
        self._rested *= near
        absorbed = self._rested >= 1
        self._absorbed_at[absorbed] = self.age
        self._rested[absorbed] = 0
        ghosts = self._ghosts.look(view, objects)
        share = 1 - (1 - (rate or 1 / _MEMORY)) ** _STEP
        shares = np.where(absorbed | ghosts, np.float32(1), np.float32(share) * ~near)
        if view.usable is not None:
            shares *= view.usable
        self._shown += np.float32(_STEP) * ~near
        self.scene.blend(view, shares)

    def _start_fit(self) -> None:
        keyframes, grid = self._history.keyframes(), self.scene.model.grid
        believed = grid.patches(self._shown[None])[0] >= _BELIEVED
        before = Known(self.scene.background(), believed)
        thread = FitThread(partial(self._refitter.fit, keyframes, before))
        lag = min(max(round(_LAG_OF_AGE * self.age), len(keyframes) // 2), _LONGEST_LAG)
        self._pending = _Pending(
            thread, keyframes[0].picture.index, self.age, self.age + lag, len(keyframes)
        )
        weakref.finalize(self._pending, thread.cancel)
        self._next_fit = min(round(_GROWTH * self.age), self.age + _LONGEST_GAP)

    def _adopt(self, pending: _Pending) -> None:
        old, self.scene, self._pending = self.scene, Scene(*pending.thread.result()), None
        absorbed = self._absorbed_at >= pending.since
        if absorbed.any():
            planes = old.model.planes(old.right, old.model.grid.format.dtype)
            model = self.scene.model
            view = replace(model, aligner=None).view(planes, self.scene.right)
            self.scene.blend(view, absorbed.astype(np.float32))
