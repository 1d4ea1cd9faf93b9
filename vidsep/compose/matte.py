"""A soft matte, and the objects' colours without the background that shows through them.

Near an outline, a pixel is I = alpha · F + (1 − alpha) · B. The background B is known, and the
object's colour F is spread outwards from its inside. That leaves

    alpha = (I − B) · (F − B) / |F − B|²

Where F is too like B for that to say much, the mask decides.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.compose.evidence import Evidence
from vidsep.core.grid import enlarge
from vidsep.core.labels import boxes_round
from vidsep.core.pixels import Planes, shrink
from vidsep.core.spreading import spread

Box = tuple[slice, slice]
_f = np.float32
_OUTSIDE, _INSIDE = 1 / 50, 1 / 120  # of the frame's width and height: the band round an outline
_LEAST_BAND = 4  # pixels
_DOUBT = 4  # deviations of the noise: at this contrast, the colours and the mask count the same
_CLARITY = np.array([1, 2, 2], _f)  # of luma, Cb and Cr: colour has about half the noise
_SURE = 3  # log odds of a shadow
_RIM, _THIN = _f(1e-3), _f(1e-8)  # the weights of their colours, beside that of the core
_UNMIXED = 0.02  # under about the root of this alpha, a pixel says little of its own colour


class Matte(NamedTuple):
    alpha: np.ndarray  # (height, width) float32
    colours: list[tuple[Box, np.ndarray]]  # (rows, columns, planes) float32, round each object


def pull_matte(frame: Evidence) -> Matte:
    alpha, colours = np.zeros(frame.mask.shape, np.float32), []
    size = sum(alpha.shape) / 2
    outside, inside = (max(share * size, _LEAST_BAND) for share in (_OUTSIDE, _INSIDE))
    for box in _boxes(frame, outside):
        alpha[box], colour = _unmix(frame, box, outside, inside)
        colours.append((box, colour))
    if frame.allowed is not None:
        alpha *= frame.allowed
    return Matte(alpha, colours)


def _boxes(frame: Evidence, margin: float) -> list[Box]:
    """Boxes of whole cells that do not overlap, round the objects and their margins."""
    tile = int(np.lcm(frame.grid.cell, 2))
    tile *= int(np.ceil(margin / tile))
    touched = shrink(frame.mask.astype(np.float32), (tile, tile)) > 0
    return boxes_round(cv2.dilate(touched.view(np.uint8), np.ones((5, 5), np.uint8)), tile)


def _unmix(
    frame: Evidence, box: Box, outside: float, inside: float
) -> tuple[np.ndarray, np.ndarray]:
    """The box's alpha and colours."""
    grid, mask = frame.grid, np.ascontiguousarray(frame.mask[box]).view(np.uint8)
    image, ground = (_stacked(frame, planes, box) for planes in (frame.planes, frame.background))
    depth = cv2.distanceTransform(mask, cv2.DIST_L2, 3)
    distance = cv2.distanceTransform(1 - mask, cv2.DIST_L2, 3)
    band = np.flatnonzero((depth <= inside) & (distance <= outside))

    def at_band(picture: np.ndarray) -> np.ndarray:
        return picture.reshape(mask.size, -1).take(band, axis=0)

    def by_pixel(cells: np.ndarray) -> np.ndarray:
        part = tuple(slice(side.start // grid.cell, -(-side.stop // grid.cell)) for side in box)
        return at_band(enlarge(cells[part], (grid.cell, grid.cell), mask.shape))[:, 0]

    # A shadow that falls beside an object also falls behind its edge.
    black, weights = np.array(grid.black, _f), grid.to_levels[0, : image.shape[2]][None]
    lit, unlit = (_luma(picture, weights, black) for picture in (image, ground))
    is_clear = (distance > outside).astype(_f)
    gain = spread(cv2.blur(lit / unlit, (3, 3))[..., None] - 1, is_clear) + 1
    behind = black + (at_band(ground) - black) * at_band(gain)
    # The core shows F. A thin part has none, and there the pixels that differ most stand in.
    change = np.abs(lit - unlit) + 1
    purity = np.square(np.square(mask * change / cv2.dilate(change, np.ones((3, 3), np.uint8))))
    colours = spread(image, (depth > 1.5 * inside) + _RIM * (depth > inside) + _THIN * purity)

    seen, front = at_band(image), at_band(colours)
    to_levels = grid.to_levels[:, : image.shape[2]].T * _CLARITY
    difference, span = (np.einsum("np,pc->nc", one - behind, to_levels) for one in (seen, front))
    doubt = np.square(_DOUBT * by_pixel(frame.pixel_sigma) + 1)
    if grid.format.chroma_step != (1, 1):  # such colour is blurred, so it may not outvote luma
        trust = 1 / np.sqrt(1 + np.einsum("nc,nc->n", span[:, 1:], span[:, 1:]) / (16 * doubt))
        difference[:, 1:] *= trust[:, None]
        span[:, 1:] *= trust[:, None]
    prior = at_band(cv2.GaussianBlur(mask.astype(_f), (0, 0), inside / 3))[:, 0]
    along, length, power = (
        np.einsum("nc,nc->n", a, b)
        for a, b in ((difference, span), (span, span), (difference,) * 2)
    )
    share = (along + doubt * prior) / (length + doubt)
    # A colour that is no mixture of F and B is another part of the object.
    astray = power - along**2 / (length + 1e-6)
    share += (1 - share) * prior**2 * np.clip(astray / (4 * doubt + 0.05 * length) - 1, 0, 1)
    # Outside the mask, grain must not speckle, nor a shadow show.
    speckle = np.sqrt(doubt / (length + doubt)) * (1 - prior) / (2 * _DOUBT)
    share = (share - speckle) / (1 - speckle)
    fading = np.clip(2 - at_band(distance)[:, 0] * _f(2 / outside), 0, 1)
    sunlit = np.clip(1 - by_pixel(frame.shadow_odds) / _SURE, 0, 1)
    share *= fading * np.maximum(np.maximum(prior, sunlit), at_band(mask)[:, 0])
    share = np.clip(share, 0, 1)
    # The inner edge of the band is opaque, so that no seam shows.
    share += (1 - share) * np.clip(at_band(depth)[:, 0] * _f(2 / (inside + 1)) - 1, 0, 1)

    alpha = mask.astype(_f)
    alpha.put(band, share)
    error = seen - behind - share[:, None] * (front - behind)
    if grid.format.chroma_step != (1, 1):  # and the background's has bled into the outermost pixels
        error[:, 1:] *= np.clip(at_band(depth) - 1, 0, 1)
    weight = share * (1 + _UNMIXED) / (share**2 + _UNMIXED)
    cv2.copyTo(image, mask, colours.reshape(image.shape))
    colours.reshape(mask.size, -1)[band] = front + weight[:, None] * error
    return alpha, colours


def _luma(picture: np.ndarray, weights: np.ndarray, black: np.ndarray) -> np.ndarray:
    """In levels, and well above 0, so that one may be divided by another."""
    luma = cv2.transform(picture, np.column_stack([weights, -weights @ black]))
    return np.maximum(luma, 0) + _f(8)


def _stacked(frame: Evidence, planes: Planes, box: Box) -> np.ndarray:
    """(rows, columns, planes) float32, with subsampled colour brought to full size."""
    shape, parts = frame.mask[box].shape, []
    for plane, step in zip(planes, frame.grid.format.plane_steps, strict=True):
        part = tuple(slice(s.start // n, s.stop // n) for s, n in zip(box, step, strict=True))
        parts.append(enlarge(plane[part].astype(_f), step, shape))
    return np.dstack(parts)
