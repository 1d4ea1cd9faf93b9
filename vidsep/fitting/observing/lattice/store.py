"""Keep a few frames of a window whole, and one group of the lattice's rows of each."""

from array import array
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.core.places import spread_places
from vidsep.core.sliding import sliding
from vidsep.fitting.observing.breaks import WATCHED, mark_breaks
from vidsep.fitting.observing.lattice.picker import KeyframePicker
from vidsep.fitting.observing.lattice.thumbnails import GROUPS, Lattice, Thumbnail

if TYPE_CHECKING:
    from vidsep.fitting.observing.lattice.observation import LatticeObservation


class LatticeObserver:
    def __init__(self, lattice: Lattice, seed: int) -> None:
        self._lattice, self._rng = lattice, np.random.default_rng(seed)

    def glances(self, pictures: Iterable[Picture]) -> Iterator[Thumbnail]:
        lattice, format = self._lattice, self._lattice.format
        usable = np.zeros((format.height, format.width), bool)
        usable[lattice.pixels] = lattice.usable
        watched = spread_places(usable, WATCHED)
        marked = mark_breaks(format, ((lattice.thumbnail(one), watched) for one in pictures))
        lumas = ((one, None if one.torn else one.luma) for one in marked)
        for thumbnail, around, own in sliding(lumas, 2):
            others = (around[own + by] for by in (-2, 2, -1, 1) if 0 <= own + by < len(around))
            thumbnail.nearby = next((luma for luma in others if luma is not None), None)
            yield thumbnail

    def new_store(self, first_index: int) -> "LatticeStore":
        return LatticeStore(self._lattice, first_index, self._rng)


class LatticeStore:
    """Up to `KEYFRAMES` frames are all kept whole."""

    def __init__(self, lattice: Lattice, first_index: int, rng: np.random.Generator) -> None:
        self._lattice, self._first_index, self._rng = lattice, first_index, rng
        self._groups, self._values = array("B"), array("f")  # each frame's, in turn
        self._picker = KeyframePicker(rng)

    def add(self, glance: Thumbnail) -> None:
        self._groups.append(group := int(self._rng.random() * GROUPS))
        self._values.frombytes(glance.rows.reshape(GROUPS, -1)[group].tobytes())
        if not glance.torn:
            self._picker.offer(glance)

    def glimpses(self) -> list[Picture]:
        return [one.picture for one in self._picker.spread]

    def observation(self) -> "LatticeObservation":
        from vidsep.fitting.observing.lattice.observation import LatticeObservation

        values = np.frombuffer(self._values, np.float32).reshape(len(self._groups), -1)
        size = values.shape[1]
        rows = np.array(self._groups, np.int32)[:, None] * size + np.arange(size)
        # The frames go with the observation, so that they are freed before more are read.
        keyframes, self._picker = self._picker.keyframes(), KeyframePicker(self._rng)
        return LatticeObservation(self._lattice, self._first_index, keyframes, rows, values)
