"""Light that falls on a part of the picture: a headlight's pool, a cloud's shadow, flicker.

Such light keeps the scene's texture and adds no edges, where an object is closed off by its
outline. So the light is followed from tile to tile, and stops at outlines.
"""

import cv2
import numpy as np

from vidsep.core.kernels import inlined, kernel
from vidsep.core.labels import label

_f = np.float32
_STRIDE = 4  # samples between tiles, each twice as wide, so that every edge lies inside one
_PEDESTAL = _f(16)  # levels below black from which gain is reckoned: some light is only added
_TEXTURE_SLACK = _f(0.3)  # of the scene's texture may differ under another light
_LIGHT_SLACK = _f(0.03)  # of the change itself: soft light is not quite a plane within a tile
_SAME_TEXTURE = _f(0.75)  # a correlation that proves a tile to be the scene
_NOISIEST = _f(8)  # levels: in more noise than this, an outline could hide
_SQUARE = np.ones((3, 3), np.uint8)
_BLOCKED, _LIT, _SMOOTH = 0, 1, 2


def soft_light(frame: np.ndarray, background: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """`background` under the frame's soft light. Both are (3, rows, columns), in levels.

    `noise` is (rows, columns): the deviation of luma that is no edge.
    """
    light = _find_light(frame, background, noise)
    if light is None:
        return background
    # Tiles stop half a stride short of the picture's edge.
    inner = np.s_[_STRIDE // 2 :, _STRIDE // 2 :]
    gain, blue, red = (
        cv2.resize(
            cv2.copyMakeBorder(plane, 1, 2, 1, 2, cv2.BORDER_REPLICATE),
            (0, 0),
            fx=_STRIDE,
            fy=_STRIDE,
        )[inner][: frame.shape[1], : frame.shape[2]]
        for plane in light
    )
    lit = background * gain
    lit[0] += _PEDESTAL * (gain - 1)
    lit[1] += blue
    lit[2] += red
    return lit


def _find_light(frame: np.ndarray, background: np.ndarray, noise: np.ndarray) -> np.ndarray | None:
    """Each tile's gain, and what it adds to Cb and Cr. None if the picture is too small."""
    rows, columns = (size // _STRIDE - 1 for size in frame.shape[1:])
    if min(rows, columns) < 2:
        return None
    light, kinds = np.empty((rows, columns, 4), np.float32), np.empty((rows, columns), np.uint8)
    frame, background, noise = map(np.ascontiguousarray, (frame, background, noise))
    _measure_tiles(frame, background, noise, light, kinds)
    count, labels = label(kinds == _SMOOTH, connectivity=4)
    _settle_smooth(labels, np.zeros(count, np.int32), kinds)
    # Within an object, a few tiles match by chance.
    known = cv2.morphologyEx(kinds, cv2.MORPH_OPEN, _SQUARE)
    light *= known[..., None]
    filled = np.ascontiguousarray(_fill(light).transpose(2, 0, 1)[:3])
    np.exp(filled[0], out=filled[0])
    return filled


def _fill(weighted: np.ndarray) -> np.ndarray:
    """Push-pull interpolation. The last channel is the weight, by which the others are scaled."""
    rows, columns = weighted.shape[:2]
    weight = weighted[..., -1:]
    if max(rows, columns) <= 2:
        return (weighted + np.array([0, 0, 0, 1e-4], _f)) / (weight + _f(1e-4))
    coarse = cv2.pyrUp(_fill(cv2.pyrDown(weighted)), dstsize=(columns, rows))
    lacking = np.maximum(_f(0.25) - weight, 0)
    return (weighted + lacking * coarse) / (weight + lacking)


@inlined
def _total(sums: np.ndarray, first: int) -> np.float32:
    total = _f(0)
    for across in range(2 * _STRIDE):
        total += sums[np.uintp(first + across)]
    return total


@kernel
def _sum_columns(frame: np.ndarray, background: np.ndarray, top: int, sums: np.ndarray) -> None:
    """Down a row of tiles: luma's sums, moments and products, then colour's sums and products."""
    columns = sums.shape[1]
    for n in range(len(sums)):
        for x in range(columns):
            sums[n, x] = 0
    for y in range(top, top + 2 * _STRIDE):
        for side, picture in enumerate((frame, background)):
            luma, blue, red = picture[0, y], picture[1, y], picture[2, y]
            for x in range(columns):
                sums[side, x] += luma[x]
                sums[2 + side, x] += _f(y - top) * luma[x]
                sums[4 + side, x] += luma[x] * luma[x]
            for x in range(columns):
                sums[7 + side, x] += blue[x]
                sums[9 + side, x] += red[x]
                sums[11 + side, x] += blue[x] * blue[x] + red[x] * red[x]
        for c in range(3):
            seen, scene, products = frame[c, y], background[c, y], sums[13 if c else 6]
            for x in range(columns):
                products[x] += seen[x] * scene[x]


@kernel
def _measure_tiles(
    frame: np.ndarray,
    background: np.ndarray,
    noise: np.ndarray,
    light: np.ndarray,
    kinds: np.ndarray,
) -> None:
    """Each tile's log gain, tints and weight, and whether they and a slope explain it."""
    side = 2 * _STRIDE
    each, middle = _f(1 / side**2), _f((side - 1) / 2)
    ramp = _f((side * side - 1) / 12)  # the variance of a coordinate within a tile
    sums = np.zeros((14, frame.shape[2]), np.float32)
    for row in range(kinds.shape[0]):
        top = row * _STRIDE
        _sum_columns(frame, background, top, sums)
        for column in range(kinds.shape[1]):
            x = column * _STRIDE
            now, was = each * _total(sums[0], x), each * _total(sums[1], x)
            now_y = each * _total(sums[2], x) - middle * now
            was_y = each * _total(sums[3], x) - middle * was
            now_x = was_x = _f(0)
            for across in range(side):
                now_x += each * (_f(across) - middle) * sums[0, x + across]
                was_x += each * (_f(across) - middle) * sums[1, x + across]
            # Variances and covariance, less what a plane explains.
            fresh = each * _total(sums[4], x) - now * now - (now_x * now_x + now_y * now_y) / ramp
            old = each * _total(sums[5], x) - was * was - (was_x * was_x + was_y * was_y) / ramp
            shared = each * _total(sums[6], x) - now * was - (now_x * was_x + now_y * was_y) / ramp
            fresh, old = max(fresh, _f(0)), max(old, _f(0))
            gain = max(now + _PEDESTAL, _f(1)) / max(was + _PEDESTAL, _f(1))
            blue = each * (_total(sums[7], x) - gain * _total(sums[8], x))
            red = each * (_total(sums[9], x) - gain * _total(sums[10], x))
            tints = _total(sums[11], x) + gain * (
                gain * _total(sums[12], x) - _f(2) * _total(sums[13], x)
            )
            light[row, column, 0], light[row, column, 3] = np.log(gain), 1
            light[row, column, 1], light[row, column, 2] = blue, red

            slope = min(max(shared / (old + _f(1e-3)), min(gain, _f(1))), max(gain, _f(1)))
            misfit = fresh - _f(2) * slope * shared + slope * slope * old
            misfit += _f(0.5) * (each * tints - blue * blue - red * red)
            usual = noise[top + _STRIDE, x + _STRIDE] ** 2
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
def _settle_smooth(labels: np.ndarray, balance: np.ndarray, kinds: np.ndarray) -> None:
    """A smooth area is lit if it borders on more lit tiles than blocked ones, and else blocked."""
    rows, columns = kinds.shape
    for y in range(rows):
        for x in range(columns):
            if kinds[y, x] == _SMOOTH:
                for next_y in range(max(y - 1, 0), min(y + 2, rows)):
                    for next_x in range(max(x - 1, 0), min(x + 2, columns)):
                        kind = kinds[next_y, next_x]
                        balance[labels[y, x]] += int(kind == _LIT) - int(kind == _BLOCKED)
    for y in range(rows):
        for x in range(columns):
            if kinds[y, x] == _SMOOTH:
                kinds[y, x] = _LIT if balance[labels[y, x]] > 0 else _BLOCKED
