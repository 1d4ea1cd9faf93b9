"""A mask for each frame of a stream, at once."""

from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np

from vidsep.core.pixels import Picture, PixelFormat, Planes
from vidsep.core.settings import Settings
from vidsep.fitting.completion.time_factors import SolverOptions
from vidsep.fitting.live.new_light import scene_in_new_light
from vidsep.fitting.live.refit import Refitter
from vidsep.fitting.live.sighting import Sighting
from vidsep.fitting.live.surprise import Surprise, judge
from vidsep.fitting.observing.lattice.thumbnails import Lattice
from vidsep.masks.candidates import Candidates
from vidsep.masks.detect import (
    MaskSettings,
    automatic_min_area,
    find_candidates,
    find_shadows,
    finish_mask,
)
from vidsep.masks.inputs import REACH, neighbours
from vidsep.masks.network import SHADOW
from vidsep.masks.persistence import DELAY, confirm
from vidsep.model.background import Model, View
from vidsep.pipeline.judge import network_judge
from vidsep.pipeline.live.learner import Learner

_PATIENCE = 6  # frames that show nothing of the scene, before they are taken for a new one


class LiveSeparator:
    """A stream with no delay. The same frames and times give the same masks.

    `ignored` and `allowed` are (height, width) bool. `model` must be of this format.
    It can be pickled and deep-copied between any two frames.
    """

    delay = 0

    def __init__(
        self,
        format: PixelFormat,
        settings: Settings,
        ignored: np.ndarray | None = None,
        allowed: np.ndarray | None = None,
        model: Model | None = None,
    ) -> None:
        options = SolverOptions(settings.rank, settings.solver, settings.seed)
        self._refitter = Refitter(Lattice(format, ignored), options, network_judge)
        if ignored is not None:
            allowed = ~ignored if allowed is None else allowed & ~ignored
        min_area = settings.min_area or automatic_min_area(format.width, format.height)
        self._masks = MaskSettings(settings.sensitivity, min_area, allowed)
        self.format, self.allowed = format, allowed
        self._absorb_after, self._given = settings.absorb_after, model
        self._learner: Learner | None = None
        self._changes: deque[np.ndarray] = deque(maxlen=REACH + 1)
        self._blobs: deque[np.ndarray] = deque(maxlen=2 * DELAY + 1)
        self._last: Sighting | None = None  # of the last frame that was learnt from
        self._shown: tuple[View, Candidates] | None = None  # the last frame, if it got a mask
        self._strange_frames = 0

    @property
    def model(self) -> Model | None:
        """A copy of the model as it is now, with its plate in the present light."""
        return self._given if self._learner is None else self._learner.scene.snapshot()

    def background(self) -> Planes | None:
        """The empty scene in the present light, as float32."""
        if self._learner is not None:
            return self._learner.scene.background()
        if (given := self._given) is None:
            return None
        return given.planes(given.plate_right, np.dtype(np.float32))

    def tune(self, sensitivity: float, absorb_after: float) -> None:
        """Change these settings from the next frame on."""
        self._masks = replace(self._masks, sensitivity=sensitivity)
        self._absorb_after = absorb_after

    def push(self, planes: Planes, time: float, learning_rate: float = -1) -> np.ndarray:
        """The frame's mask, (height, width) bool. `planes` are neither kept nor changed.

        `time` is in seconds. A `learning_rate` of 0 freezes the model, 1 starts it again from
        this frame, and one below 0 is automatic.
        """
        picture, self._shown = Picture(0, time, planes), None
        if learning_rate >= 1:
            return self._restart(picture)
        if (learner := self._learner) is None:
            if self._given is None:
                return self._restart(picture)
            learner = Learner(self._refitter, picture, self._given)
            self._learner, self._given = learner, None
            if learning_rate != 0:
                learner.recall(planes)
        view = learner.view(planes, frozen=learning_rate == 0)
        if learning_rate == 0:
            learner.pause(time)
            return self._detect(view)[0]
        hidden = partial(self._hidden, view)
        surprise = judge(view, hidden, settling=learner.is_settling)
        if surprise is Surprise.ELSEWHERE:
            self._strange_frames += 1
            if self._strange_frames > min(_PATIENCE, learner.age):
                return self._restart(picture)
            return self._empty()
        self._strange_frames = 0
        if surprise is Surprise.LIGHT:
            learner.add_light(view, scene_in_new_light(view, hidden(), network_judge))
            view = learner.view(planes)
        mask, self._last = self._detect(view)
        rate = learning_rate if learning_rate > 0 else None
        learner.learn(picture, self._last, rate, self._absorb_after)
        return mask

    def shadows(self) -> np.ndarray:
        """The last frame's cast shadows, (height, width) bool. They may overlap its mask."""
        return self._empty() if self._shown is None else find_shadows(*self._shown)

    def close(self) -> None:
        """Stop any fit that is under way."""
        if self._learner is not None:
            self._learner.close()

    def _detect(self, view: View) -> tuple[np.ndarray, Sighting]:
        self._changes.append(view.residual[0])
        around = [self._changes[by - 1] for by in neighbours(len(self._changes) - 1, 0)]
        candidates = find_candidates(view, around, self._masks)
        self._blobs.append(candidates.blobs)
        kept = confirm(self._blobs, len(self._blobs) - 1)
        grid = view.model.grid
        sighting = Sighting(
            view, partial(candidates.draw, kept, grid), partial(candidates.odds, SHADOW, grid)
        )
        mask = finish_mask(view, candidates, kept, self._masks)
        self._shown = view, candidates
        return mask, sighting

    def _hidden(self, view: View) -> np.ndarray:
        return np.zeros_like(view.model.usable) if self._last is None else self._last.hidden_next()

    def _restart(self, picture: Picture) -> np.ndarray:
        self.close()
        self._learner = Learner(self._refitter, picture, None)
        self._changes.clear()
        self._blobs.clear()
        self._last, self._strange_frames = None, 0
        return self._empty()

    def _empty(self) -> np.ndarray:
        return np.zeros((self.format.height, self.format.width), bool)
