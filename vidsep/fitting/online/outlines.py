"""Tell the objects of a mask from the faults of its background, by their outlines.

An object brings its own outline. A ghost's is in the background and not in the frame. Light that
the model lacks has none, or borrows edges that both have. The mask shields what it covers from
being learnt, so without this test each fault would last for as long as a resting object.
"""

import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.labels import label

# By how much of their sum the outline is stronger in the frame than in the background.
_GHOST_LEAD, _OWN_LEAD = -0.1, 0.12
_CHANCE_LEAD = 0.8  # what chance gives an outline of one cell; it falls with the length's root
_OWN_SHARE = 0.55  # of an object's outline, at the least, is no edge of the background's
_MOST_GAIN = np.float32(3)  # by which light scales an edge
_TINY = np.float32(1e-3)  # levels: keeps a division finite where there is no edge


def find_faults(
    parts: np.ndarray, objects: np.ndarray, frame: np.ndarray, background: np.ndarray
) -> np.ndarray:
    """The blobs of `parts` that are no things. `parts` lie within `objects`; all are by cell."""
    count, labels = label(parts)
    totals = np.zeros((count, 5), np.float32)
    _sum_outlines(labels, objects, frame, background, totals)
    hidden, length, in_frame, in_background, own = totals.T
    lead = (in_frame - in_background) / (in_frame + in_background + _TINY)
    ghosts = lead < _GHOST_LEAD - _CHANCE_LEAD / np.sqrt(length + 1)
    borrowed = (lead < _OWN_LEAD) & (own < _OWN_SHARE * in_frame)
    faults = (ghosts | borrowed) & (hidden < length)
    return faults.take(labels) if faults.any() else np.zeros_like(parts)


@kernel
def _sum_outlines(
    labels: np.ndarray,
    objects: np.ndarray,
    frame: np.ndarray,
    background: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Per blob: the outline that lies within an object and the rest; the step across the rest in
    each picture; and what of the frame's step is no multiple of the background's.
    """
    rows, columns = labels.shape
    for y in range(rows):
        for x in range(columns):
            blob = labels[y, x]
            for side in range(4 * (blob > 0)):
                sign = 1 - 2 * (side % 2)
                down, across = (sign, 0) if side < 2 else (0, sign)
                out_y, out_x = y + down, x + across
                if not (0 <= out_y < rows and 0 <= out_x < columns) or labels[out_y, out_x]:
                    continue
                if objects[out_y, out_x]:
                    totals[blob, 0] += 1
                    continue
                now = was = shared = np.float32(0)
                for at_y, at_x in ((y, x), (out_y, out_x)):
                    above, below = max(at_y - 1, 0), min(at_y + 1, rows - 1)
                    left, right = max(at_x - 1, 0), min(at_x + 1, columns - 1)
                    for c in range(3):
                        for a, b, p, q in ((above, at_x, below, at_x), (at_y, left, at_y, right)):
                            new = frame[c, a, b] - frame[c, p, q]
                            old = background[c, a, b] - background[c, p, q]
                            now, was, shared = now + new * new, was + old * old, shared + new * old
                gain = min(max(shared / (was + _TINY), np.float32(0)), _MOST_GAIN)
                totals[blob, 1] += 1
                totals[blob, 2] += np.sqrt(now)
                totals[blob, 3] += np.sqrt(was)
                totals[blob, 4] += np.sqrt(abs(now - gain * (2 * shared - gain * was)))
