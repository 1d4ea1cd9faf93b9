"""Find the things that stir but never leave, and fill in the scene behind them.

Such a thing is in every frame, so it is in the first picture of the scene too. The frames
rearrange it, where a passer-by would cover it. It drifts from pose to pose, where a leaf swings
back and forth and a clock jumps from one still state to the next.
"""

import cv2
import numpy as np

from vidsep.core.filters import slope
from vidsep.core.grid import lengths
from vidsep.fitting.completion.filling import fill_holes
from vidsep.fitting.keyframes import FEW_FRAMES
from vidsep.fitting.verdicts import Examiner

_REACH = np.ones((7, 7), np.uint8)  # patches: how far a part may move
_SURROUNDINGS = np.ones((21, 21), np.uint8)  # patches
_SQUARE, _NEAR = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)
_OFTEN = 0.25  # of the frames
_LEAST_UNREST, _OF_USUAL = 4.0, 3.0  # levels, and times what noise and shake would give
_SMALLEST = 12  # patches
_MARGIN = 12  # patches around a thing, in which its surroundings are judged
_ALONE = 0.25  # of its unrest: three quarters of those have less, unlike a tree's or the surf's
_RESTLESS, _NEVER_STILL = 2.5, 1.6  # times the differences between frames beside the thing
_FOREIGN = 0.45  # of the frames' misfit, at the most, is of colours that the scene lacks there
_DRIFT = 0.55  # of the usual difference between two poses: the most from one frame to the next


def remove_stirring_things(
    frames: np.ndarray, scene: np.ndarray, usable: np.ndarray, examiner: Examiner
) -> np.ndarray:
    """Mend `scene` where it is `usable`, and return where those things cover each frame.

    `frames` are (n, 3, rows, columns), in the scene's light.
    """
    covered = np.zeros(frames[:, 0].shape, bool)
    if len(frames) < FEW_FRAMES:
        return covered
    unrest, restless = _restless(frames[:: len(frames) // 24 + 1], scene)
    restless &= usable
    if not restless.any():
        return covered
    # A guess misses the scene's own detail, which is therefore as good as noise.
    detail = cv2.blur(np.abs(scene[0] - cv2.blur(scene[0], (9, 9))), (5, 5))
    detail = cv2.morphologyEx(detail, cv2.MORPH_OPEN, _SURROUNDINGS)
    noise = np.stack([detail, detail, detail / 2]) + np.float32(0.5)
    held = scene - _filled(scene, _grown(restless, 3))
    objects = examiner.judge(scene, [held], 0, noise, examiner.size)[0] > 0
    least = _LEAST_UNREST + 2 * detail
    things = _solid(objects & _grown(restless, 2) & (lengths(held) > least))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(things.view(np.uint8))
    for number, (x, y, width, height, _) in enumerate(stats[1:].tolist(), 1):
        rows = slice(max(y - _MARGIN, 0), y + height + _MARGIN)
        columns = slice(max(x - _MARGIN, 0), x + width + _MARGIN)
        box = rows, columns
        thing, near, around = labels[box] == number, frames[:, :, rows, columns], scene[:, *box]
        beside = unrest[box][~_grown(thing, 3)]
        if np.count_nonzero(thing) < _SMALLEST or not beside.size:
            continue
        is_alone = np.quantile(beside, 1 - _OFTEN) < _ALONE * unrest[box][thing].mean()
        if is_alone and _stirs(thing, near, around, least[box][thing].mean()):
            covered[:, *box] |= _uncover(near, around, _grown(thing, 1))
    return covered


def _uncover(frames: np.ndarray, scene: np.ndarray, hole: np.ndarray) -> np.ndarray:
    """Mend the hole in `scene` from its rim inwards, and return what each frame hides of it.

    A frame shows the scene where it keeps still, in a colour that the known scene has nearby.
    What no frame shows is filled in.
    """
    lag, unknown = len(frames) // 8, hole.copy()
    steps = lengths(frames[lag:] - frames[:-lag])
    tolerance = _LEAST_UNREST + 1.5 * np.median(steps[:, ~hole])
    still = np.zeros(frames[:, 0].shape, bool)
    still[lag:] = np.array([cv2.blur(step, (3, 3)) for step in steps]) < tolerance
    still[:-lag] |= still[lag:].copy()
    while (rim := unknown & _grown(~unknown, 1)).any():
        lowest, highest = (
            np.stack([pick(np.where(unknown, np.float32(none), one), _NEAR) for one in scene])[
                :, rim
            ]
            for pick, none in ((cv2.erode, np.inf), (cv2.dilate, -np.inf))
        )
        values = frames[..., rim]
        off = np.linalg.norm(values - np.clip(values, lowest, highest), axis=1)
        shows = still[:, rim] & (off < tolerance / 2)
        if not (seen := shows.any(axis=0)).any():
            break
        apart = np.linalg.norm(values - _filled(scene, unknown)[:, rim], axis=1)
        best = np.where(shows, apart, np.inf).argmin(axis=0)
        rim[rim] = seen
        scene[:, rim], unknown[rim] = values[best[seen], :, seen].T, False
    scene[:] = _filled(scene, unknown)
    return unknown | (hole & (lengths(frames - scene) > tolerance))


def _restless(frames: np.ndarray, scene: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far the frames often rearrange each place, and where that is beyond noise and shake."""
    changes = lengths(frames - scene)
    changes = np.maximum(changes - _OF_USUAL * _foreign(frames, scene), 0)
    unrest = cv2.blur(np.sort(changes, axis=0)[int((1 - _OFTEN) * len(frames))], (3, 3))
    edges = cv2.blur(slope(scene[0]), (3, 3))
    steep = edges >= np.quantile(edges[::3, ::3], 0.9)
    calm = cv2.morphologyEx(unrest, cv2.MORPH_OPEN, _SURROUNDINGS)
    quiver = np.quantile((unrest - calm)[steep] / (edges[steep] + _LEAST_UNREST), _OFTEN)
    marked = _solid(unrest > _LEAST_UNREST + _OF_USUAL * np.maximum(calm, quiver * edges))
    # Part of an outline may keep still, or move along itself.
    contours, _ = cv2.findContours(
        marked.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    for contour in contours:
        cv2.fillConvexPoly(marked.view(np.uint8), cv2.convexHull(contour), (1,))
    return unrest, marked


def _foreign(frames: np.ndarray, scene: np.ndarray) -> np.ndarray:
    """How far each colour is from any that the scene has nearby."""
    lowest, highest = (np.stack([f(one, _REACH) for one in scene]) for f in (cv2.erode, cv2.dilate))
    return lengths(frames - np.clip(frames, lowest, highest))


def _stirs(thing: np.ndarray, frames: np.ndarray, scene: np.ndarray, least: float) -> bool:
    """`least` is the difference between two poses that counts, in levels."""
    own, beside = _grown(thing, 1), _grown(thing, 7) & ~_grown(thing, 3)
    spread = frames[..., beside].std(axis=0).sum(axis=0)
    beside[beside] = spread <= np.median(spread)  # the thing itself may reach the rest
    pictures = np.concatenate([scene[None], frames])

    def differences(part: np.ndarray) -> np.ndarray:
        """Of the frames: from the scene at best, from their likest, their next, and any other."""
        distances = _distances(pictures[..., part])
        apart = distances[1:, 1:]
        others = np.sort(apart, axis=1)[:, 1], np.diag(apart, 1), apart, distances[0]
        return np.array([np.quantile(distances[0, 1:], _OFTEN), *map(np.median, others)])

    best, likest, step, usual, misfit = differences(own)
    calm_best, calm_likest, _, calm, _ = differences(beside)
    unknown = np.median(np.sqrt(np.mean(_foreign(frames, scene)[:, own] ** 2, axis=1)))
    # Something that moves in small jerks is still between them, but gets a little further.
    soon = np.median(np.diag(_distances(frames[..., own]), len(frames) // 16 + 1))
    creeps = _RESTLESS * calm < soon < _DRIFT * usual
    return bool(
        usual > max(least, _RESTLESS * calm)
        and best > _NEVER_STILL * calm_best
        and (likest > _NEVER_STILL * calm_likest or creeps)
        and unknown < _FOREIGN * misfit
        and step < _DRIFT * usual
    )


def _distances(pictures: np.ndarray) -> np.ndarray:
    """The root mean square distance between each pair, from (pictures, 3, patches)."""
    values = pictures.reshape(len(pictures), -1).astype(np.float64)
    gram = values @ values.T
    squares = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    return np.sqrt(np.maximum(squares, 0) / pictures.shape[2])


def _grown(marked: np.ndarray, by: int) -> np.ndarray:
    return cv2.dilate(marked.view(np.uint8), _SQUARE, iterations=by) > 0


def _solid(outlines: np.ndarray) -> np.ndarray:
    """With gaps closed and insides filled: a plain body stirs only at its outline."""
    closed = cv2.morphologyEx(outlines.view(np.uint8), cv2.MORPH_CLOSE, _REACH)
    contours, _ = cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(closed, contours, -1, (1,), cv2.FILLED) > 0


def _filled(scene: np.ndarray, hole: np.ndarray) -> np.ndarray:
    return np.stack([fill_holes(plane, ~hole) for plane in scene])
