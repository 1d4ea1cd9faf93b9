"""overlay.mp4: the input with outlines, ids and short trails."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.progress import Progress
from vidsep.core.threads import map_ahead
from vidsep.media import Picture, PixelFormat, Planes, VideoWriter
from vidsep.outputs.drawing import MOST_LABELS, WHITE, Pen, Plan, colour_of, for_display
from vidsep.outputs.footage import Footage
from vidsep.tracking.matching import Nearby
from vidsep.tracking.pace import Pace
from vidsep.tracking.positions import Position, TrackedFrame

DRAWING = "Drawing the overlay"
_TRAIL = 1.5  # seconds of each path that stay in view...
_TRAIL_FRAMES = (8, 100)  # ...within these numbers of frames


class _Scene(NamedTuple):
    picture: Picture
    outlines: Sequence[np.ndarray]
    positions: list[Position]
    trails: dict[int, list[tuple[float, float]]]


def write_overlay(
    path: Path,
    footage: Footage,
    frames: Iterable[tuple[Picture, Sequence[np.ndarray], TrackedFrame]],
    plan: Plan,
    jobs: int,
    progress: Progress,
) -> list[str]:
    """Takes each frame's picture, outlines and positions. Returns the video's warnings."""
    own = footage.format
    rgb = PixelFormat(own.width, own.height, "rgb", np.dtype(np.uint8), own.sample_aspect)

    def draw(scene: _Scene) -> tuple[Planes, float]:
        pen = Pen(for_display(footage, own.to_image(scene.picture.planes)))
        pen.plan(plan)
        _draw_individuals(pen, scene)
        return tuple(cv2.split(pen.picture)), scene.picture.time - footage.first_time

    progress(DRAWING, 0, footage.frames)
    with (
        VideoWriter(path, rgb, fps=footage.fps) as video,
        closing(map_ahead(draw, _with_trails(frames, footage.fps), jobs, jobs)) as drawn,
    ):
        for done, (planes, time) in enumerate(drawn, start=1):
            video.write(planes, time)
            progress(DRAWING, done, footage.frames)
    return video.warnings


def _with_trails(
    frames: Iterable[tuple[Picture, Sequence[np.ndarray], TrackedFrame]], fps: float
) -> Iterator[_Scene]:
    length = int(np.clip(round(_TRAIL * fps), *_TRAIL_FRAMES))
    trails: dict[int, deque[tuple[float, float]]] = {}
    pace = Pace(fps)
    for picture, outlines, tracked in frames:
        if pace.pause_before(picture.index, picture.time):
            trails = {}
        trails = {one.id: trails.get(one.id) or deque(maxlen=length) for one in tracked.positions}
        for one in tracked.positions:
            trails[one.id].append((one.x, one.y))
        copies = {number: list(trail) for number, trail in trails.items()}
        yield _Scene(picture, outlines, tracked.positions, copies)


def _draw_individuals(pen: Pen, scene: _Scene) -> None:
    """An outline has the colour of the one individual in it, or else is white."""
    nearby = Nearby((one.x, one.y, one) for one in scene.positions)
    for outline in scene.outlines:
        x, y, width, height = cv2.boundingRect(outline)
        near = nearby.within(x + width / 2, y + height / 2, max(width, height) / 2 + 1)
        # By the hull, since the centre of a bent body lies outside it.
        hull = cv2.convexHull(outline)
        inside = [one for one in near if cv2.pointPolygonTest(hull, (one.x, one.y), True) > -1]
        pen.outline(outline, colour_of(inside[0].id) if len(inside) == 1 else WHITE)
    for number, trail in scene.trails.items():
        pen.path(trail, colour_of(number))
    if len(scene.positions) <= MOST_LABELS:
        for one in scene.positions:
            pen.dot(one.x, one.y, colour_of(one.id), filled=one.seen)
            pen.label(str(one.id), one.x, one.y, colour_of(one.id))
