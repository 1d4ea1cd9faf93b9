"""Follow a camera through its frames, and choose the keyframes from which the scene is built."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import cv2
import numpy as np

from vidsep.camera.registration import Landmarks, Match
from vidsep.camera.warps import SAME_VIEW, Shape, Warp, corners_of, mapped, normalised, overlap
from vidsep.core.texture import SAME, correlations, is_widespread, textures

_FAINTEST = 1.5  # levels of detail that count as texture
_SHORTEST_GAP, _LONGEST_GAP = 4, 16  # frames between keyframes
_OVERLAP, _LEAST_OVERLAP = 0.92, 0.6  # with the last keyframe: after the shortest gap, and before
_RIGID = 0.75  # of the corners agree with one homography, unless there is parallax
_UNRELATED = 0.6  # a correlation of two thumbnails
_ANCHORS = 32  # pictures that are kept, to know a place again


@dataclass
class Course:
    """Frames are counted from its own first. The scene's coordinates are that frame's."""

    shape: Shape  # in cells
    steps: array = field(default_factory=lambda: array("d"))  # for each frame, from the one before
    keys: list[int] = field(default_factory=list)  # with a shot's first, middle and last frames
    poses: list[np.ndarray] = field(default_factory=list)  # from the scene to each keyframe
    lost: list[int] = field(default_factory=list)  # taken to show the same view as the one before

    jumps: list[int] = field(default_factory=list)  # those of them that show something else
    # For keyframes in turn: how much of one's texture the next has, thanks to its registration.
    rigidity: list[float] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.steps) // 9

    def between(self, first: int, second: int) -> np.ndarray:
        """The homography from one frame to another nearby."""
        homography, (early, late) = SAME_VIEW, sorted((first, second))
        for step in np.reshape(self.steps[9 * early + 9 : 9 * late + 9], (-1, 3, 3)):
            homography = step @ homography
        return homography if first <= second else np.linalg.inv(homography)

    def pose(self, frame: int) -> np.ndarray:
        key = bisect_right(self.keys, frame) - 1
        return self.between(self.keys[key], frame) @ self.poses[key]

    def travel(self, steady: int) -> float:
        """How far the view moves, as a share of its length, and holds for so many frames."""
        from scipy.ndimage import median_filter  # slow to load, and no fixed camera needs it

        stride = max(steady // 8, 1)
        poses = [self.pose(frame) for frame in range(0, len(self), stride)]
        middle = np.linalg.inv(poses[len(poses) // 2])
        corners = np.array([mapped(pose @ middle, corners_of(self.shape)) for pose in poses])
        corners = median_filter(corners, (steady // stride | 1, 1, 1), mode="mirror")
        return float(np.linalg.norm(np.ptp(corners, axis=0), axis=1).mean() / max(self.shape))

    def shots(self) -> Iterator[tuple[int, "Course"]]:
        """Each one's first frame and course. A cut is a jump at which just one frame is lost."""
        far = [-_SHORTEST_GAP, *self.lost, len(self) + _SHORTEST_GAP]
        cuts = [
            frame
            for before, frame, after in zip(far, far[1:], far[2:], strict=False)
            if frame in self.jumps
            and min(frame - before, after - frame, frame, len(self) - frame) >= _SHORTEST_GAP
        ]
        for first, stop in pairwise([0, *cuts, len(self)]):
            inner = (key for key in self.keys if first < key < stop)
            keys = sorted({first, (first + stop) // 2, stop - 1, *inner})
            to_own = np.linalg.inv(self.pose(first))
            yield first, Course(
                self.shape, self.steps[9 * first : 9 * stop], [key - first for key in keys],
                [self.pose(key) @ to_own for key in keys],
                [frame - first for frame in self.lost if first < frame < stop], [],
                [self.rigidity[n] for n, key in enumerate(self.keys[1:]) if first < key < stop],
            )  # fmt: skip


def follow(lumas: Iterable[np.ndarray], usable: np.ndarray) -> Course:
    """`lumas` are by cell and in levels. There must be at least one."""
    follower = _Follower(usable)
    for luma in lumas:
        follower.push(luma)
    return follower.finish()


def _is_unrelated(luma: np.ndarray, other: np.ndarray) -> bool:
    """Whether even their coarse shapes differ, which a jolt and its blur leave alike."""
    one, other = (cv2.resize(it, (16, 12), interpolation=cv2.INTER_AREA) for it in (luma, other))
    return bool(cv2.matchTemplate(one, other, cv2.TM_CCOEFF_NORMED)[0, 0] < _UNRELATED)


class _Follower:
    """Each frame is registered to a recent one, so that errors add up only between those."""

    def __init__(self, usable: np.ndarray) -> None:
        self._usable, self._course = usable, Course(usable.shape)
        self._last = self._key = np.zeros(usable.shape, np.float32)
        self._anchors: list[tuple[Landmarks, np.ndarray]] = []  # with their poses, oldest first
        self._step = self._since = (
            SAME_VIEW  # to the last frame: from the one before; the reference
        )

    def push(self, luma: np.ndarray) -> None:
        course, frame = self._course, len(self._course)
        match = self._register(luma) if frame else None
        if match is None:
            self._step = SAME_VIEW
            course.lost += [frame] * (frame > 0)
            if frame and _is_unrelated(self._last, luma):
                course.jumps.append(frame)
                self._anchors.clear()
        else:
            self._step = normalised(match.homography @ np.linalg.inv(self._since))
            self._since = match.homography
        course.steps.extend(self._step.ravel())
        self._last = luma
        is_key = not frame or self._is_due(frame, match)
        if is_key or match is None:
            self._refer_to_last()
        if is_key:
            self._add_key(frame)

    def finish(self) -> Course:
        if (last := len(self._course) - 1) > self._course.keys[-1]:
            self._add_key(last)
        return self._course

    def _register(self, luma: np.ndarray) -> Match | None:
        if match := self._reference.find(luma, self._step @ self._since):
            return match
        if self._since is not SAME_VIEW:
            self._refer_to_last()
        return self._reference.find(luma, SAME_VIEW) or self._reference.search(luma)

    def _refer_to_last(self) -> None:
        self._reference, self._since = Landmarks(self._last, self._usable), SAME_VIEW

    def _is_due(self, frame: int, match: Match | None) -> bool:
        course = self._course
        gap = frame - course.keys[-1]
        shared = overlap(course.between(course.keys[-1], frame), course.shape)
        has_changed = shared < _OVERLAP or match is None or match.share < _RIGID
        return shared < _LEAST_OVERLAP or gap >= (_SHORTEST_GAP if has_changed else _LONGEST_GAP)

    def _rigidity(self, from_key: np.ndarray) -> float:
        warp = Warp(from_key, self._course.shape)
        lumas = self._key, warp.plane(self._last), self._last
        small = np.array([cv2.pyrDown(one * warp.seen) for one in lumas])
        alike = correlations(textures(small, _FAINTEST)) > SAME
        kept = np.count_nonzero(alike, axis=(0, 1))
        registered, unmoved = kept[0, 1:] / max(kept.diagonal().min(), 1)
        # Particles that diffuse are as alike unmoved. So is a slow pan, but that keeps nearly all.
        gained = registered if registered > _RIGID else registered - unmoved
        return float(gained * is_widespread(alike[..., 0, 1]))

    def _add_key(self, frame: int) -> None:
        """Its pose is tied to the oldest picture of that place, and so does not drift."""
        course = self._course
        pose = course.pose(frame) if frame else SAME_VIEW
        for landmarks, old in self._anchors:
            guess = pose @ np.linalg.inv(old)
            if overlap(guess, course.shape) > _LEAST_OVERLAP:
                match = landmarks.find(self._last, guess)
                if match and match.share > _RIGID:
                    pose = match.homography @ old
                break
        else:
            del self._anchors[_ANCHORS - 1 :]
            self._anchors.append((Landmarks(self._last, self._usable), pose))
        if frame:
            course.rigidity.append(self._rigidity(course.between(course.keys[-1], frame)))
        self._key = self._last
        course.keys.append(frame)
        course.poses.append(normalised(pose))
