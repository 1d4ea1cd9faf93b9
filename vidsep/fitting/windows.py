"""Cut a stream of frames into windows. Each keeps a few frames whole, and a sample of all."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from vidsep.fitting.picker import KeyframePicker
from vidsep.fitting.thumbnails import GROUPS, Thumbnail

_SHORTEST_WINDOW = 24  # frames
_LONGEST_WINDOW = 20_000  # frames: their samples take the solver about 200 MB
_LATER_WINDOWS = 4  # to each `absorb_after`: how finely the absorbing is timed


@dataclass
class Window:
    first_index: int
    starts_shot: bool
    times: array = field(default_factory=lambda: array("d"))
    groups: array = field(default_factory=lambda: array("B"))  # of rows, by frame
    samples: array = field(default_factory=lambda: array("f"))  # each frame's group in turn
    torn: list[int] = field(default_factory=list)  # counted from the window's first frame
    keyframes: list[Thumbnail] = field(default_factory=list)

    def add(self, thumbnail: Thumbnail, group: int) -> None:
        if thumbnail.torn:
            self.torn.append(len(self.times))
        self.times.append(thumbnail.picture.time)
        self.groups.append(group)
        self.samples.frombytes(thumbnail.rows.reshape(GROUPS, -1)[group].tobytes())

    def sampled(self) -> tuple[np.ndarray, np.ndarray]:
        """Which rows of the matrix each frame gave, and their values: both (frames, samples)."""
        values = np.frombuffer(self.samples, np.float32).reshape(len(self.times), -1)
        size = values.shape[1]
        return np.array(self.groups, np.int32)[:, None] * size + np.arange(size), values


def split_into_windows(
    thumbnails: Iterable[Thumbnail], absorb_after: float, rng: np.random.Generator
) -> Iterator[Window]:
    """A shot's first window lasts `absorb_after`: it has no earlier scene to go by, and must
    see behind whatever rests for less. Later ones are shorter.
    """
    window, picker = None, KeyframePicker(rng)
    for thumbnail in thumbnails:
        picture = thumbnail.picture
        if window is not None and _ends(window, thumbnail, absorb_after):
            window.keyframes, picker = picker.keyframes(), KeyframePicker(rng)
            yield window
            window = Window(picture.index, thumbnail.starts_shot)
        window = window or Window(picture.index, True)
        window.add(thumbnail, int(rng.random() * GROUPS))
        if not thumbnail.torn:
            picker.offer(thumbnail)
    if window is not None:
        window.keyframes, picker = picker.keyframes(), KeyframePicker(rng)
        yield window


def _ends(window: Window, following: Thumbnail, absorb_after: float) -> bool:
    if following.starts_shot or following.torn:  # a window begins with a sound frame
        return following.starts_shot
    duration = absorb_after if window.starts_shot else absorb_after / _LATER_WINDOWS
    is_over = following.picture.time - window.times[0] >= duration
    return len(window.times) >= (_SHORTEST_WINDOW if is_over else _LONGEST_WINDOW)
