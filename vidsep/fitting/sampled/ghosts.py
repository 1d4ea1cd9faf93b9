"""Choose the scene among a few coarse frames: what recurs, unless its outline gives it away.

Someone who stands still sways, so no pose recurs as exactly as the wall behind. Something that
rests perfectly has an outline, which the frames without it lack.
"""

from itertools import combinations

import cv2
import numpy as np

from vidsep.core.labels import label

_LEAST_CHANGE = 12.0  # levels
_CHANGE_OF_NOISE = 2.0  # times the distance between the frames most alike
_LEAST_NOISE = 2.0  # levels
_NEIGHBOURHOOD = (13, 13)  # squares, which settle on the same frames
_PASSES = 3  # a ghost that is cleared uncovers the next
_RIM = 3  # squares around a ghost that go with it: its faint parts
_OTHER_LIGHT = 0.5  # of the picture: a frame with more changed is no witness. A lamp has an outline
_WITNESSES = 2  # frames that must agree on what lies behind a ghost
_LEAD, _LEAD_BY_CHANCE = 0.1, 1.0  # of an outline's strength; the second over √ of its length
_SQUARE = np.ones((3, 3), np.uint8)


def choose_scene(
    frames: np.ndarray,
    known: np.ndarray | None = None,
    held: np.ndarray | None = None,
    certain: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The scene, where each of the (n, rows, columns, 3) frames shows it, and where it is `known`.

    `known` is taken where `held` is set. Unless it is `certain`, it may prove to hold a ghost.
    """
    alike, noise = _likenesses(frames)
    light = np.broadcast_to(_in_usual_light(alike)[:, None, None], frames.shape[:3])
    scene = _recurring(frames, alike, light)
    threshold = np.maximum(_CHANGE_OF_NOISE * noise, _LEAST_CHANGE)
    if known is None or held is None:
        held = np.zeros(scene.shape[:2], bool)
    else:
        scene[held] = known[held]
    evidence = np.full(frames.shape[:3], 1e-3, np.float32)  # that a frame shows behind a ghost
    for _ in range(0 if certain else _PASSES):
        changed, edges = _distances(frames, scene) > threshold, _edges(scene)
        votes = np.array([_behind_ghosts(*one, edges) for one in zip(frames, changed, strict=True)])
        votes[changed.mean(axis=(1, 2)) > _OTHER_LIGHT] = 0
        # Where much passes by, some frame will hide an edge by chance.
        ghost = np.count_nonzero(votes, axis=0) >= np.maximum(_WITNESSES, changed.sum(axis=0) / 3)
        if not ghost.any():
            break
        ghost = (
            cv2.morphologyEx(ghost.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE, iterations=_RIM) > 0
        )
        for so_far, vote in zip(evidence, votes, strict=True):
            so_far += cv2.blur(vote, _NEIGHBOURHOOD)
        scene[ghost] = _recurring(frames, alike, evidence / evidence.max(axis=0))[ghost]
        held = held & ~ghost
    return scene, _distances(frames, scene) < threshold, held


def _likenesses(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How alike each pair of frames is around each square, from 0 to 1; and the noise there."""
    count = len(frames)
    apart = np.full((count, *frames.shape[:3]), np.inf, np.float32)
    for j, k in combinations(range(count), 2):
        apart[j, k] = apart[k, j] = cv2.blur(_lengths(frames[j] - frames[k]), _NEIGHBOURHOOD)
    nearest = np.sort(apart.min(axis=0), axis=0)[min(count // 4, count - 1)]
    noise = np.maximum(np.nan_to_num(nearest, posinf=0), _LEAST_NOISE)
    apart /= noise
    np.square(apart, out=apart)
    apart += 1
    return np.reciprocal(apart, out=apart), noise


def _in_usual_light(alike: np.ndarray) -> np.ndarray:
    """A weight for each frame, so that the scene is no patchwork of lights."""
    overall = np.quantile(alike[..., ::3, ::3], _OTHER_LIGHT, axis=(2, 3))
    weights = overall[overall.sum(axis=1).argmax()]
    weights = (weights + 1e-3) / (weights.max() + 1e-3)
    return np.clip(2 * weights, 0, 1).astype(np.float32)


def _recurring(frames: np.ndarray, alike: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Of the `allowed` frames, the one that most resemble, averaged with those that do."""
    support = allowed * (np.einsum("jkyx,jyx->kyx", alike, allowed) + np.float32(1e-3))
    best = support.argmax(axis=0)[None]
    weights = allowed * np.take_along_axis(alike, best[None], axis=0)[0] ** 2
    np.put_along_axis(weights, best, np.maximum(weights.max(axis=0), np.float32(1e-9)), axis=0)
    return np.einsum("kyx,kyxc->yxc", weights / weights.sum(axis=0), frames)


def _distances(frames: np.ndarray, scene: np.ndarray) -> np.ndarray:
    return np.array([cv2.blur(_lengths(frame - scene), (3, 3)) for frame in frames])


def _lengths(colours: np.ndarray) -> np.ndarray:
    return np.sqrt(cv2.transform(colours * colours, np.ones((1, 3), np.float32)))


def _edges(picture: np.ndarray) -> np.ndarray:
    return _lengths(cv2.morphologyEx(cv2.blur(picture, (2, 2)), cv2.MORPH_GRADIENT, _SQUARE))


def _behind_ghosts(frame: np.ndarray, changed: np.ndarray, scene_edges: np.ndarray) -> np.ndarray:
    """On and around each changed blob, the length of outline that the scene has and it lacks."""
    blobs = cv2.morphologyEx(changed.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
    count, labels = label(blobs)
    outline = blobs > cv2.erode(blobs, _SQUARE, iterations=2)
    owners = labels[outline]
    length = np.bincount(owners, minlength=count)
    in_frame, in_scene = (
        np.bincount(owners, edges[outline], count) for edges in (_edges(frame), scene_edges)
    )
    lead = (in_scene - in_frame) / (in_scene + in_frame + 1e-6)
    ghosts = lead > _LEAD + _LEAD_BY_CHANCE / np.sqrt(length + 1)
    votes = (ghosts * lead * length).astype(np.float32)
    return cv2.dilate(votes.take(labels), _SQUARE, iterations=_RIM)
