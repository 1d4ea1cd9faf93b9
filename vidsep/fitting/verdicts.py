"""Ask a judge, which is the network, what in each picture is an object and what is a ghost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.labels import label, longer_than
from vidsep.core.texture import keeps_texture
from vidsep.core.threads import Workers
from vidsep.fitting.shifts import lasting_shift
from vidsep.model.noise import mean_sizes

_SURE = 1.0  # log odds: what is less sure stays in, for the solver's outlier rule to judge
_BROAD = 0.25  # of the picture's length: so long a change may be a lamp's, whatever its outline
_POSSIBLE = -3.0  # log odds of a ghost, from which its outline is looked at
_FAR, _FAR_IN_NOISE = 12.0, 3.0  # levels, and deviations on top of them
_LEAD = 0.15  # of the two outlines' sum, by which the scene's must be the stronger
_CHANCE_LEAD = 0.8  # what chance gives an outline of one sample; it falls with the length's root
_NOISE_FRAMES = 32  # at the most
_MOSTLY = 0.6  # of a blob
_CASTER = 0.1  # of an object and its shadow together, at the least, is the object
_SQUARE = np.ones((3, 3), np.uint8)


class Judge(Protocol):
    def __call__(
        self, frame: np.ndarray, residuals: Sequence[np.ndarray], own: int, noise: np.ndarray,
        size: int,
    ) -> np.ndarray:  # fmt: skip
        """The log odds of an object, a shadow and a ghost in `frame`, as (3, rows, columns).

        `residuals` are of pictures in order of time, and `own` is this one's place among them.
        `noise` is like `Noise.sizes`, and each sample is `size` pixels wide.
        """
        ...


class Verdicts(NamedTuple):
    hidden: np.ndarray  # (n, rows, columns) bool: objects, with their shadows and a margin
    objects: np.ndarray  # the objects alone
    ghosts: np.ndarray  # where the background holds something that the frame lacks
    shadows: np.ndarray  # whatever casts them
    noise: np.ndarray  # like `Noise.sizes`
    shifts: np.ndarray  # (rows, columns): the residual that is left where the scene has shifted


@dataclass(frozen=True)
class Examiner:
    """A judge at work on pictures whose samples are `size` pixels wide."""

    judge: Judge
    size: int
    workers: Workers

    def examine(
        self,
        frames: np.ndarray,
        backgrounds: np.ndarray,
        trust: np.ndarray,
        still: np.ndarray | None = None,
    ) -> Verdicts:
        """Both are (n, 3, rows, columns). `trust` is how surely each entry shows the scene.

        Where a frame is `still`, outlines are searched for ghosts too.
        """
        residuals = list(frames - backgrounds)
        some = slice(None, None, len(frames) // _NOISE_FRAMES + 1)
        noise = mean_sizes(zip(residuals[some], trust[some], strict=True), 0)

        def verdict(own: int) -> tuple[np.ndarray, ...]:
            objects, shadows, ghosts = self.judge(frames[own], residuals, own, noise, self.size)
            far = is_far(lengths(residuals[own]), noise[1])
            unsure = far & ((objects > 0) | (ghosts > _POSSIBLE))
            objects, ghosts = objects > _SURE, ghosts > _SURE
            if (broad := longer_than(objects | ghosts | unsure, _BROAD)).any():
                lit = broad & keeps_texture(frames[own, 0], backgrounds[own, 0])
                objects, ghosts, unsure, far = (
                    one & ~lit for one in (objects, ghosts, unsure, far)
                )
            earlier = residuals[own - 1 - len(frames) // 8]
            shifts = lasting_shift(frames[own, 0], residuals[own][0], earlier[0])
            if shifts.any():
                objects, ghosts, unsure = (
                    one & ~_blobs_with(one, shifts > 0, _MOSTLY)
                    for one in (objects, ghosts, unsure)
                )
            # A shadow that no object is large enough to cast is the light's.
            shaded = objects | (shadows > 0) | (far & ~ghosts)
            shaded = cv2.morphologyEx(shaded.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE) > 0
            hidden = objects | _blobs_with(shaded, objects, _CASTER)
            hidden = cv2.dilate(hidden.view(np.uint8), _SQUARE) > 0
            if still is not None:
                ghosts |= outlined_in_scene(unsure & still[own], frames[own], backgrounds[own], far)
                if ghosts.any():  # a part of a plain thing is none, if the whole has an outline
                    ghosts &= ~outlined_in_scene(far, backgrounds[own], frames[own])
            return hidden, objects & ~ghosts, ghosts, shadows > 0, shifts * ~hidden

        found = self.workers.map(verdict, range(len(frames)))
        hidden, objects, ghosts, shadows, shifts = map(np.array, zip(*found, strict=True))
        return Verdicts(
            hidden, objects, ghosts, shadows, noise, shifts.max(axis=0) * (len(frames) > 1)
        )


def is_far(misfits: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Which samples the background does not explain. Both are in levels."""
    return np.asarray(np.abs(misfits) > _FAR + _FAR_IN_NOISE * sigma)


def outlined_in_scene(
    changed: np.ndarray, frame: np.ndarray, scene: np.ndarray, whole: np.ndarray | None = None
) -> np.ndarray:
    """The blobs of change whose outline is an edge in `scene` and not in `frame`: the ghosts.

    The network often cannot tell which of two pictures holds a plain thing, and this can.
    Where a blob is only cut out of the `whole` change, it has no outline.
    """
    if not changed.any():
        return changed
    blobs = cv2.morphologyEx(changed.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
    count, labels = label(blobs)
    outlines = cv2.morphologyEx(blobs, cv2.MORPH_GRADIENT, _SQUARE)
    if whole is not None:
        solid = cv2.morphologyEx(whole.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE, iterations=3)
        outlines[cv2.erode(solid, _SQUARE) > 0] = 0
    y, x = np.nonzero(outlines)
    owners = cv2.dilate(labels.astype(np.float32), _SQUARE)[y, x].astype(int)
    above, below = np.maximum(y - 1, 0), np.minimum(y + 1, len(blobs) - 1)
    left, right = np.maximum(x - 1, 0), np.minimum(x + 1, blobs.shape[1] - 1)
    now, was = (
        np.vstack([one[:, below, x] - one[:, above, x], one[:, y, right] - one[:, y, left]])
        for one in (frame, scene)
    )
    # Edges that both pictures have say nothing, and do not show in the change.
    in_frame, in_scene, in_change = (np.linalg.norm(one, axis=0) for one in (now, was, now - was))
    lead, total, length = (
        np.bincount(owners, weights, count)
        for weights in ((in_scene - in_frame) * in_change, (in_scene + in_frame) * in_change, None)
    )
    is_ghost = lead > (_LEAD + _CHANCE_LEAD / np.sqrt(length + 1)) * total
    # A fine texture has edges everywhere, but no step from one side of the outline to the other.
    sides = 2 * owners + blobs[y, x]
    counts = np.maximum(np.bincount(sides, minlength=2 * count), 1)
    means = [np.bincount(sides, one[y, x], 2 * count) / counts for one in (*frame, *scene)]
    step, step_before = np.linalg.norm(np.diff(np.reshape(means, (2, 3, count, 2)))[..., 0], axis=1)
    return (blobs > 0) & (is_ghost & (step < 2 * step_before + _FAR / 2)).take(labels)


def _blobs_with(marked: np.ndarray, part: np.ndarray, share: float) -> np.ndarray:
    """The blobs of `marked` of which more than `share` lies in `part`."""
    if not (part := part & marked).any():
        return part
    count, labels = label(marked)
    area, inside = (np.bincount(labels[where], minlength=count) for where in (marked, part))
    return (inside > share * area).take(labels)
