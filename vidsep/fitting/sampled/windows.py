"""Cut a stream of samples into windows, each of bounded size."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.fitting.sampled.draws import Draw, Sampler

_SHORTEST_WINDOW, _LONGEST_WINDOW = 24, 20_000  # frames
_LATER_WINDOWS = 4  # to each `absorb_after`: how finely the absorbing is timed
# The paper's cap of O(r) observations a row, in samples a pixel. Large pictures get the least.
_MOST_A_PIXEL, _LEAST_A_PIXEL = 64, 8
_MOST_SAMPLES = 24_000_000  # in a window: 400 MB while it is solved
_LEAST_A_FRAME = 400  # samples that the cap leaves a frame, for its time factor
_SLACK = 1.5  # times the cap may be held, so that thinning is seldom
_NOISE_FRAMES, _FEWEST_NOISE_FRAMES = 48, 8
_NOISE_FRAME_BYTES = 300_000_000


class SampleWindow:
    """Each frame's samples, thinned evenly once a pixel has more than it needs.

    `noise_frames` are a few whole frames, on which the masks' noise is measured. The background
    must not depend on them.
    """

    def __init__(self, sampler: Sampler, first_index: int, starts_shot: bool) -> None:
        self.first_index, self.starts_shot = first_index, starts_shot
        self.times = array("d")
        self.torn: list[int] = []  # counted from the window's first frame
        self.drawn = 0  # samples, before thinning
        self.noise_frames: list[Picture] = []
        self._sampler, self._share = sampler, 1.0
        self._samples: list[tuple[np.ndarray, np.ndarray]] = []
        self._rng = np.random.default_rng([sampler.seed, first_index, 1])

    def add(self, draw: Draw) -> None:
        picture, places = draw.picture, draw.places
        if draw.torn:
            self.torn.append(len(self.times))
        self.times.append(picture.time)
        self.drawn += len(places)
        if self._share < 1:
            places = places.compress(self._sampler.within(places, picture.index, self._share))
        self._samples.append((places.astype(np.int32), self._sampler.read(picture, places)))
        if self._share > _SLACK * self._allowed_share():
            self._thin()
        self._offer(picture)

    def take_samples(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Hand over each frame's places and (planes, places) values."""
        if self._share > self._allowed_share():
            self._thin()
        samples, self._samples = self._samples, []
        return samples

    def _allowed_share(self) -> float:
        rate, pixels = self._sampler.rate, self._sampler.pixels
        cap = min(max(_MOST_SAMPLES / pixels, _LEAST_A_PIXEL), _MOST_A_PIXEL)
        return max(cap / len(self.times), _LEAST_A_FRAME / pixels) / rate

    def _thin(self) -> None:
        self._share = self._allowed_share()
        for frame, (places, values) in enumerate(self._samples):
            kept = self._sampler.within(places, self.first_index + frame, self._share)
            self._samples[frame] = places.compress(kept), values.compress(kept, axis=1)

    def _offer(self, picture: Picture) -> None:
        """Reservoir sampling: every frame is as likely to be kept."""
        fitting = _NOISE_FRAME_BYTES // sum(plane.nbytes for plane in picture.planes)
        room = min(max(fitting, _FEWEST_NOISE_FRAMES), _NOISE_FRAMES)
        if len(self.noise_frames) < room:
            self.noise_frames.append(picture)
        elif (place := int(self._rng.random() * len(self.times))) < room:
            self.noise_frames[place] = picture


def split_into_windows(
    draws: Iterable[Draw], sampler: Sampler, absorb_after: float
) -> Iterator[SampleWindow]:
    """A shot's first window lasts `absorb_after`, to see behind whatever rests for less."""
    window = None
    for draw in draws:
        if window is not None and _ends(window, draw, absorb_after):
            yield window
            window = SampleWindow(sampler, draw.picture.index, draw.starts_shot)
        window = window or SampleWindow(sampler, draw.picture.index, True)
        window.add(draw)
    if window is not None:
        yield window


def _ends(window: SampleWindow, following: Draw, absorb_after: float) -> bool:
    if following.starts_shot or following.torn:  # a window begins with a sound frame
        return following.starts_shot
    duration = absorb_after if window.starts_shot else absorb_after / _LATER_WINDOWS
    is_over = following.picture.time - window.times[0] >= duration
    return len(window.times) >= (_SHORTEST_WINDOW if is_over else _LONGEST_WINDOW)
