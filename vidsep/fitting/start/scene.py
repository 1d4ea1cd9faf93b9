"""The solver's starting point: one picture of the scene, put into each keyframe's light."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.levels import CLIPPED
from vidsep.core.texture import CERTAIN, correlations, textures
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.light.matching import match_light
from vidsep.fitting.observing.lattice.diverse import distances
from vidsep.fitting.start.mosaic import Mosaic
from vidsep.fitting.start.stirring import remove_stirring_things
from vidsep.fitting.start.traffic import mend_busy_lanes, mend_specks
from vidsep.fitting.verdicts import Examiner

_FAINTEST = 2.0  # levels of detail that count as texture
_CHANCE = 0.5  # a correlation, from which a match grows certain
_UNCHANGED = 25.0  # levels
_GLARE_POWER = 8  # a reference that clips in a tenth of the picture is worth under half
_GREY_TO_COLOUR = 0.1, 0.3  # of the colour in the most colourful frames
_GREY_SHARE = 0.1  # of the frames: with more of them grey, all are compared in grey
_SHARP, _RUN = 0.75, 64  # of the reference's detail, along so many patches
_AREA = np.ones((7, 7), np.uint8)  # patches
_BARE_TRUST = 0.3  # of a match: what a block without texture says about the light


class Start(NamedTuple):
    lit: np.ndarray  # (n, 3, rows, columns): the scene in each keyframe's light
    trust: np.ndarray  # (n, rows, columns): each entry's weight in that scene
    hidden: np.ndarray  # (n, rows, columns) bool: by objects
    noise: np.ndarray  # like `Noise.sizes`
    covered: np.ndarray  # (n, rows, columns) bool: by things that stir and never leave


def starting_point(keyframes: Keyframes, examiner: Examiner) -> Start:
    patches, usable, workers = keyframes.patches, keyframes.usable, examiner.workers
    detail = textures(patches[:, 0], _FAINTEST)
    alike = correlations(detail)
    recurring = _recurring(alike)
    least, most = keyframes.grid.luma_limits
    clipped = (patches[:, 0] > most - CLIPPED) | (patches[:, 0] < least + CLIPPED)
    colour = _colourfulness(patches)
    clearest = _clearest(
        patches, recurring, colour * (1 - clipped.mean(axis=(1, 2))) ** _GLARE_POWER
    )
    trust = _trust(alike[:, :, clearest], alike[:, :, clearest, clearest])
    exposed = usable & ~clipped
    steady = match_light(patches, patches[clearest][None], trust, exposed, workers, blur=False)
    # Glare hides the scene as an object does, unless it is always there.
    glare = clipped & (np.abs(steady[:, 0] - patches[:, 0]) > 4 * CLIPPED)
    visible = keyframes.visible & ~glare & _in_focus(steady[:, 0], clearest)[:, None, None]
    # Infrared can be compared with daylight in brightness alone.
    compared = (
        steady * np.array([1, *[np.quantile(colour, _GREY_SHARE)] * 2], np.float32)[:, None, None]
    )
    mosaic = Mosaic(
        compared, keyframes.moving, visible, recurring, alike > CERTAIN, keyframes.known
    )

    def compose() -> tuple[np.ndarray, np.ndarray]:
        scene, weights = mosaic.compose()
        shares = weights * (colour + np.float32(0.01))[:, None, None]
        scene[1:] = np.einsum("kyx,kcyx->cyx", shares, steady[:, 1:]) / shares.sum(axis=0)
        if keyframes.known is None:
            mend_specks(steady, scene, weights)
            mend_busy_lanes(steady, scene, weights)
        return scene, weights

    def in_each_light(scene: np.ndarray) -> np.ndarray:
        own = textures(scene[:1], _FAINTEST)
        trust = _trust((detail @ own.swapaxes(2, 3))[..., 0], correlations(own)[..., 0, 0])
        lit = match_light(scene[None], patches, trust, exposed, workers, blur=True)
        workers.map(lambda frame, start: _spare_what_shines(frame, scene, start), patches, lit)
        return lit

    scene, weights = compose()
    covered = np.zeros_like(visible)
    if keyframes.known is None:  # a known scene is better than a guess, and a stream may show more
        covered = remove_stirring_things(steady, scene, usable & ~glare.any(axis=0), examiner)
    stirs = covered.any(axis=0)
    np.copyto(weights, ~covered, where=stirs)
    lit = in_each_light(scene)
    verdicts = examiner.examine(patches, keyframes.as_sensed(lit), weights, mosaic.still)
    if has_changed := mosaic.vote(verdicts.ghosts, verdicts.objects):
        for old, new in zip((scene, weights), compose(), strict=True):
            np.copyto(old, new, where=~stirs)
    elif keyframes.known is None:
        has_changed = _unblend(
            steady, scene, weights, (verdicts.objects | verdicts.ghosts) & ~stirs
        )
    if has_changed:
        lit = in_each_light(scene)
        verdicts = examiner.examine(patches, keyframes.as_sensed(lit), weights)
    return Start(lit, weights, verdicts.hidden, verdicts.noise, covered)


def _unblend(frames: np.ndarray, scene: np.ndarray, weights: np.ndarray, odd: np.ndarray) -> bool:
    """Take the median where the very frames that make up the scene are `odd` against it.

    Among waves all frames count as alike, and someone who stands there is blended in.
    """
    blended = (weights * odd).sum(axis=0) > weights.sum(axis=0) / 2
    blended = cv2.morphologyEx(blended.view(np.uint8), cv2.MORPH_OPEN, _AREA)
    blended = cv2.dilate(blended, _AREA) > 0
    if blended.any():
        scene[:, blended] = np.median(frames[..., blended], axis=0)
        distance = np.linalg.norm(frames[..., blended] - scene[:, blended], axis=1)
        weights[:, blended] = distance <= np.median(distance, axis=0)
    return bool(blended.any())


def _spare_what_shines(frame: np.ndarray, scene: np.ndarray, lit: np.ndarray) -> None:
    """Put `scene` back into `lit` where the light made no difference: a sky, a lamp, a caption."""
    unlit, relit = (cv2.blur(lengths(frame - one), (5, 5)) for one in (scene, lit))
    np.copyto(lit, scene, where=(unlit < _UNCHANGED) & (unlit < relit / 2))


def _in_focus(lumas: np.ndarray, reference: int) -> np.ndarray:
    """Which frames have, somewhere, about as much detail as the reference has there."""
    detail = np.abs(np.diff(lumas[:, ::2], axis=2)).reshape(len(lumas), -1)
    detail = (
        detail[:, : detail.shape[1] // _RUN * _RUN].reshape(len(lumas), -1, _RUN).mean(axis=2) + 0.5
    )
    if not detail.size:
        return np.ones(len(lumas), bool)
    textured = detail[reference] >= np.median(detail[reference])
    return np.quantile(detail[:, textured] / detail[reference, textured], 0.8, axis=1) > _SHARP


def _colourfulness(patches: np.ndarray) -> np.ndarray:
    """For each frame, from 0 if it is grey where others have colour, to 1."""
    spread = patches[..., ::4, ::4].std(axis=(2, 3)) + np.float32(0.1)
    share = (spread[:, 1] + spread[:, 2]) / (spread[:, 0] + 5)
    return np.interp(share / np.quantile(share, 0.9), _GREY_TO_COLOUR, (0.01, 1)).astype(np.float32)


def _certainty(correlation: np.ndarray) -> np.ndarray:
    return np.clip((correlation - _CHANCE) / (CERTAIN - _CHANCE), 0, 1)


def _trust(alike: np.ndarray, textured: np.ndarray) -> np.ndarray:
    """How likely each frame shows the reference in each block, from their correlation."""
    return np.maximum(
        _certainty(np.abs(alike)), _BARE_TRUST * (1 - _certainty(textured))[..., None] + 0.01
    )


def _recurring(alike: np.ndarray) -> np.ndarray:
    """0 to 1, by block and frame: whether its texture comes back after something else was there.

    The scene does, however seldom it shows. Something at rest is there for one spell.
    """
    same = alike > CERTAIN
    gone = alike < _CHANCE
    seen_before = np.maximum.accumulate(same, axis=-1)
    hidden = np.maximum.accumulate(seen_before & gone, axis=-1)
    returns = (hidden[..., 1:] & same[..., 1:] & ~same[..., :-1]).sum(axis=-1)
    return np.minimum(returns / np.float32(2), 1).astype(np.float32)


def _clearest(patches: np.ndarray, recurring: np.ndarray, merit: np.ndarray) -> int:
    """A frame in the usual light that shows much of the scene."""
    some = patches[:, 0].reshape(len(patches), -1)[:, :: patches[0, 0].size // 384 + 1]
    oddness = np.quantile(distances(some[:, None], some[None]), 0.3, axis=1)
    return int(np.argmax(merit * (recurring.mean(axis=(0, 1)) + 0.1) / (oddness + 1)))
