"""The first pass under `--sample-rate`: windows of samples, in place of windows of keyframes."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from vidsep.core.pixels import Picture, PixelFormat, Planes
from vidsep.core.settings import Settings
from vidsep.fitting.sampled.breaks import Breaks
from vidsep.fitting.sampled.draws import Sampler
from vidsep.fitting.sampled.windows import SampleWindow, split_into_windows

if TYPE_CHECKING:
    from vidsep.core.threads import Workers
    from vidsep.fitting.fitter import WindowFit
    from vidsep.model.background import Model

_ENOUGH_A_PIXEL = 5  # samples: under 1% of the pixels then have none
_ENOUGH_A_FRAME = 32  # samples: several for each unknown of its time factor


class SampledPass:
    fitter_module = "vidsep.fitting.sampled.fitter"

    def __init__(
        self,
        format: PixelFormat,
        rate: float,
        settings: Settings,
        ignored: np.ndarray | None,
        plate: Planes | None,
        saved: "Model | None" = None,
    ) -> None:
        self._sampler = Sampler(format, rate, settings.seed)
        self._settings, self._ignored, self._plate, self._saved = settings, ignored, plate, saved
        self._thinnest: tuple[int, float] | None = None  # the frames and the start of a window

    def windows(self, pictures: Iterable[Picture]) -> Iterator[SampleWindow]:
        draws = Breaks(self._sampler, self._ignored).mark(map(self._sampler.draw, pictures))
        return split_into_windows(draws, self._sampler, self._settings.absorb_after)

    def fits(
        self, windows: Iterable[SampleWindow], workers: "Workers"
    ) -> Iterator[tuple[SampleWindow, "WindowFit"]]:
        from vidsep.fitting.sampled.fitter import SampledFitter  # late: it needs numba
        from vidsep.fitting.time_factors import SolverOptions

        settings = self._settings
        options = SolverOptions(settings.rank, settings.solver, settings.seed)
        fitter = SampledFitter(
            self._sampler, options, self._ignored, self._plate, settings.absorb_after, workers,
            self._saved,
        )  # fmt: skip
        for window in windows:
            fit = fitter.fit(window)
            if window.starts_shot and not fit.used_plate:  # the others have a scene to go by
                own = int(np.count_nonzero(~fit.bad)), window.times[0]
                self._thinnest = min(self._thinnest or own, own)
            yield window, fit

    def warnings(self) -> list[str]:
        """Whether the rate was too low, and what would do."""
        rate, pixels = self._sampler.rate, self._sampler.pixels
        frames, start = self._thinnest or (math.inf, 0.0)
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
