"""Which track each pixel of a mask belongs to."""

from collections.abc import Sequence

import cv2
import numpy as np

from vidsep.tracking.blobs import Packed
from vidsep.tracking.positions import Position

_REACH = 2  # widths of a trunk: how far from its centre a loose part may lie


class StoredMask:
    """A mask in little room, to wait until its tracks have settled."""

    def __init__(self, packed: Packed) -> None:
        self._rows, self._columns, self._size = packed.rows, packed.columns, packed.pixels.shape
        self._bits, self.shape = np.packbits(packed.pixels), packed.mask.shape

    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """Each set pixel as x + iy, and the number of its blob."""
        mask = np.unpackbits(self._bits, count=self._size[0] * self._size[1]).reshape(self._size)
        blobs = cv2.connectedComponents(mask)[1]
        rows, columns = np.nonzero(mask)
        return self._columns[columns] + 1j * self._rows[rows], blobs[rows, columns]


def label_tracks(mask: StoredMask, positions: Sequence[Position]) -> np.ndarray:
    """(height, width) ids, with 0 for the background and for whatever has no track.

    A track has the blob at its centre, and those loose parts nearby that its area has room for.
    A blob that several share is divided by the nearest centre.
    """
    labels = np.zeros(mask.shape, np.uint32)
    places, blobs = mask.pixels()
    seen = [one for one in positions if one.seen]
    if not (seen and len(places)):
        return labels
    order = np.argsort(blobs, kind="stable")
    parts = np.split(places[order], np.flatnonzero(np.diff(blobs[order])) + 1)
    owners: list[list[Position]] = [[] for _ in parts]
    for one in seen:
        owners[blobs[np.argmin(np.abs(places - one.place))] - 1].append(one)
    room = {
        one.id: one.area - len(part) / len(tracks)
        for part, tracks in zip(parts, owners, strict=True)
        for one in tracks
    }
    for part, tracks in zip(parts, owners, strict=True):
        if not tracks:
            middle = part.mean()
            nearest = min(seen, key=lambda one: abs(one.place - middle))
            is_near = np.abs(part - nearest.place).min() <= _REACH * nearest.size
            if not is_near or room[nearest.id] < len(part) / 2:
                continue
            tracks, room[nearest.id] = [nearest], room[nearest.id] - len(part)
        closest = np.argmin([np.abs(part - one.place) for one in tracks], axis=0)
        ids = np.array([one.id for one in tracks])[closest]
        labels[part.imag.astype(int), part.real.astype(int)] = ids
    return labels
