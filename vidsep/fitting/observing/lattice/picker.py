"""Choose, as the frames go by, the few that are kept whole."""

from itertools import pairwise

import numpy as np

from vidsep.fitting.observing.lattice.diverse import Diverse
from vidsep.fitting.observing.lattice.thumbnails import Thumbnail

KEYFRAMES = 48  # spread over time: several to each unknown of a pixel's row
_GLIMPSES = 6
_LIGHTS = 14
_KEYFRAME_BYTES = 400_000_000
_FEWEST_KEYFRAMES = 12


class KeyframePicker:
    """Keeps frames spread over a stream of unknown length, in bounded memory.

    One frame is drawn at random from each stretch, so that no periodic motion looks still. When
    there are too many, stretches merge in pairs. A *glimpse* is a frame between them that shows,
    at rest, something that its neighbours do not: perhaps the scene, uncovered for a moment.
    A brief light, such as a flash, is kept for being unlike all the others.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._room = 2 * KEYFRAMES
        self._stretch, self._seen, self._next = 1, 0, 0
        self.spread: list[Thumbnail] = []
        self._ends: list[Thumbnail] = []
        self._at_rest: np.ndarray | None = None
        self._candidate: tuple[int, Thumbnail] | None = None
        self._glimpses: list[tuple[int, Thumbnail]] = []
        self._lights = Diverse[Thumbnail](_LIGHTS)

    def offer(self, thumbnail: Thumbnail) -> None:
        if not self._ends:
            fitting = _KEYFRAME_BYTES // sum(plane.nbytes for plane in thumbnail.picture.planes)
            self._room = min(self._room, max(fitting, _FEWEST_KEYFRAMES)) // 2 * 2
            self._lights = Diverse(min(_LIGHTS, self._room // 4))
        self._lights.offer(thumbnail, thumbnail.rows)
        self._ends = [self._ends[0] if self._ends else thumbnail, thumbnail]
        if self._seen == self._next:
            self._keep(thumbnail)
        elif self._seen % 2:
            self._consider(thumbnail)
        self._seen += 1

    def keyframes(self) -> list[Thumbnail]:
        count = min(len(self.spread), KEYFRAMES - 2 if self._seen > KEYFRAMES else KEYFRAMES)
        places = np.linspace(0, len(self.spread) - 1, count).round().astype(int)
        self._thin_to(places)
        chosen = self.spread + self._ends + [thumbnail for _, thumbnail in self._glimpses]
        chosen += self._lights.unlike([thumbnail.rows for thumbnail in chosen])
        by_index = {thumbnail.picture.index: thumbnail for thumbnail in chosen}
        return [by_index[index] for index in sorted(by_index)]

    def _consider(self, thumbnail: Thumbnail) -> None:
        """Hold the frame of this stretch in which the most has changed and come to rest again."""
        best = self._candidate[0] if self._candidate else 0
        changed = thumbnail.differs(self.spread[-1].settled)
        if self._at_rest is not None:
            changed &= self._at_rest
        # The first count spares most frames the search for motion.
        if (
            np.count_nonzero(changed) > best
            and (score := np.count_nonzero(changed & ~thumbnail.moving)) > best
        ):
            self._candidate = int(score), thumbnail

    def _weigh_glimpse(self, thumbnail: Thumbnail, before: Thumbnail, after: Thumbnail) -> None:
        brief = thumbnail.differs(before.settled) & ~thumbnail.moving
        brief &= np.abs(after.settled - before.settled) <= thumbnail.tolerance
        # Only solid areas: noise and foliage differ sample by sample.
        score = np.count_nonzero(brief[1:, 1:] & brief[:-1, 1:] & brief[1:, :-1] & brief[:-1, :-1])
        if score:
            self._glimpses.append((int(score), thumbnail))
            self._glimpses.sort(key=lambda glimpse: -glimpse[0])
            del self._glimpses[min(_GLIMPSES, self._room // 6) :]

    def _keep(self, thumbnail: Thumbnail) -> None:
        thumbnail.settled = thumbnail.luma
        if self.spread:
            before = self.spread[-1]
            thumbnail.settled = np.where(thumbnail.moving, before.settled, thumbnail.luma)
            self._at_rest = np.abs(thumbnail.settled - before.settled) <= thumbnail.tolerance
        if self._candidate:
            self._weigh_glimpse(self._candidate[1], before, thumbnail)
            self._candidate = None
        self.spread.append(thumbnail)
        if len(self.spread) == self._room:
            pairs = np.arange(0, self._room, 2)
            self._thin_to(pairs + self._rng.integers(2, size=len(pairs)))
            self._stretch *= 2
        self._next = len(self.spread) * self._stretch + int(self._rng.integers(self._stretch))

    def _thin_to(self, places: np.ndarray) -> None:
        for before, after in pairwise(places):
            for dropped in self.spread[before + 1 : after]:
                self._weigh_glimpse(dropped, self.spread[before], self.spread[after])
        self.spread = [self.spread[place] for place in places]
