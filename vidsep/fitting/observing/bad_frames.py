"""Find the frames that show nothing of the scene: black, white or grey."""

import numpy as np

_FLAT = 0.06  # of the scene's contrast: a frame with less is blank
_CAPTIONS = 0.06  # of a blank frame, at either end of its values, may be a clock or "no signal"
_COMPARED = 32  # frames that stand for the scene


def find_blank_frames(
    probes: np.ndarray, earlier: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """A bool for each row of `probes`, and some rows that show the scene.

    `earlier` is those rows of the window before. A row of NaN is not judged.
    """
    contrasts = _contrast(probes)
    judged = np.isfinite(contrasts)
    if not judged.any():
        return judged, earlier
    vivid = probes[contrasts >= np.quantile(contrasts[judged], 0.9) / 2]
    vivid = vivid[:: len(vivid) // _COMPARED + 1].copy()
    if earlier is not None and contrasts[judged].max() < _FLAT * np.median(_contrast(earlier)):
        vivid = earlier
    limit = _FLAT * np.median(_contrast(vivid))
    blank = contrasts < limit
    # A bare scene is as flat, but is most of what the other frames show too.
    for frame in np.flatnonzero(blank):
        blank[frame] = np.median(np.abs(vivid - np.median(probes[frame]))) > 2 * limit
    return blank, vivid


def _contrast(samples: np.ndarray) -> np.ndarray:
    ordered, tail = np.sort(samples, axis=1), int(_CAPTIONS * samples.shape[1])
    return ordered[:, -1 - tail] - ordered[:, tail]
