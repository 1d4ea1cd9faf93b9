"""Leave objects out of the sample as regions, by pooling neighbours in space and time.

The solver drops single outliers, but would give a component to something that stays. Light
stays in: it scales the scene, where an object replaces it.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.fitting.sampled.entries import Entries
from vidsep.fitting.sampled.filling import fill_holes
from vidsep.fitting.sampled.start import Start

_POOL = 8  # samples, on average, in a box: a square of pixels over a few frames
_BOX_DURATION = 0.7  # frames, for each pixel of a box's side
_MOST_SQUARES = 4000
_LEAST_CHANGE = 7.0  # levels, root mean square
_CHANGE_OF_USUAL = 2.5  # times the usual misfit of a box's square, and of its frames
_USUAL = (
    0.3  # the quantile of a square's misfits that is usual: objects may be there most of the time
)
_IN_VIEW = 0.8  # of a box must show the scene, for its misfit to be noise
_UNLIT_SHARE = 0.3  # of a change: if a gain leaves more, it is not the light's
_CASTER_SHARE = 0.25  # of a blob: if so much is an object, the rest is its shadow
_GREATEST_GAIN = 4.0  # by which light brightens or dims one place against the others
_BROAD_LIGHT = 0.08  # of the picture: more than the shadows of objects cover
_FOLLOWING = 0.6  # the correlation with the light, of a square's change that follows it
_PASSING = 0.9  # the quantile of a square's change above which something only passes
_FORETOLD = 1.5  # times the change that the light foretells is still the light's
_STRONG = 3.0  # times the limit: such change makes blobs of its own, within the light's
_COMPACT = 0.15  # of the picture: a broader blob is the light's
_MARGIN_OF_USUAL = 2.0  # times the usual misfit: beside an object, a sample farther off is of it
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Observed:
    kept: np.ndarray  # (samples,) bool
    noise: np.ndarray  # (pixels,): the usual misfit, in levels
    last_clear: np.ndarray  # (pixels,): the last frame in which no object was there, or -1


def leave_out_objects(entries: Entries, start: Start) -> Observed:
    size, duration = _box(entries)
    squares, shape = entries.cells(size)
    spells = np.arange(entries.frames) // duration
    first_boxes = spells * math.prod(shape)
    sums = np.zeros((spells[-1] + 1, *shape, 4), np.float32)
    misfits = np.empty(len(entries.places), np.float32)
    arrays = entries.starts, entries.places, first_boxes, squares
    _sum_boxes(*arrays, entries.values, start.scene, start.gains, misfits, sums.reshape(-1, 4))
    count, residual, shared, energy = np.moveaxis(sums, -1, 0)
    change = np.sqrt(residual / np.maximum(count, 1))
    unlit = np.sqrt((residual - shared**2 / (energy + 1e-6)).clip(0) / np.maximum(count - 1, 1))

    seen = count > 1
    noise = _noise(unlit, seen, start, duration)
    of_spell = _quantile(unlit.reshape(len(seen), -1).T, seen.reshape(len(seen), -1).T, 0.5)
    limit = np.maximum(_CHANGE_OF_USUAL * np.maximum(noise, of_spell[:, None, None]), _LEAST_CHANGE)
    foreign = unlit > np.maximum(limit, _UNLIT_SHARE * change)
    changed = foreign | (change > limit)
    gain = 1 + shared / (energy + 1e-6)
    foreign |= changed & ((gain < 1 / _GREATEST_GAIN) | (gain > _GREATEST_GAIN))
    objects = np.array(list(map(_with_shadows, foreign, changed)))
    strong = change > _STRONG * limit
    objects |= np.array(list(map(_with_shadows, foreign & strong, strong)))
    light = _broad_light(change, changed & ~foreign, objects)
    if np.ptp(light):
        brings_edges = unlit > np.maximum(limit, _FORETOLD * _foretold(unlit, light))
        objects &= brings_edges | (change > _FORETOLD * _foretold(change, light))
    near = np.array([cv2.dilate(one.view(np.uint8), _SQUARE) > 0 for one in objects])
    near[1:] |= objects[:-1]
    near[:-1] |= objects[1:]
    margin = np.maximum(_MARGIN_OF_USUAL * noise, _LEAST_CHANGE) ** 2
    allowed = np.where(objects, np.float32(-1), np.where(near, margin, np.float32(np.inf)))
    kept = np.empty(len(misfits), bool)
    _keep(*arrays, misfits, allowed.ravel(), kept)

    clear = seen & ~near
    last = np.minimum((len(clear) - clear[::-1].argmax(axis=0)) * duration, entries.frames) - 1
    return Observed(kept, noise.take(squares), np.where(clear.any(axis=0), last, -1).take(squares))


def _box(entries: Entries) -> tuple[int, int]:
    """Its side in pixels, and its duration in frames."""
    volume = _POOL * entries.pixels * entries.frames / len(entries.places)
    size = math.ceil(
        max((volume / _BOX_DURATION) ** (1 / 3), (entries.pixels / _MOST_SQUARES) ** 0.5)
    )
    return size, max(round(volume / size**2), 1)


def _noise(misfits: np.ndarray, seen: np.ndarray, start: Start, duration: int) -> np.ndarray:
    """Each square's usual misfit while it shows the scene, or else its neighbours'."""
    size = misfits.shape[:0:-1]
    shown = [
        cv2.resize(one, size, interpolation=cv2.INTER_AREA) for one in start.shown.astype("f4")
    ]
    seen = seen & (np.array(shown) > _IN_VIEW)[start.stretches[::duration]]
    return cv2.blur(fill_holes(_quantile(misfits, seen, _USUAL), seen.any(axis=0)), (3, 3))


def _quantile(values: np.ndarray, seen: np.ndarray, share: float) -> np.ndarray:
    """Along the first axis, of the values that are `seen`; 0 if none is."""
    ordered = np.sort(np.where(seen, values, np.float32(np.inf)), axis=0)
    usual = np.take_along_axis(ordered, (share * seen.sum(axis=0)).astype(int)[None], axis=0)[0]
    return np.where(seen.any(axis=0), usual, np.float32(0))


def _with_shadows(foreign: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """The boxes that no gain explains, and the compact blobs of change of which they are part."""
    count, labels = cv2.connectedComponents(changed.view(np.uint8))
    area, inside = (np.bincount(labels[where], minlength=count) for where in (changed, foreign))
    whole = (inside > _CASTER_SHARE * area) & (area <= _COMPACT * changed.size)
    return foreign | whole[np.asarray(labels, np.intp)]


def _broad_light(change: np.ndarray, lit: np.ndarray, objects: np.ndarray) -> np.ndarray:
    """For each spell, how far its light is from the start's; 0 unless it differs broadly."""
    broad = lit.mean(axis=(1, 2)) > np.maximum(_BROAD_LIGHT, objects.mean(axis=(1, 2)) / 2)
    return (change * lit).mean(axis=(1, 2)) * broad


def _foretold(change: np.ndarray, light: np.ndarray) -> np.ndarray:
    """The change that comes and goes with the light: a lamp's, or that at a shadow's edge."""
    light = ((light - light.mean()) / light.std())[:, None, None]
    calmed = np.minimum(change, np.quantile(change, _PASSING, axis=0, method="higher"))
    slope = np.mean(light * calmed, axis=0)
    follows = np.abs(slope) > _FOLLOWING * calmed.std(axis=0)
    foretold = (calmed.mean(axis=0) + slope * light) * follows
    return np.array([cv2.dilate(one, _SQUARE) for one in foretold])


@kernel
def _sum_boxes(
    starts: np.ndarray,
    places: np.ndarray,
    first_boxes: np.ndarray,
    squares: np.ndarray,
    values: np.ndarray,
    scene: np.ndarray,
    gains: np.ndarray,
    misfits: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Per box, with background b and residual r: the count, Σ r·r, Σ r·b and Σ b·b."""
    for frame in range(len(gains)):
        gain = gains[frame]
        for i in range(np.uint64(starts[frame]), np.uint64(starts[frame + 1])):
            pixel = np.uint64(places[i])
            a, b, c = gain * scene[pixel, 0], gain * scene[pixel, 1], gain * scene[pixel, 2]
            da, db, dc = values[i, 0] - a, values[i, 1] - b, values[i, 2] - c
            misfits[i] = da * da + db * db + dc * dc
            box = np.uint64(first_boxes[frame] + squares[pixel])
            sums[box, 0] += 1
            sums[box, 1] += misfits[i]
            sums[box, 2] += da * a + db * b + dc * c
            sums[box, 3] += a * a + b * b + c * c


@kernel
def _keep(
    starts: np.ndarray,
    places: np.ndarray,
    first_boxes: np.ndarray,
    squares: np.ndarray,
    misfits: np.ndarray,
    allowed: np.ndarray,
    kept: np.ndarray,
) -> None:
    for frame in range(len(first_boxes)):
        for i in range(starts[frame], starts[frame + 1]):
            kept[i] = misfits[i] <= allowed[first_boxes[frame] + squares[places[i]]]
