"""Tell a camera that pans, zooms or travels from one that is fixed, or only shakes.

A camera can seem to move when something large fills its view. The scene's texture then stays in
place in other frames, as it does in none when the camera has really moved.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from vidsep.camera.course import Course, follow
from vidsep.camera.registration import Landmarks
from vidsep.camera.warps import SAME_VIEW, reach
from vidsep.core.filters import soften
from vidsep.core.grid import Grid
from vidsep.core.levels import measure_levels
from vidsep.core.pixels import Picture, shrink
from vidsep.core.texture import SAME, correlations, is_widespread, textures
from vidsep.fitting.completion.filling import fill_holes
from vidsep.fitting.observing.lattice.thumbnails import Lattice

_GLIMPSES, _MOST_JOINED = 25, 200
_SMALLEST_SIDE = 48  # patches: a smaller picture has too few corners
_FAINTEST = 2.0  # levels of detail that count as texture
_BARE = 0.08  # of the blocks: with fewer textured, no motion can be measured
_IN_PLACE = 0.2  # of the textured blocks. A followed subject, or captions, keep half of that
_TRAVEL, _FAR = 0.04, 0.2  # of the picture's length: more than a tripod slips; beyond any shake
_RIGID = 0.2  # of its texture, at the least, a scene keeps from one keyframe to the next
_STEADY = 25  # frames: shake is over sooner
_CHANCE, _OFTEN = 0.1, 0.25  # of the pairs of pictures


@dataclass(frozen=True)
class Glimpses:
    """A few frames from all over a stretch of footage."""

    grid: Grid
    usable: np.ndarray  # by cell
    indexes: np.ndarray
    lumas: np.ndarray  # (n, rows, columns): the first plane, by patch and in levels

    @classmethod
    def of(cls, pictures: list[Picture], lattice: Lattice) -> "Glimpses":
        pictures = pictures[:: len(pictures) // _GLIMPSES + 1]
        samples = np.array([one.planes[0][lattice.pixels][lattice.usable] for one in pictures])
        grid = Grid(lattice.format, measure_levels(lattice.format, samples))
        usable = grid.usable(lattice.ignored)
        known = grid.patches(usable[None].astype(np.float32))[0] == 1
        small = np.array([shrink(one.planes[0], (grid.patch,) * 2) for one in pictures], np.float32)
        small = (small - np.float32(grid.black[0])) * np.float32(grid.plane_gain)
        lumas = np.array([fill_holes(one, known) for one in small])
        return cls(grid, usable, np.array([one.index for one in pictures]), lumas)

    def joined(self, later: "Glimpses") -> "Glimpses":
        some = slice(None, None, 2 if len(self.indexes) > _MOST_JOINED else 1)
        indexes = np.concatenate([self.indexes[some], later.indexes])
        return replace(self, indexes=indexes, lumas=np.concatenate([self.lumas[some], later.lumas]))

    def may_move(self) -> bool:
        """A cheap first look, which spares a fixed camera's frames from being followed."""
        return _may_move(self.lumas)

    def show_motion(self) -> bool:
        """Whether these frames alone show beyond doubt that the camera moves."""
        course = follow(self.lumas, np.ones(self.lumas.shape[1:], bool))
        return _moves(course, 1, np.arange(len(course)), self.lumas)

    def bear_out(self, first_index: int, course: Course) -> bool:
        """Whether the camera really moves in the shot that starts there."""
        own = np.flatnonzero(np.isin(self.indexes - first_index, np.arange(len(course))))
        own = own[:: len(own) // _GLIMPSES + 1]
        frames = self.indexes[own] - first_index
        return _moves(course, min(_STEADY, len(course) // 3), frames, self.lumas[own])


def _may_move(lumas: np.ndarray) -> bool:
    textured, in_place = _compare(lumas)
    count = len(textured)
    if min(lumas.shape[1:]) < _SMALLEST_SIDE or count < 3:
        return False
    apart = np.abs(np.subtract.outer(*[np.arange(count)] * 2)) >= max(count // 6, 1)
    stays = not _has_spell(~(in_place & apart).any(axis=1)) and in_place[apart].mean() > _OFTEN
    # Any one picture may be blurred, or mostly hidden.
    references = count // 2, count // 4, 3 * count // 4
    return not (stays or any(_only_shakes(lumas[textured], one) for one in references))


def _moves(course: Course, steady: int, frames: np.ndarray, lumas: np.ndarray) -> bool:
    """`lumas` are of those `frames` of the course."""
    travel = course.travel(steady)
    if travel < _TRAVEL or len(course.lost) > (1 - _OFTEN) * len(course):
        return False
    if np.quantile(course.rigidity or [0], 1 - _OFTEN) < _RIGID:  # water flows, and changes
        return False
    if len(frames) < 3:
        return travel > _FAR
    textured, in_place = _compare(lumas)
    poses = [course.pose(int(frame)) for frame in frames[textured]]
    belied = [
        in_place[a, b]
        for a, b in combinations(range(len(poses)), 2)
        if reach(poses[b] @ np.linalg.inv(poses[a]), course.shape) > _TRAVEL
    ]
    if belied and np.mean(belied) > _CHANCE:
        return False
    return _may_move(lumas) and bool(travel > _FAR or in_place.mean() < 2 * _OFTEN)


def _compare(lumas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which pictures have texture, and for each pair of those, whether it is in place."""
    softened = textures(np.array([soften(one) for one in lumas]), _FAINTEST / 2)  # grain is none
    own = np.einsum("...i,...i->...", softened, softened) > SAME
    textured = np.flatnonzero((own.mean(axis=(0, 1)) >= _BARE) & is_widespread(own))
    kept = np.count_nonzero(correlations(textures(lumas, _FAINTEST)) > SAME, axis=(0, 1))
    kept = kept[textured][:, textured]
    return textured, kept >= _IN_PLACE * np.minimum.outer(kept.diagonal(), kept.diagonal())


def _only_shakes(lumas: np.ndarray, reference: int) -> bool:
    """Whether all can be registered to one, and lie round one place that does not drift."""
    landmarks = Landmarks(lumas[reference], np.ones(lumas.shape[1:], bool))
    matches = [landmarks.find(luma, SAME_VIEW) or landmarks.search(luma) for luma in lumas]
    poses = np.array([match.homography for match in matches if match])
    if len(poses) < 2 * len(lumas) / 3:
        return False
    usual, early, late = (
        np.median(some, axis=0) for some in (poses, *np.array_split(poses, 3)[::2])
    )
    back, shape = np.linalg.inv(usual), lumas.shape[1:]
    away = np.array(
        [reach(match.homography @ back, shape) if match else np.inf for match in matches]
    )
    drift = reach(late @ np.linalg.inv(early), shape)
    return max(drift, np.median(away)) < _TRAVEL and not _has_spell(away > 2 * _TRAVEL)


def _has_spell(marks: np.ndarray) -> bool:
    return bool((marks[2:] & marks[1:-1] & marks[:-2]).any())
