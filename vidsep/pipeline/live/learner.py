"""What a stream has taught of its scene: fits now and then, and small steps between them.

A fit runs on a thread, and is taken up at a frame that is fixed when it starts. So the masks do
not depend on how fast it ran.
"""

import weakref
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.pixels import Picture, Planes, rescale
from vidsep.core.threads import Workers
from vidsep.fitting.known.pictures import Known
from vidsep.fitting.known.recall import recall
from vidsep.fitting.live.exposure import at_its_exposure
from vidsep.fitting.live.first_model import first_model
from vidsep.fitting.live.follower import STEP, Follower, with_margin
from vidsep.fitting.live.history import History
from vidsep.fitting.live.noise import follow_noise, guess_noise
from vidsep.fitting.live.refit import Refitter
from vidsep.fitting.live.scene import Scene, copied
from vidsep.fitting.live.sighting import Sighting
from vidsep.fitting.live.surprise import Surprise, judge
from vidsep.fitting.verdicts import Examiner
from vidsep.model.background import Model, View
from vidsep.pipeline.live.fit_thread import FitThread

_FIRST_FIT = 6  # frames: enough to show noise and shake, and to see past what moves
_GROWTH = 4  # times as many frames have passed at each fit as at the one before...
_LONGEST_GAP = 500  # ...until they are so many frames apart
_LONGEST_LAG = 128  # frames, in which a fit is usually done; but no more than have passed
_FRAMES_A_KEYFRAME = 4  # masks that are made while one keyframe is fitted
_LIGHT_FIT = 64  # frames after a new light, by which some keyframes show it
_SETTLING = 8  # frames after a new light, in which it is likely to change further
_NOISE_STEP = 4 * STEP  # frames between looks at the noise, which cost as much as a mask
_NOISE_MEMORY = 100  # frames: about a gust's length
_NEARER = 0.5  # of a cell's residual, at the most, is left by a fit that explains it better
_PLAINLY = 3  # deviations of the noise
_WAIT = 0.1  # seconds that one call may wait for a fit


@dataclass
class _Pending:
    thread: FitThread[tuple[Model, np.ndarray]]
    since: int  # the age at its first keyframe
    started: int  # the age at its last
    due: int  # the age at which it is taken up
    waits: int  # the calls before that, among which any wait for it is spread


class Learner:
    """Starts from `model`, or else from the `first` frame alone."""

    def __init__(self, refitter: Refitter, first: Picture, model: Model | None) -> None:
        self._refitter = refitter
        self._history = History(refitter.lattice, np.random.default_rng(refitter.options.seed))
        self._history.offer(replace(first, index=0))
        self.age, self._time, self._settled_at = 0, first.time, 0  # the age is in frames
        self._knows_noise = model is not None
        self._next_fit = _FIRST_FIT if model is None else _LONGEST_GAP
        start = first_model(first.planes, refitter.lattice) if model is None else copied(model)
        self.scene = Scene(start, start.plate_right.copy())
        self._follower = Follower(start.usable.shape, trusted=model is not None)
        self._replaced_at = np.full(start.usable.shape, -1, np.int64)  # an age
        self._pending: _Pending | None = None

    @property
    def is_settling(self) -> bool:
        return self.age < self._settled_at

    def view(self, planes: Planes, *, frozen: bool = False) -> View:
        view = self.scene.model.view(planes, self.scene.right)
        if frozen:  # no new light will be added for it
            view = at_its_exposure(view, self.scene.right)
        if not self._knows_noise:
            return replace(view, model=replace(view.model, noise=guess_noise(view)))
        return view

    def add_light(self, view: View, lit: Planes) -> None:
        self.scene.add_light(view, lit)
        self._settled_at = self.age + _SETTLING
        self._next_fit = min(self._next_fit, self.age + _LIGHT_FIT)

    def recall(self, planes: Planes) -> None:
        """Bring a saved scene to where the camera points in this frame, and into its light."""
        self.scene.widen_limits(planes)
        model = self.scene.model
        # An aligner follows the camera by itself, and the scene must stay where it expects it.
        if model.aligner is not None:
            return
        examiner = Examiner(self._refitter.judge, model.grid.patch, Workers(1))
        if found := recall(model, [planes], model.grid, model.usable, examiner):
            dtype = model.grid.format.dtype
            scene = tuple(rescale(plane, 1, 0, dtype) for plane in found.planes)
            if not self._add_if_other_light(scene):
                self.scene.blend(self.scene.steady_view(scene), model.usable.astype(np.float32))

    def learn(
        self, picture: Picture, sighting: Sighting, rate: float | None, absorb_after: float
    ) -> None:
        self.age += 1
        self.scene.right = sighting.view.right
        starts = self._pending is None and self.age >= self._next_fit
        self._history.offer(replace(picture, index=self.age), keep=starts)
        if self.age % STEP == 0:
            self._step(sighting, (picture.time - self._time) / absorb_after, rate)
            self._time = picture.time
        if starts:
            self._start_fit()
        elif (pending := self._pending) and self.age >= pending.due:
            self._adopt(pending, sighting)
        elif pending and pending.due - self.age <= pending.waits:
            pending.thread.wait(_WAIT)

    def pause(self, time: float) -> None:
        """Up to `time`, nothing has come nearer to being absorbed."""
        self._time = time

    def close(self) -> None:
        if self._pending is not None:
            self._pending.thread.cancel()
            self._pending.thread.wait()
            self._pending = None

    def _add_if_other_light(self, scene: Planes) -> bool:
        """`scene` is a picture of the empty scene, which the model may be unable to explain."""
        view = self.scene.steady_view(scene)
        is_other = judge(view, lambda: ~view.model.usable, settling=True) is not Surprise.NONE
        if is_other:
            self.scene.add_light(view, scene)
        return is_other

    def _step(self, sighting: Sighting, passed: float, rate: float | None) -> None:
        shares = self._follower.step(sighting, passed, rate, settling=self.is_settling)
        self._replaced_at[shares == 1] = self.age
        if self._knows_noise and self.age % _NOISE_STEP == 0:
            share = _NOISE_STEP / min(_NOISE_MEMORY, self.age + 2 * _NOISE_STEP)
            shows_noise = (shares > 0) & (shares < 1)  # neither hidden nor about to be replaced
            noise = follow_noise(
                self.scene.model.noise, sighting.view, np.float32(share) * shows_noise
            )
            self.scene.model = replace(self.scene.model, noise=noise)
        self.scene.blend(sighting.view, shares)

    def _start_fit(self) -> None:
        keyframes, grid = self._history.keyframes(), self.scene.model.grid
        lag = min(self.age, _LONGEST_LAG)
        if _FIRST_FIT < lag < _FRAMES_A_KEYFRAME * len(keyframes):
            keyframes = keyframes[::-2][::-1]  # or the calls would have to wait for the fit
        believed = grid.patches(self._follower.belief[None])[0] >= 1
        before = Known(self.scene.background(), believed, shakes=bool(self.scene.model.aligner))
        thread = FitThread(partial(self._refitter.fit, keyframes, before))
        since = keyframes[0].picture.index
        self._pending = _Pending(thread, since, self.age, self.age + lag, len(keyframes))
        weakref.finalize(self._pending, thread.cancel)
        self._next_fit = min(_GROWTH * self.age, self.age + _LONGEST_GAP)

    def _adopt(self, pending: _Pending, sighting: Sighting) -> None:
        """Take up a fit, but keep the present background wherever the fit cannot know better."""
        old, self.scene, self._pending = self.scene, Scene(*pending.thread.result()), None
        self._knows_noise = True
        outdated = self._replaced_at >= pending.since  # some keyframes show what is gone
        missed_light = self._settled_at > pending.started
        if not (missed_light or outdated.any() or self._follower.resting.any()):
            return
        planes = old.model.planes(old.right, old.model.grid.format.dtype)
        self.scene.widen_limits(planes)
        if missed_light and self._add_if_other_light(planes):
            return
        before = self.scene.steady_view(planes)
        frame = before.model.grid.cells(sighting.view.planes)
        as_fitted = lengths(frame - before.background_cells())
        as_was = lengths(frame - before.cells)
        nearer = as_fitted < _NEARER * as_was
        # A fit of few keyframes can burn in a passing thing, where the scene has since shown.
        is_far = as_fitted > _PLAINLY * before.model.noise.sigma
        refuted = is_far & (as_was < _NEARER**2 * as_fitted) & (self._follower.belief >= 1)
        # What has rested through most keyframes passes for the scene, before its time is up.
        swallowed = with_margin(self._follower.resting & nearer)
        self.scene.blend(before, (swallowed | refuted | (outdated & ~nearer)).astype(np.float32))
