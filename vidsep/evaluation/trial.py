"""Run every method on one sequence, and score it."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from statistics import fmean
from typing import Any

import numpy as np

from vidsep.core.errors import VidsepError
from vidsep.core.progress import Progress, silent
from vidsep.core.settings import Settings, available_cores
from vidsep.evaluation import sheet
from vidsep.evaluation.background_metrics import luma, psnr
from vidsep.evaluation.baselines import BASELINES, LIVE, live, opencv_with, spread, with_live
from vidsep.evaluation.datasets import Sequence
from vidsep.evaluation.results import Row
from vidsep.evaluation.scorer import Scored, Scorer
from vidsep.evaluation.spool import Spool, spool
from vidsep.evaluation.truth import find_truth, report_unmatched, survey
from vidsep.pipeline.clip import FittedClip
from vidsep.pipeline.entry import fit_source
from vidsep.pipeline.layers import Layers
from vidsep.pipeline.opening import open_input

_COMPARED_BACKGROUNDS = 10
_WARM_UP_FRAMES = 8
_LIVE_WARM_UP_FRAMES = 16  # its first fit is done by then
_RESIDUAL_GAIN = 3


@dataclass(frozen=True)
class Plan:
    settings: Settings
    sweep: list[float]
    baselines: list[str]


class Trial:
    """Making one checks the sequence's files; `run` does the work."""

    scorer: Scorer  # made after the first fit, which finds the frames and their levels

    def __init__(self, sequence: Sequence, plan: Plan, progress: Progress) -> None:
        self.name, self.plan, self.progress = sequence.name, plan, progress
        frames = sequence.frames()
        self.footage = list(frames.values()) or sequence.footage
        self.jobs = plan.settings.jobs or available_cores()
        self.source = open_input(self.footage, plan.settings)
        self.truth = find_truth(sequence, frames)
        self.warnings = self.truth.warnings
        self._stage("reading the ground truth", 0, None)
        self.areas = survey(
            self.truth, sequence, (self.source.format.height, self.source.format.width)
        )

    def run(self) -> tuple[list[Row], bytes]:
        """A row for each method, and the sheet."""
        main, sweep, frame_rows = self._vidsep_at_every_rate()
        baselines = [self._baseline(name) for name in with_live(self.plan.baselines)]
        compared = [main, *baselines]
        rows = [*frame_rows, [one.background for one in compared], [one.mask for one in compared]]
        picture = sheet.compose(self.name, rows, with_key=bool(self.scorer.masks))
        return [one.row for one in (main, *sweep, *baselines)], picture

    def _stage(self, stage: str, done: int, total: int | None) -> None:
        self.progress(f"{self.name}: {stage}", done, total)

    def _warm_up(self, settings: Settings) -> None:
        """Load or compile the kernels that this picture and these settings need, off the clock."""
        times = [picture.time for picture in islice(self.source.pictures(), _WARM_UP_FRAMES + 1)]
        with suppress(VidsepError):  # the real run reports it, if it is more than too few frames
            first_frames = replace(settings, start=None, end=max(times, default=0))
            list(fit_source(self.footage, first_frames, silent).map(lambda frame: None))

    def _fit(self, method: str, **changed: Any) -> tuple[FittedClip, float]:
        def progress(stage: str, done: int, total: int | None) -> None:
            self._stage(f"{method}: {stage}", done, total)

        settings = replace(self.plan.settings, **changed)
        self._warm_up(settings)
        started = time.perf_counter()
        result = fit_source(self.footage, settings, progress)
        return result, time.perf_counter() - started

    def _vidsep(self, method: str, result: FittedClip, seconds: float) -> Scored:
        with spool() as kept:
            started = time.perf_counter()
            masks = result.map(lambda frame: (frame.index, frame.mask))
            for done, (index, mask) in enumerate(masks, start=1):
                self.scorer.keep(kept, index, mask)
                self._stage(f"{method}: masks", done, len(result))
            seconds += time.perf_counter() - started
            scored = self.scorer.score(method, kept, result.plate, seconds)
        scored.row.update(sample_rate=float(result.sample_rate), rank=int(result.rank))
        lines = (line.removeprefix(f"{self.source.name}: ") for line in result.warnings)
        self.warnings += [line for line in lines if line not in self.warnings]
        return scored

    def _vidsep_at_every_rate(self) -> tuple[Scored, list[Scored], list[list[sheet.Tile]]]:
        result, seconds = self._fit("vidsep")
        self.scorer = Scorer(self.name, self.truth, self.areas, result)
        self._explain_missing_masks()
        main = self._vidsep("vidsep", result, seconds)
        tiles = list(self._frame_rows(result, main))
        rates = {*self.plan.sweep} if self.scorer.masks else {*self.plan.sweep, 1.0}
        sweep: list[Scored] = []
        with spool() as sampled, spool() as full:
            if 1.0 in rates:
                self._hold_backgrounds(result, sampled)
            for rate in sorted(rates, reverse=True):  # the reference, if any, comes first
                del result
                method = f"vidsep p={rate:g}"
                result, seconds = self._fit(method, sample_rate=rate)
                sweep.insert(0, self._vidsep(method, result, seconds))
                if rate == 1.0:
                    self._hold_backgrounds(result, full)
                    main.row["psnr_to_full"] = self._psnr(sampled, full)
                elif 1.0 in rates:
                    self._hold_backgrounds(result, sampled)
                    sweep[0].row["psnr_to_full"] = self._psnr(sampled, full)
        return main, sweep, tiles

    def _hold_backgrounds(self, result: FittedClip, held: Spool) -> None:
        for index in spread(result.indexes, _COMPARED_BACKGROUNDS):
            held[index] = luma(self.scorer.scaled(result.frame(index).background))

    def _psnr(self, a: Spool, b: Spool) -> float:
        indexes = spread(self.scorer.indexes, _COMPARED_BACKGROUNDS)
        return psnr(fmean(np.mean((a[index] - b[index]) ** 2) for index in indexes))

    def _explain_missing_masks(self) -> None:
        masks, scored = self.truth.masks, self.scorer.masks
        if not self.plan.settings.start and self.plan.settings.end is None:
            beyond = [path for index, path in masks.items() if index not in scored]
            self.warnings += report_unmatched(beyond, len(masks))
        if not scored:
            where = " between --start and --end" if masks else ""
            self.warnings.append(f"no true masks were found{where}, so masks are not scored")

    def _frames(self, method: str, wanted: Iterable[int]) -> Iterator[tuple[int, np.ndarray]]:
        wanted, indexes = set(wanted), self.scorer.indexes
        for picture in self.source.pictures(self.plan.settings.start, self.plan.settings.end):
            self._stage(method, picture.index - indexes.start + 1, len(indexes))
            if picture.index in wanted:
                image = self.source.format.to_image(picture.planes)
                yield picture.index, self.scorer.eight_bit(image)

    def _warm_up_live(self) -> None:
        def first_frames(wanted: Iterable[int]) -> Iterator[tuple[int, np.ndarray]]:
            return islice(self._frames(LIVE, wanted), _LIVE_WARM_UP_FRAMES)

        live(first_frames, self.scorer.indexes, lambda index, mask: None)

    def _baseline(self, method: str) -> Scored:
        if method == LIVE:
            self._warm_up_live()
        run = live if method == LIVE else BASELINES[method]
        with spool() as kept, opencv_with(self.jobs):
            started = time.perf_counter()
            frames, keep = partial(self._frames, method), partial(self.scorer.keep, kept)
            background = run(frames, self.scorer.indexes, keep)
            return self.scorer.score(method, kept, background, time.perf_counter() - started)

    def _frame_rows(self, result: FittedClip, scored: Scored) -> Iterator[list[sheet.Tile]]:
        notes = dict.fromkeys(self.scorer.shown, "")
        if counts := scored.counts:
            worst = max(counts, key=lambda index: counts[index].fp + counts[index].fn)
            notes[worst] = " (most errors)"
        for index, note in notes.items():
            yield self._frame_row(result.frame(index), note)

    def _frame_row(self, frame: Layers, note: str) -> list[sheet.Tile]:
        image, background = map(self.scorer.eight_bit, (frame.image, frame.background))
        if self.scorer.masks:
            last = sheet.tile("errors", sheet.errors(frame.mask, self.scorer.labels(frame.index)))
        else:
            residual = np.minimum(_RESIDUAL_GAIN * np.abs(image.astype(int) - background), 255)
            last = sheet.tile(f"residual x{_RESIDUAL_GAIN}", residual.astype(np.uint8))
        return [
            sheet.tile(f"input, frame {frame.index}{note}", image),
            sheet.tile("background", background),
            sheet.tile(
                "foreground", image * (frame.mask[..., None] if image.ndim == 3 else frame.mask)
            ),
            last,
        ]
