"""Turn a batch's files, folders and patterns into a list of clips."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

from natsort import natsorted

from vidsep.batches.passed_over import LOOSE_STILL, NOT_FOOTAGE, PassedOver
from vidsep.core.errors import InputError
from vidsep.core.urls import refuse_url
from vidsep.media import (
    files_of_clip,
    is_damaged_tiff,
    is_image_name,
    is_stack,
    is_video_name,
    stills_of_camera,
)
from vidsep.outputs.folder.layout import (
    PASSED_OVER,
    SUMMARY,
    TRACK_BINS,
    TRACK_SUMMARY,
    is_result_name,
)
from vidsep.outputs.report import read_report

_Inputs = Sequence[str | os.PathLike[str]]
_OF_A_BATCH = (SUMMARY, TRACK_SUMMARY, TRACK_BINS, PASSED_OVER)


class Found(NamedTuple):
    clips: list[Path]
    passed_over: PassedOver


def search(
    inputs: _Inputs, out: Path, channel: int | None = None, series: int | None = None
) -> Found:
    """Absolute paths, each clip once, in the order given and in natural order within a folder.

    Of an OME set's files that give one clip with that `channel` and `series`, the first is listed.
    A folder stands for its stills. It comes after the videos and stacks, as damaged TIFFs do.
    An input that gives no clip stays in the list, so that it fails with its own row.
    """
    for given in inputs:
        refuse_url(given)  # a row for it would put its password in the summary
    finder = _Finder(_real(out), channel, series)
    named = [clip for given in inputs for clip in finder.expand(Path(given))]
    clips: dict[Path, Path] = {}
    for clip in finder.with_stills_joined(map(finder.first_file, named)):
        clips.setdefault(_real(clip), _absolute(clip))
    if not clips:
        raise InputError(f"{inputs[0]}: is output of vidsep, which a batch never takes as input")
    return Found(list(clips.values()), finder.passed_over(set(clips)))


def recordings(clips: list[Path]) -> dict[Path, tuple[Path, ...]]:
    """For the first file of each folder, the others. A folder of stills stays by itself."""
    groups: dict[tuple[Path, bool], list[Path]] = defaultdict(list)
    for clip in clips:
        is_part = os.path.isfile(clip)  # noqa: PTH113
        groups[clip.parent if is_part else clip, is_part].append(clip)
    return {first: tuple(later) for first, *later in groups.values()}


def _absolute(path: Path) -> Path:
    return _real(path.parent) / path.name if path.name != ".." else _real(path)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links


def _is_pattern(text: str) -> bool:
    return any(mark in text for mark in "*?[")


def _is_part_of_a_result(path: Path) -> bool:
    return is_result_name(path.name) and read_report(path.parent) is not None


def _are_frames(images: list[Path]) -> bool:
    """As against stacks that were cut short, with perhaps one picture beside them."""
    sound = (path for path in images if not is_damaged_tiff(path))
    return len(list(islice(sound, 2))) >= min(len(images), 2) > 0


class _Finder:
    def __init__(self, out: Path, channel: int | None, series: int | None) -> None:
        self._out, self._choice = out, (channel, series)
        self._first_files: dict[Path, Path] = {}  # by each file of a clip that has several
        self._others: list[Path] = []  # every file met that is no video and no stack
        self._frames: set[Path] = set()  # the stills that some folder stands for

    def _is_clip_file(self, path: Path) -> bool:
        return is_video_name(path) or _real(path) in self._first_files or is_stack(path)

    def first_file(self, clip: Path) -> Path:
        """What stands for the clip, whichever of its files was found."""
        if _real(clip) not in self._first_files and is_image_name(clip):
            files = natsorted(filter(os.path.lexists, files_of_clip(clip, *self._choice)))
            if len(files) > 1:
                first = next(filter(is_stack, files), clip)
                self._first_files.update(dict.fromkeys(map(_real, files), first))
        return self._first_files.get(_real(clip), clip)

    def expand(self, given: Path) -> list[Path]:
        if os.path.lexists(given) or not _is_pattern(str(given)):
            return self._named(given)
        # Folders that exist are taken literally, brackets and all.
        base = next(folder for folder in given.parents if os.path.lexists(folder))
        matches = glob.glob(str(given.relative_to(base)), root_dir=base, recursive=True)  # noqa: PTH207
        clips, others = [], []
        for match in (base / name for name in natsorted(matches)):
            if self._is_output(match, base):
                continue
            if match.is_dir():
                clips += self._in_folder(match)
            elif self._is_clip_file(match):
                clips.append(self.first_file(match))
            else:
                others.append(match)
        return clips + self._clips_among(others) or [given]

    def with_stills_joined(self, clips: Iterable[Path]) -> list[Path]:
        """The shell names a camera's stills one by one. All those of a folder become the folder."""
        clips = list(clips)
        folders = self._folders_of_cameras(clips)
        return [folders.get(clip, clip) for clip in clips]

    def passed_over(self, clips: set[Path]) -> PassedOver:
        taken = clips.union(self._first_files, map(_real, self._frames))
        return {
            _absolute(path): LOOSE_STILL if is_image_name(path) else NOT_FOOTAGE
            for path in self._others
            if _real(path) not in taken and not path.name.endswith(".companion.ome")
        }

    def _named(self, path: Path) -> list[Path]:
        # The shell expands patterns before we see them, so output may be named outright.
        real = _real(path)
        if real.is_relative_to(self._out) and (
            real in (self._out, *(self._out / name for name in _OF_A_BATCH))
            or any(map(read_report, takewhile(lambda p: p != self._out, (real, *real.parents))))
        ):
            return []
        return (os.path.isdir(path) and self._in_folder(path)) or [path]  # noqa: PTH112

    def _in_folder(self, folder: Path) -> list[Path]:
        """The clips below `folder`. Without a video or a stack, its own images are one too."""
        others: list[Path] = []
        clips = list(self._walk(folder, folder, set(), others))
        images = [path for path in others if path.parent == folder and is_image_name(path)]
        if not clips and not read_report(folder) and _are_frames(images):
            self._frames.update(stills_of_camera(folder) or images)
            clips.append(folder)
        return clips + self._clips_among(others)

    def _clips_among(self, others: list[Path]) -> list[Path]:
        """Of files that are no videos or stacks: cameras' stills, and what may have been stacks."""
        self._others += others
        folders = self._folders_of_cameras(others)
        loose = (path for path in others if path not in self._frames)
        return [*filter(is_damaged_tiff, loose), *dict.fromkeys(folders.values())]

    def _folders_of_cameras(self, paths: list[Path]) -> dict[Path, Path]:
        """For each of a camera's stills, its folder, if all the others there are in `paths` too."""
        by_folder = defaultdict(set)
        for path in filter(is_image_name, paths):
            by_folder[path.parent].add(path)
        folders = {}
        for folder, images in by_folder.items():
            if len(images) > 1 and images.issuperset(stills := stills_of_camera(folder)):
                folders.update(dict.fromkeys(stills, folder))
        self._frames.update(folders)
        return folders

    def _walk(
        self, folder: Path, base: Path, visited: set[Path], others: list[Path]
    ) -> Iterator[Path]:
        """The videos and stacks. Other files are added to `others`."""
        if _real(folder) in visited:
            return
        visited.add(_real(folder))
        try:
            entries = natsorted(os.scandir(folder), key=lambda entry: entry.name)
        except OSError:
            yield folder  # fails in its turn, rather than hiding the clips inside
            return
        for entry in entries:
            path = Path(entry)
            if entry.name.startswith(".") or self._is_output(path, base):
                continue
            if os.path.isdir(entry):  # noqa: PTH112
                yield from self._walk(path, base, visited, others)
            elif self._is_clip_file(path):
                yield self.first_file(path)
            else:
                others.append(path)

    def _is_output(self, path: Path, base: Path) -> bool:
        """Whether `path`, found by a search from `base`, is in OUT or in any other result."""
        if _real(path).is_relative_to(self._out) and self._out not in _real(base).parents:
            return True
        return _is_part_of_a_result(path)
