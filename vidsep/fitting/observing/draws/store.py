"""Keep a window's draws, thinned to a bounded number."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.fitting.observing.breaks import WATCHED, mark_breaks
from vidsep.fitting.observing.draws.sampler import Draw, Sampler
from vidsep.fitting.observing.lattice.thumbnails import Lattice

if TYPE_CHECKING:
    from vidsep.fitting.observing.draws.observation import DrawnObservation

# The paper's cap of O(r) observations a row, in samples a pixel. Large pictures get the least.
_MOST_A_PIXEL, _LEAST_A_PIXEL = 64, 8
_MOST_SAMPLES = 24_000_000  # in a window: 400 MB while it is solved
_LEAST_A_FRAME = 400  # samples that the cap leaves a frame, for its time factor
_SLACK = 1.5  # times the cap may be held, so that thinning is seldom
_NOISE_FRAMES, _FEWEST_NOISE_FRAMES = 48, 8
_NOISE_FRAME_BYTES = 300_000_000


class DrawObserver:
    def __init__(self, sampler: Sampler, lattice: Lattice) -> None:
        self._sampler, self._lattice = sampler, lattice

    def glances(self, pictures: Iterable[Picture]) -> Iterator[Draw]:
        sampler = self._sampler
        share = min(WATCHED / (sampler.rate * sampler.pixels), 1)
        watched = sampler.within(np.arange(sampler.pixels), 0, share) & ~sampler.ignored.ravel()
        draws = map(sampler.draw, pictures)
        return mark_breaks(
            sampler.format, ((one, one.places.compress(watched.take(one.places))) for one in draws)
        )

    def new_store(self, first_index: int) -> "DrawStore":
        return DrawStore(self._sampler, self._lattice, first_index)


class DrawStore:
    """Each frame's samples, thinned evenly once a pixel has more than it needs.

    A few frames are kept whole, for the masks' noise. The background must not depend on them.
    """

    def __init__(self, sampler: Sampler, lattice: Lattice, first_index: int) -> None:
        self._sampler, self._lattice, self._first_index = sampler, lattice, first_index
        self._drawn, self._share = 0, 1.0  # samples before thinning, and the share that stays
        self._samples: list[tuple[np.ndarray, np.ndarray]] = []
        self._whole: list[Picture] = []
        self._rng = np.random.default_rng([sampler.seed, first_index, 1])

    def add(self, glance: Draw) -> None:
        picture, places = glance.picture, glance.places
        self._drawn += len(places)
        if self._share < 1:
            places = places.compress(self._sampler.within(places, picture.index, self._share))
        self._samples.append((places.astype(np.int32), self._sampler.read(picture, places)))
        if self._share > _SLACK * self._allowed_share():
            self._thin()
        self._offer(picture)

    def glimpses(self) -> list[Picture]:
        return sorted(self._whole, key=lambda picture: picture.index)

    def observation(self) -> "DrawnObservation":
        from vidsep.fitting.observing.draws.entries import join
        from vidsep.fitting.observing.draws.observation import DrawnObservation

        if self._share > self._allowed_share():
            self._thin()
        entries = join(self._sampler.format, self._samples)
        whole = self.glimpses()
        self._samples, self._whole = [], []
        return DrawnObservation(
            self._sampler, self._lattice, self._first_index, entries, whole, self._drawn
        )

    def _allowed_share(self) -> float:
        rate, pixels = self._sampler.rate, self._sampler.pixels
        cap = min(max(_MOST_SAMPLES / pixels, _LEAST_A_PIXEL), _MOST_A_PIXEL)
        return max(cap / len(self._samples), _LEAST_A_FRAME / pixels) / rate

    def _thin(self) -> None:
        self._share = self._allowed_share()
        for frame, (places, values) in enumerate(self._samples):
            kept = self._sampler.within(places, self._first_index + frame, self._share)
            self._samples[frame] = places.compress(kept), values.compress(kept, axis=1)

    def _offer(self, picture: Picture) -> None:
        """Reservoir sampling: every frame is as likely to be kept."""
        fitting = _NOISE_FRAME_BYTES // sum(plane.nbytes for plane in picture.planes)
        room = min(max(fitting, _FEWEST_NOISE_FRAMES), _NOISE_FRAMES)
        if len(self._whole) < room:
            self._whole.append(picture)
        elif (place := int(self._rng.random() * len(self._samples))) < room:
            self._whole[place] = picture
