"""Find the homography between two pictures, from corners that are spread all over the first.

A followed subject may have more corners than the scene has, but they lie together, where the
scene's lie all round it. So of the motions that corners agree on, the widest spread one wins.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.camera.warps import Warp, as_bytes, is_inside, mapped, normalised

_CORNERS, _FEWEST = 300, 10
_WINDOW = (13, 13)  # cells round a corner that are followed
_MATCHED = 0.7  # of their own deviation, at the most, is left. Noise alone leaves more than 1
_AGREES = 0.8  # cells from where the motion puts it
_RIVALS = 2  # motions that are tried besides the expected one
_LOYALTY = 1.5  # how much better than the expected one another must be
_NARROWEST, _WIDEST = 0.2, 1.2  # spreads, where corners that fill the picture have 1
# How far each term of the correction is trusted to be 0: those of an affine map, then of tilt.
_PULL = np.diag([1e-3, 1e-3, 1e-6] * 2 + [0.1, 0.1])


class Match(NamedTuple):
    homography: np.ndarray
    share: float  # of the corners that were found agree with it


class Landmarks:
    """A picture's corners. `luma` is in levels, and `usable` marks where corners may lie."""

    def __init__(self, luma: np.ndarray, usable: np.ndarray) -> None:
        self._grey, self._usable = as_bytes(luma), usable
        apart = np.sqrt(luma.size / (1.5 * _CORNERS))
        inner = cv2.erode(usable.view(np.uint8), np.ones(_WINDOW, np.uint8), borderValue=0)
        found = cv2.goodFeaturesToTrack(self._grey, _CORNERS, 1e-4, apart, mask=inner, blockSize=5)
        self._points = np.zeros((0, 2), np.float32) if found is None else found[:, 0]
        x, y = self._points.astype(int).T
        mean = cv2.blur(luma, _WINDOW)
        self._deviations = cv2.blur(np.abs(luma - mean), _WINDOW)[y, x]

    def find(self, luma: np.ndarray, guess: np.ndarray, *, loyal: bool = False) -> Match | None:
        """The homography from this picture to `luma`, if it lies near `guess`.

        If `loyal`, it is that of the same plane of the scene, though another may be wider.
        """
        expected = mapped(guess, self._points)
        chosen = is_inside(expected, luma.shape, _WINDOW[0] / 2)
        x, y = expected[chosen].astype(int).T
        chosen[chosen] = self._usable[y, x]
        if chosen.sum() < _FEWEST:
            return None
        points = self._points[chosen]
        warped = self._in_own_light(Warp(guess, luma.shape).plane(luma), points)
        moved, found, errors = cv2.calcOpticalFlowPyrLK(
            self._grey, warped, points, points.copy(), winSize=_WINDOW
        )
        good = (found[:, 0] > 0) & (errors[:, 0] < _MATCHED * self._deviations[chosen])
        whole, rivals = _spread(expected[chosen]), 0 if loyal else _RIVALS
        match = _scene_motion(points[good], moved[good], luma.shape, whole, rivals)
        return match and match._replace(homography=normalised(guess @ match.homography))

    def search(self, luma: np.ndarray) -> Match | None:
        """The same with no guess, for when the camera has jerked."""
        grey = self._grey.astype(np.float32)
        window = cv2.createHanningWindow(grey.shape[::-1], cv2.CV_32F)
        x, y = cv2.phaseCorrelate(grey - grey.mean(), luma - luma.mean(), window)[0]
        return self.find(luma, np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]))

    def _in_own_light(self, luma: np.ndarray, points: np.ndarray) -> np.ndarray:
        x, y = points.astype(int).T
        own, other = (cv2.blur(one, (7, 7))[y, x] + np.float32(8) for one in (self._grey, luma))
        gain = np.median(own / np.maximum(other, 1))
        return as_bytes(luma * gain + 8 * (gain - 1))


def _spread(points: np.ndarray) -> float:
    """The area of a box that is evenly filled by points with this covariance."""
    return 12 * float(np.sqrt(max(np.linalg.det(np.cov(points.T)), 0)))


def _scene_motion(
    points: np.ndarray, moved: np.ndarray, shape: tuple[int, ...], whole: float, rivals: int
) -> Match | None:
    """`whole` is the spread of all the corners that were sought."""
    best, most, start = None, 0.0, np.eye(3)
    unexplained = np.ones(len(points), bool)
    for rival in range(1 + rivals):
        if unexplained.sum() < _FEWEST:
            break
        if rival:
            similarity, _ = cv2.estimateAffinePartial2D(
                points[unexplained], moved[unexplained], ransacReprojThreshold=2 * _AGREES
            )
            if similarity is None:
                break
            start = np.vstack([similarity, [0, 0, 1]])
        homography, agree = _refined(start, points, moved, shape)
        if agree.sum() < _FEWEST or not 0.5 < np.linalg.det(homography) < 2:
            continue
        unexplained &= ~agree
        spread = _spread(points[agree]) / max(whole, np.prod(shape) / 2)
        merit = min(spread, _WIDEST) * np.cbrt(agree.sum()) * (1 if rival else _LOYALTY)
        if spread > _NARROWEST and merit > most:
            best, most = Match(homography, float(agree.mean())), merit
    return best


def _refined(
    homography: np.ndarray, points: np.ndarray, moved: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """By reweighted least squares, and which points then agree."""
    half = max(shape) / 2
    to_unit = np.array([[1, 0, -shape[1] / 2], [0, 1, -shape[0] / 2], [0, 0, half]]) / half
    own, other = mapped(to_unit, points), mapped(to_unit, moved)
    design = np.zeros((len(own), 2, 8))
    design[:, 0, :2] = design[:, 1, 3:5] = own
    design[:, 0, 2] = design[:, 1, 5] = 1
    design[..., 6:] = -other[:, :, None] * own[:, None]
    rows, shifts = design.reshape(-1, 8), (other - own).ravel()
    for scale in (2, 1, 1, 1):
        misses = np.sum((mapped(homography, points) - moved) ** 2, axis=1)
        weighted = rows.T * np.repeat(1 / (1 + misses / (scale * _AGREES) ** 2) ** 2, 2)
        terms = np.linalg.solve(weighted @ rows + _PULL, weighted @ shifts)
        homography = np.linalg.solve(
            to_unit, (np.eye(3) + np.append(terms, 0).reshape(3, 3)) @ to_unit
        )
    return homography, np.linalg.norm(mapped(homography, points) - moved, axis=1) < _AGREES
