"""Find where the picture breaks: torn frames, and cuts to another shot.

Both lose the scene's texture at once. Light keeps it, and an object leaves some of it in view.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

from vidsep.fitting.observing.lattice.thumbnails import Thumbnail
from vidsep.fitting.texture import correlations, textures

_LOOK_AROUND = 6  # frames: the longest tear, and how long the picture must hold around a cut
_SAME, _UNRELATED = 0.6, 0.35  # correlations; chance gives a block about 0.15
_FAINTEST = 0.03  # of the picture's contrast: fainter detail is no texture
_STRONGEST = 0.25  # of that contrast
_SHAKE = 6  # steps of the lattice
_BLANK = 0.1  # of the contrast before: a frame with less shows nothing
_TORN_WIDTH = 0.6  # of a row changes in a tear; the rest may match by chance
_TORN_HEIGHT = 0.08  # of the rows
_CUT_CHANGE = 0.25  # of the picture, at the least, changes in a cut
_CUT_KEEPS = 0.12  # of the steady texture, at the most: captions and chance


def mark_breaks(thumbnails: Iterable[Thumbnail]) -> Iterator[Thumbnail]:
    """Pass them on with `torn`, `starts_shot` and `nearby` set."""
    past: deque[Thumbnail] = deque(maxlen=_LOOK_AROUND)
    ahead: deque[Thumbnail] = deque()

    def judge_next() -> Thumbnail:
        now = ahead.popleft()
        if past:
            changed = now.differs(past[-1].luma)
            if now.contrast < _BLANK * past[-1].contrast and changed.mean() > _CUT_CHANGE:
                return now  # what follows is compared with the last frame that showed something
            now.torn = _is_torn(past, now, ahead, changed)
            if now.torn:
                return now
            if np.count_nonzero(changed) > _CUT_CHANGE * np.count_nonzero(now.usable):
                now.starts_shot = _is_cut(past, now, ahead)
        if now.starts_shot:
            past.clear()
        if len(past) > 1:
            now.nearby = past[-2].luma
        elif ahead:
            now.nearby = ahead[min(1, len(ahead) - 1)].luma
        past.append(now)
        return now

    for thumbnail in thumbnails:
        ahead.append(thumbnail)
        if len(ahead) > _LOOK_AROUND:
            yield judge_next()
    while ahead:
        yield judge_next()


def _likeness(first: Thumbnail, second: Thumbnail, rows: np.ndarray | slice = slice(None)) -> float:
    """The correlation of their outlines, at the best of the shifts that shake could make."""
    one, other = (
        (cv2.blur(luma, (2, 2)) - cv2.blur(luma, (8, 8))) / np.float32(contrast or 1)
        for luma, contrast in (
            (first.luma[rows], first.contrast),
            (second.luma[rows], second.contrast),
        )
    )
    # No few strong edges, such as a tear's own, may outweigh the rest.
    one, other = (np.clip(detail, -_STRONGEST, _STRONGEST) for detail in (one, other))
    other = np.pad(other, _SHAKE)
    shared = cv2.matchTemplate(other, one, cv2.TM_CCORR).max()
    return float(shared / (cv2.norm(one) * cv2.norm(other) + 1e-9))


def _is_torn(
    past: Sequence[Thumbnail], now: Thumbnail, ahead: Sequence[Thumbnail], changed: np.ndarray
) -> bool:
    """Whether whole rows lose their texture, and have it back within a few frames."""
    rows = changed.sum(axis=1) > _TORN_WIDTH * now.usable.sum(axis=1)
    if np.count_nonzero(rows) < max(_TORN_HEIGHT * len(rows), 2):
        return False
    before = past[-1]

    def is_whole(other: Thumbnail) -> bool:
        return bool(before.differs(other.luma)[rows].mean() < _TORN_WIDTH / 2)

    # Something large that sweeps by was already on its way.
    if not all(map(is_whole, past)) or (after := next(filter(is_whole, ahead), None)) is None:
        return False
    return _likeness(before, now, rows) < _UNRELATED and _likeness(before, after, rows) > _SAME


def _is_cut(past: Sequence[Thumbnail], now: Thumbnail, ahead: Sequence[Thumbnail]) -> bool:
    """Whether one steady texture gives way at once, and all over, to another."""
    if len(past) < 2 or len(ahead) < 2:
        return False
    if _likeness(past[-1], now) > _UNRELATED:
        return False
    lumas = np.stack(
        [one.luma / (one.contrast or 1) for one in (past[0], past[-1], now, ahead[-1])]
    )
    alike = correlations(textures(lumas, _FAINTEST)).reshape(-1, 4, 4)
    for first, second in ((0, 1), (2, 3)):
        textured = np.count_nonzero(alike[:, first, first] > _SAME)
        if np.count_nonzero(alike[:, first, second] > _SAME) <= textured / 3:
            return False
    steady = (alike[:, 0, 1] > _SAME) | (alike[:, 2, 3] > _SAME)
    kept = np.abs(alike[steady, 1, 2]) > _SAME  # infrared can turn an edge round
    return bool(steady.mean() > _CUT_CHANGE and kept.mean() < _CUT_KEEPS)
