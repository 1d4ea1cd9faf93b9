"""Put what the fit noticed into warnings that name the times."""

import math
from collections.abc import Sequence

import numpy as np

from vidsep.fitting.diagnostics import CONSTANT

_MISFIT = 0.65  # of the picture: more than a close object usually covers
_SHORTEST_MISFIT = 3  # frames
_MUCH_GUESSED = 0.01  # of the plate
_ENOUGH_A_PIXEL = 5  # samples: under 1% of the pixels then have none
_ENOUGH_A_FRAME = 32  # samples: several for each unknown of its time factor
_NAMED = 4  # spells; the others are counted


class Findings:
    def __init__(self) -> None:
        self._windows = 0
        self._problems: dict[str, list[float]] = {}
        self._bad: list[tuple[float, float]] = []
        self._bad_frames = 0
        self._misfits: list[tuple[float, float]] = []
        self._lost: list[tuple[float, float]] = []

    def add(
        self, times: Sequence[float], problems: list[str], bad: np.ndarray, misfit: np.ndarray
    ) -> None:
        """Take one window. `bad` and `misfit` are by frame."""
        self._windows += 1
        for problem in problems:
            self._problems.setdefault(problem, []).append(times[0])
        self._bad += _spells(times, bad, 1)
        self._bad_frames += int(bad.sum())
        if not problems:
            self._misfits += _spells(times, misfit > _MISFIT, _SHORTEST_MISFIT)

    def add_moving(self, times: Sequence[float], lost: list[int]) -> None:
        """Take a moving shot, and the frames in which its camera was lost."""
        self._windows += 1
        self._lost += _spells(times, np.isin(np.arange(len(times)), lost), 1)

    def warnings(self) -> list[str]:
        lines = []
        for problem, times in self._problems.items():
            if len(times) == self._windows:
                lines.append(problem)
            elif problem != CONSTANT:  # a still spell in a longer clip is nothing to warn of
                part = f"in {len(times)} of {self._windows} parts, the first from {times[0]:.1f} s"
                lines.append(f"{part}, {problem}")
        if self._bad:
            count = "1 frame" if self._bad_frames == 1 else f"{self._bad_frames} frames"
            lines.append(f"left out {count} as blank or torn, at {_named(self._bad)}")
        if self._misfits:
            lines.append(
                f"the background explains little of the picture at {_named(self._misfits)}: "
                "something fills the view, or the masks are wrong there"
            )
        if self._lost:
            lines.append(
                f"the camera's motion could not be followed at {_named(self._lost)} (a bare wall, "
                "water or a fast pan), so the background and the masks are unreliable there"
            )
        return lines


def moving_camera(fixed_because: str | None) -> str:
    return (
        f"the camera seems to zoom, pan or move, but {fixed_because} takes it as fixed, "
        "so the background and the masks are unreliable"
    )


def too_much_guessed(share: float) -> list[str]:
    if share < _MUCH_GUESSED:
        return []
    return [
        f"{share:.0%} of the plate is a guess from its surroundings: "
        "something stirs there and never leaves, so the scene behind it was not seen"
    ]


def too_few_samples(rate: float, pixels: int, windows: list[tuple[int, float]]) -> list[str]:
    """Whether the rate was too low for windows of these frames and starts, and what would do."""
    frames, start = min(windows, default=(math.inf, 0.0))
    frames = max(frames, 1)
    for_pixels, for_frames = min(_ENOUGH_A_PIXEL / frames, 1), min(_ENOUGH_A_FRAME / pixels, 1)
    if rate >= max(for_pixels, for_frames):
        return []
    if for_pixels >= for_frames:
        lack = (
            f"a pixel gets {rate * frames:.2g} in the {frames} frames from {start:.1f} s, "
            f"and the {100 * (1 - rate) ** frames:.3g}% with none are filled from neighbours"
        )
    else:
        lack = f"a frame gets {rate * pixels:.2g}"
    enough = _rounded_up(max(for_pixels, for_frames))
    return [f"too few samples: {lack}; a sample rate of {enough:g} would do"]


def _rounded_up(value: float) -> float:
    """To two figures."""
    scale = 10 ** (1 - math.floor(math.log10(value)))
    return math.ceil(round(value * scale, 9)) / scale


def _spells(times: Sequence[float], marked: np.ndarray, shortest: int) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [(times[first], times[end - 1]) for first, end in edges if end - first >= shortest]


def _named(spells: list[tuple[float, float]]) -> str:
    names = [f"{a:.2f} s" if a == b else f"{a:.2f} to {b:.2f} s" for a, b in spells[:_NAMED]]
    more = len(spells) - _NAMED
    return ", ".join(names) + (f" and {more} more" if more > 0 else "")
