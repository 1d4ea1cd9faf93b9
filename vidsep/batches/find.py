"""Turn a batch's files, folders and patterns into a list of clips."""

import glob
import os
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from natsort import natsorted

from vidsep.core.errors import InputError
from vidsep.media import is_image_name, is_stack, is_video_name
from vidsep.outputs.folder.layout import SUMMARY, is_result_name
from vidsep.outputs.report import read_report


def find_clips(inputs: Sequence[str | os.PathLike[str]], out: Path) -> list[Path]:
    """Absolute paths, each clip once, in the order given and in natural order within a folder.

    An input that gives no clip stays in the list, so that it fails with its own row.
    """
    finder = _Finder(_real(out))
    clips: dict[Path, Path] = {}
    for given in inputs:
        for clip in finder.expand(Path(given)):
            absolute = _real(clip.parent) / clip.name if clip.name != ".." else _real(clip)
            clips.setdefault(_real(clip), absolute)
    if not clips:
        raise InputError(f"{inputs[0]}: is output of vidsep, which a batch never takes as input")
    return list(clips.values())


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links


def _is_pattern(text: str) -> bool:
    return any(mark in text for mark in "*?[")


def _is_clip_file(path: Path) -> bool:
    return is_video_name(path) or is_stack(path)


def _is_part_of_a_result(path: Path) -> bool:
    return is_result_name(path.name) and read_report(path.parent) is not None


class _Finder:
    def __init__(self, out: Path) -> None:
        self._out = out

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
            elif _is_clip_file(match):
                clips.append(match)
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
            elif _is_clip_file(path) and not self._is_output(path, base):
                yield path

    def _is_output(self, path: Path, base: Path) -> bool:
        """Whether `path`, found by a search from `base`, is in OUT or in any other result."""
        if _real(path).is_relative_to(self._out) and self._out not in _real(base).parents:
            return True
        return _is_part_of_a_result(path)
