"""heatmap.png: where the tracks spent their time, over the empty scene, with a scale below."""

from collections.abc import Iterable
from math import pi

import cv2
import numpy as np

from vidsep.outputs.drawing import Pen, Plan
from vidsep.tracking.pace import Pace
from vidsep.tracking.positions import TrackedFrame

_LEAST_SPREAD = 1 / 160  # of the picture's longer side, so that a speck's path shows
_SOLID_FROM = 0.25  # of the colour scale; less time than this lets more of the scene through
_OPACITY = 0.85
_SCENE_SHADE = 0.75  # of its own brightness, in grey, so that every colour shows on it
_UNITS = ((3 * 3600, 3600, "h"), (300, 60, "min"), (0, 1, "s"))  # from this many seconds on


def draw_heat_map(
    frames: Iterable[TrackedFrame], fps: float, scene: np.ndarray, plan: Plan
) -> np.ndarray:
    """`scene` is 8-bit RGB. Colours follow the square root of time, or one rest would hide all."""
    seconds = time_near(frames, fps, scene.shape[:2])
    most = float(seconds.max())
    levels = np.sqrt(np.maximum(seconds, 0) / (most or 1))
    grey = cv2.cvtColor(scene, cv2.COLOR_RGB2GRAY)[..., None] * np.float32(_SCENE_SHADE)
    cover = _OPACITY * np.minimum(levels / _SOLID_FROM, 1)[..., None]
    pen = Pen((grey + cover * (_coloured(levels) - grey)).astype(np.uint8))
    pen.plan(plan)
    return np.vstack([pen.picture, _scale(pen, most)])


def time_near(frames: Iterable[TrackedFrame], fps: float, shape: tuple[int, ...]) -> np.ndarray:
    """Each pixel's seconds with an animal on it. One that is half its size away counts for 0.6."""
    seconds, pace = np.zeros(shape), Pace(fps)
    sizes = total = 0.0

    def add(frame: TrackedFrame, until: float) -> None:
        nonlocal sizes, total
        for one in frame.positions:
            y, x = min(max(round(one.y), 0), shape[0] - 1), min(max(round(one.x), 0), shape[1] - 1)
            seconds[y, x] += until - frame.time
            sizes, total = sizes + one.size, total + 1

    last = TrackedFrame(0, 0.0, [])
    for frame in frames:
        add(last, frame.time - pace.pause_before(frame.index, frame.time))
        last = frame
    add(last, last.time + 1 / fps)
    spread = max(sizes / (total or 1) / 2, _LEAST_SPREAD * max(shape))
    blurred = cv2.GaussianBlur(
        seconds.astype(np.float32), (0, 0), spread, borderType=cv2.BORDER_CONSTANT
    )
    return blurred * np.float32(2 * pi * spread**2)


def _coloured(levels: np.ndarray) -> np.ndarray:
    return cv2.applyColorMap(np.rint(255 * levels).astype(np.uint8), cv2.COLORMAP_TURBO)[..., ::-1]


def _scale(above: Pen, most: float) -> np.ndarray:
    """A colour bar, with the times below it."""
    width = above.picture.shape[1]
    size, unit = next((size, unit) for least, size, unit in _UNITS if most >= least)
    room, line = above.text_size("0.000 min")
    pen = Pen(np.full((4 * line + 4, width, 3), 255, np.uint8), side=max(above.picture.shape))
    margin = min(line, width // 4)
    length = width - 2 * margin
    pen.picture[line // 2 : 2 * line, margin : -margin or None] = _coloured(
        np.linspace(0, 1, length)[None]
    )
    for share in np.linspace(0, 1, 5 if length > 6 * room else 3 if length > 3 * room else 2):
        x = margin + round(share * (length - 1))
        pen.picture[2 * line : 2 * line + line // 3, x] = 0
        text = f"{float(f'{most * share**2 / size:.3g}'):g} {unit}"
        pen.text(text, x - round(share * pen.text_size(text)[0]), 3 * line + line // 2 + 1)
    return pen.picture
