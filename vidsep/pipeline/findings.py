"""Put what the fit noticed into warnings that name the times."""

from collections.abc import Sequence

import numpy as np

from vidsep.fitting.diagnostics import CONSTANT

_MISFIT = 0.65  # of the picture: more than a close object usually covers
_SHORTEST_MISFIT = 3  # frames
_NAMED = 4  # spells; the others are counted


class Findings:
    def __init__(self) -> None:
        self._windows = 0
        self._problems: dict[str, list[float]] = {}
        self._bad: list[tuple[float, float]] = []
        self._bad_frames = 0
        self._misfits: list[tuple[float, float]] = []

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
        return lines


def _spells(times: Sequence[float], marked: np.ndarray, shortest: int) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [(times[first], times[end - 1]) for first, end in edges if end - first >= shortest]


def _named(spells: list[tuple[float, float]]) -> str:
    names = [f"{a:.2f} s" if a == b else f"{a:.2f} to {b:.2f} s" for a, b in spells[:_NAMED]]
    more = len(spells) - _NAMED
    return ", ".join(names) + (f" and {more} more" if more > 0 else "")
