"""Find the frames that show nothing of the scene: black, white, grey or torn."""

import numpy as np

from vidsep.fitting.windows import Window

_FLAT = 0.06  # of the scene's contrast: a frame with less is blank
_CAPTIONS = 0.06  # of a blank frame, at either end of its values, may be a clock or "no signal"


def find_bad_frames(window: Window, scene: np.ndarray | None) -> np.ndarray:
    """A bool for each frame of the window. `scene` is the rows of the one before's."""
    rows, values = window.sampled()
    whole = np.array([keyframe.rows for keyframe in window.keyframes])
    contrasts = _contrast(whole)
    vivid = whole[contrasts >= np.quantile(contrasts, 0.9) / 2]
    if scene is not None and contrasts.max() < _FLAT * _contrast(scene[None])[0]:
        vivid = scene[None]
    limit = _FLAT * np.median(_contrast(vivid))
    bad = _contrast(values) < limit
    # A bare scene is as flat, but is most of what the other frames show too.
    for frame in np.flatnonzero(bad):
        unlike = np.median(np.abs(vivid[:, rows[frame]] - values[frame]), axis=1)
        bad[frame] = np.median(unlike) > 2 * limit
    bad[window.torn] = True
    return bad


def _contrast(samples: np.ndarray) -> np.ndarray:
    darkest, brightest = np.quantile(samples, [_CAPTIONS, 1 - _CAPTIONS], axis=1)
    return brightest - darkest
