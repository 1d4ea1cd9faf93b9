"""Light that falls on a part of the picture: a headlight's pool, a cloud's shadow, flicker.

Such light keeps the scene's texture and adds no edges, where an object is closed off by its
outline. So the light is followed from tile to tile, and stops at outlines.
"""

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.labels import label, label_with_areas

_f = np.float32
_STRIDE = 4  # samples between tiles, each twice as wide, so that every edge lies inside one
_PEDESTAL = _f(16)  # levels below black from which gain is reckoned: some light is only added
_TEXTURE_SLACK = _f(0.3)  # of the scene's texture may differ under another light
_LIGHT_SLACK = _f(0.03)  # of the change itself: soft light is not quite a plane within a tile
_SAME_TEXTURE = _f(0.75)  # a correlation that proves a tile to be the scene
_NOISIEST = _f(8)  # levels: in more noise than this, an outline could hide
_BROAD, _UNCHANGED = 0.3, 0.03  # of the tiles; a log gain. Light with neither is enclosed
_SQUARE = np.ones((3, 3), np.uint8)
_BLOCKED, _SMOOTH, _LIT = 0, 1, 2


def soft_light(
    frame: np.ndarray, background: np.ndarray, noise: np.ndarray, *, enclosed: bool = True
) -> np.ndarray:
    """`background` under the frame's soft light. Both are (3, rows, columns), in levels.

    `noise` is (rows, columns): the deviation of luma that is no edge. Unless `enclosed`, light
    within a sharp outline, such as a cast shadow, is left alone.
    """
    rows, columns = (size // _STRIDE - 1 for size in frame.shape[1:])
    if min(rows, columns) < 2:
        return background
    light, kinds = np.empty((4, rows, columns), np.float32), np.empty((rows, columns), np.uint8)
    _measure_tiles(frame, background, noise, light, kinds)
    count, labels = label(kinds == _SMOOTH, connectivity=4)
    balance = np.zeros(count, np.int32)
    _count_borders(labels, kinds, balance)
    balance[0] = 0
    is_lit = (kinds == _LIT) | (balance > 0).take(labels)
    # Within an object, a few tiles match by chance.
    known = cv2.morphologyEx(is_lit.view(np.uint8), cv2.MORPH_OPEN, _SQUARE).astype(np.float32)
    if not enclosed:
        labels, areas = label_with_areas(known > 0)
        is_open = areas > _BROAD * known.size
        is_open[labels[np.abs(light[0]) < _UNCHANGED]] = True
        known *= is_open.take(labels)
    light[3] = 1
    filled = _fill(cv2.merge(list(light * known)))
    # Tiles stop half a stride short of the picture's edge.
    filled = cv2.copyMakeBorder(filled, 1, 2, 1, 2, cv2.BORDER_REPLICATE)
    lit = np.empty_like(background)
    inner = np.s_[_STRIDE // 2 :, _STRIDE // 2 :]
    gain, blue, red = (
        cv2.resize(plane, (0, 0), fx=_STRIDE, fy=_STRIDE)[inner][: lit.shape[1], : lit.shape[2]]
        for plane in (np.exp(filled[..., 0]), filled[..., 1], filled[..., 2])
    )
    lit[0] = (background[0] + _PEDESTAL) * gain - _PEDESTAL
    lit[1], lit[2] = background[1] * gain + blue, background[2] * gain + red
    return lit


def _fill(weighted: np.ndarray) -> np.ndarray:
    """Push-pull interpolation. The last channel is the weight, by which the others are scaled."""
    rows, columns = weighted.shape[:2]
    weight = weighted[..., -1:]
    if max(rows, columns) <= 2:
        return (weighted + np.array([0, 0, 0, 1e-4], _f)) / (weight + _f(1e-4))
    coarse = cv2.pyrUp(_fill(cv2.pyrDown(weighted)), dstsize=(columns, rows))
    lacking = np.maximum(_f(0.25) - weight, 0)
    return (weighted + lacking * coarse) / (weight + lacking)


@kernel
def _measure_tiles(
    frame: np.ndarray,
    background: np.ndarray,
    noise: np.ndarray,
    light: np.ndarray,
    kinds: np.ndarray,
) -> None:
    """Each tile's log gain and tints, and whether they and a slope explain it."""
    rows, columns = kinds.shape
    side, width = 2 * _STRIDE, (columns + 1) * _STRIDE
    each, middle = _f(1 / side**2), _f(side - 1) / _f(2)
    ramp = _f(side * side - 1) / _f(12)  # the variance of a coordinate within a tile
    sums, tile = np.zeros((14, width), np.float32), np.zeros((1, 16), np.float32)[0]
    for row in range(rows):
        for term in range(len(sums)):
            for x in range(width):
                sums[term, x] = 0
        for down in range(side):
            y, height = row * _STRIDE + down, _f(down) - middle
            for x in range(width):
                now, was = frame[0, y, x], background[0, y, x]
                sums[0, x] += now
                sums[1, x] += was
                sums[2, x] += now * now
                sums[3, x] += was * was
                sums[4, x] += now * was
            for x in range(width):
                sums[5, x] += height * frame[0, y, x]
                sums[6, x] += height * background[0, y, x]
            for c in range(2):
                for x in range(width):
                    sums[7 + 2 * c, x] += frame[1 + c, y, x]
                    sums[8 + 2 * c, x] += background[1 + c, y, x]
                for x in range(width):
                    now, was = frame[1 + c, y, x], background[1 + c, y, x]
                    sums[11, x] += now * now
                    sums[12, x] += was * was
                    sums[13, x] += now * was
        for column in range(columns):
            first = column * _STRIDE
            for term in range(len(sums)):
                total = _f(0)
                for across in range(side):
                    total += sums[term, first + across]
                tile[term] = total * each
            for term in range(2):
                total = _f(0)
                for across in range(side):
                    total += (_f(across) - middle) * sums[term, first + across]
                tile[14 + term] = total * each
            now, was = tile[0], tile[1]
            # Variances and covariance, less what a plane explains.
            fresh = max(tile[2] - now * now - (tile[5] ** 2 + tile[14] ** 2) / ramp, _f(0))
            old = max(tile[3] - was * was - (tile[6] ** 2 + tile[15] ** 2) / ramp, _f(0))
            shared = tile[4] - now * was - (tile[5] * tile[6] + tile[14] * tile[15]) / ramp
            gain = max(now + _PEDESTAL, _f(1)) / max(was + _PEDESTAL, _f(1))
            blue, red = tile[7] - gain * tile[8], tile[9] - gain * tile[10]
            light[0, row, column] = np.log(gain)
            light[1, row, column], light[2, row, column] = blue, red
            slope = min(max(shared / (old + _f(1e-3)), min(gain, _f(1))), max(gain, _f(1)))
            misfit = fresh - _f(2) * slope * shared + slope * slope * old
            tinted = tile[11] + gain * (gain * tile[12] - _f(2) * tile[13]) - blue**2 - red**2
            misfit += _f(0.5) * tinted
            usual = noise[row * _STRIDE + _STRIDE, first + _STRIDE] ** 2
            change = (now - was) ** 2 + blue * blue + red * red
            allowed = (
                min(usual, _NOISIEST**2) * gain
                + (_TEXTURE_SLACK * slope) ** 2 * old
                + _LIGHT_SLACK**2 * change
            )
            same = shared > _SAME_TEXTURE * np.sqrt((fresh + usual / _f(4)) * (old + usual / _f(4)))
            kinds[row, column] = _BLOCKED
            if misfit < allowed:
                kinds[row, column] = _LIT if same or change < usual else _SMOOTH


@kernel
def _count_borders(labels: np.ndarray, kinds: np.ndarray, balance: np.ndarray) -> None:
    """For each smooth area: its border with lit tiles, less its border with blocked ones."""
    rows, columns = kinds.shape
    for y in range(rows):
        for x in range(columns):
            for next_y in range(max(y - 1, 0), min(y + 2, rows)):
                for next_x in range(max(x - 1, 0), min(x + 2, columns)):
                    kind = kinds[next_y, next_x]
                    balance[labels[y, x]] += (kind == _LIT) - (kind == _BLOCKED)
