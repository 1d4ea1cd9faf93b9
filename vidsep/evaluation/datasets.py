"""Find the sequences in the folders of a data set."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from vidsep.core.errors import InputError, SettingsError
from vidsep.core.urls import refuse_url
from vidsep.evaluation import naming
from vidsep.media import is_image_name, is_video_name
from vidsep.outputs.report import read_report

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_FRAME_FOLDERS = ("input", "frames", "images")


@dataclass(frozen=True)
class Sequence:
    name: str  # unique in one evaluation
    home: Path  # its own folder, or its video if it has no folder to itself
    footage: Path  # a video, a stack, or the folder that holds its frames

    def frames(self) -> dict[int, Path]:
        """Its frames by number; empty for a video."""
        return (
            naming.by_number(_frames_among(naming.entries(self.footage)))
            if self.footage.is_dir()
            else {}
        )


def _frames_among(paths: list[Path]) -> list[Path]:
    return [path for path in naming.numbered_images(paths) if not naming.is_truth_file(path)]


def _named_input(inside: list[Path]) -> Path | None:
    """`input/` with frames in it, or `input.mkv` and the like."""
    for path in inside:
        if path.name.casefold() in _FRAME_FOLDERS and path.is_dir():
            if _frames_among(naming.entries(path)):
                return path
        elif path.stem.casefold() == "input" and (is_video_name(path) or is_image_name(path)):
            return path
    return None


def _in_folder(folder: Path, inside: list[Path]) -> list[tuple[Path, Path]]:
    """Home and footage of the sequences that lie directly in a folder."""
    if footage := _named_input(inside):
        return [(folder, footage)]
    videos = [path for path in inside if is_video_name(path) and path.is_file()]
    alone = [(video, video) for video in videos]
    if len(_frames_among(inside)) > 1:
        return [(folder, folder), *alone]
    has_truth = any(
        naming.truth_folder_for(path) == ""
        if path.is_dir()
        else path.stem.casefold() == "background"
        for path in inside
        if path not in videos
    )
    return [(folder, videos[0])] if len(videos) == 1 and has_truth else alone


def _below(folder: Path, seen: set[Path]) -> Iterator[tuple[Path, Path]]:
    seen.add(folder.resolve())
    inside = naming.entries(folder)
    yield from _in_folder(folder, inside)
    footage = _named_input(inside)
    if footage and footage.stem.casefold() == "input":  # surely one sequence, and nothing else
        return
    for path in inside:
        if not path.is_dir() or path == footage or path.resolve() in seen:
            continue
        for_other_use = naming.truth_folder_for(path) is not None or read_report(path)
        if not for_other_use or _named_input(naming.entries(path)):
            yield from _below(path, seen)


def _at(path: Path) -> list[tuple[Path, Path]]:
    """The sequences at or below a path. Footage keeps the ground truth that lies beside it."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    could_have_home = path.is_file() or path.name.casefold() in _FRAME_FOLDERS
    if could_have_home and (path.parent, path) in _in_folder(
        path.parent, naming.entries(path.parent)
    ):
        return [(path.parent, path)]
    found = list(_below(path, set())) if path.is_dir() else [(path, path)]
    if not found:
        raise InputError(f"{path}: holds no sequence: no video, and no folder of numbered frames")
    return found


def _name(home: Path, given: Path) -> str:
    whole = home.relative_to(given) if given in home.parents else Path(home.name or "root")
    return (whole if home.is_dir() else whole.with_suffix("")).as_posix()


def find_sequences(datasets: Paths) -> list[Sequence]:
    """Every sequence once, named by its path below the folder given."""
    paths = [datasets] if isinstance(datasets, str | os.PathLike) else list(datasets)
    if not paths or "" in paths:  # an empty name would mean the whole working folder
        raise SettingsError("no data set was given")
    found: dict[Path, Sequence] = {}
    for path in paths:
        refuse_url(path)
        given = Path(os.path.abspath(path))  # noqa: PTH100 (resolving would rename links)
        for home, footage in _at(given):
            found.setdefault(footage.resolve(), Sequence(_name(home, given), home, footage))
    # Names become file names, so they must differ by more than case and punctuation.
    named: dict[str, Sequence] = {}
    for sequence in found.values():
        names = (sequence.name if n == 1 else f"{sequence.name}-{n}" for n in count(1))
        name = next(name for name in names if naming.plain(name) not in named)
        named[naming.plain(name)] = replace(sequence, name=name)
    return list(named.values())
