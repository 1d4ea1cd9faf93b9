"""Turn a batch's files, folders and patterns into a list of clips."""

import glob
import os
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from natsort import natsorted

from vidsep.core.errors import InputError
from vidsep.core.urls import refuse_url
from vidsep.media import files_of_clip, is_image_name, is_stack, is_video_name
from vidsep.outputs.folder.layout import SUMMARY, is_result_name
from vidsep.outputs.report import read_report


def find_clips(
    inputs: Sequence[str | os.PathLike[str]],
    out: Path,
    channel: int | None = None,
    series: int | None = None,
) -> list[Path]:
    """Absolute paths, each clip once, in the order given and in natural order within a folder.

    Of an OME set's files that give one clip with that `channel` and `series`, the first is listed.
    An input that gives no clip stays in the list, so that it fails with its own row.
    """
    finder = _Finder(_real(out), channel, series)
    clips: dict[Path, Path] = {}
    for given in inputs:
        refuse_url(given)  # a row for it would put its password in the summary
        for clip in map(finder.first_file, finder.expand(Path(given))):
            absolute = _real(clip.parent) / clip.name if clip.name != ".." else _real(clip)
            clips.setdefault(_real(clip), absolute)
    if not clips:
        raise InputError(f"{inputs[0]}: is output of vidsep, which a batch never takes as input")
    return list(clips.values())


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links


def _is_pattern(text: str) -> bool:
    return any(mark in text for mark in "*?[")


def _is_part_of_a_result(path: Path) -> bool:
    return is_result_name(path.name) and read_report(path.parent) is not None


class _Finder:
    def __init__(self, out: Path, channel: int | None, series: int | None) -> None:
        self._out, self._choice = out, (channel, series)
        self._first_files: dict[Path, Path] = {}  # by each file of a clip that has several

    def _is_clip_file(self, path: Path) -> bool:
        return is_video_name(path) or _real(path) in self._first_files or is_stack(path)

    def first_file(self, clip: Path) -> Path:
        """What stands for the clip, whichever of its files was found."""
        if _real(clip) not in self._first_files and is_image_name(clip):
            files = natsorted(filter(os.path.lexists, files_of_clip(clip, *self._choice)))
            if len(files) > 1:
                self._first_files.update(dict.fromkeys(map(_real, files), files[0]))
        return self._first_files.get(_real(clip), clip)

    def expand(self, given: Path) -> list[Path]:
        if os.path.lexists(given) or not _is_pattern(str(given)):
            return self._named(given)
        # Folders that exist are taken literally, brackets and all.
        base = next(folder for folder in given.parents if os.path.lexists(folder))
        matches = glob.glob(str(given.relative_to(base)), root_dir=base, recursive=True)  # noqa: PTH207
        clips = []
        for match in (base / name for name in natsorted(matches)):
            if self._is_output(match, base):
                continue
            if match.is_dir():
                clips += self._in_folder(match)
            elif self._is_clip_file(match):
                clips.append(self.first_file(match))
        return clips or [given]

    def _named(self, path: Path) -> list[Path]:
        # The shell expands patterns before we see them, so output may be named outright.
        real = _real(path)
        if real.is_relative_to(self._out) and (
            real in (self._out, self._out / SUMMARY)
            or any(map(read_report, takewhile(lambda p: p != self._out, (real, *real.parents))))
        ):
            return []
        return (os.path.isdir(path) and self._in_folder(path)) or [path]  # noqa: PTH112

    def _in_folder(self, folder: Path) -> list[Path]:
        """The clips below `folder`; failing those, itself, if it is a clip's frames."""
        clips = list(self._walk(folder, folder, set()))
        if clips or read_report(folder):
            return clips
        return [folder] if any(map(is_image_name, folder.glob("[!.]*"))) else []

    def _walk(self, folder: Path, base: Path, visited: set[Path]) -> Iterator[Path]:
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
            if entry.name.startswith("."):
                continue
            if os.path.isdir(entry):  # noqa: PTH112
                if not self._is_output(path, base):
                    yield from self._walk(path, base, visited)
            elif self._is_clip_file(path) and not self._is_output(path, base):
                yield self.first_file(path)

    def _is_output(self, path: Path, base: Path) -> bool:
        """Whether `path`, found by a search from `base`, is in OUT or in any other result."""
        if _real(path).is_relative_to(self._out) and self._out not in _real(base).parents:
            return True
        return _is_part_of_a_result(path)
