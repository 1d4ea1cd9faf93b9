"""Choosing the reader for an input, by its content rather than its suffix."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.urls import refuse_url
from vidsep.media.checks import first_bytes, is_tiff
from vidsep.media.names import PathName, is_image_name, is_tiff_name, is_video_name, printable
from vidsep.media.read.arrays import ArraySource, NpySource
from vidsep.media.read.choice import COLOUR_NAMES, Choice, ChoiceError
from vidsep.media.read.joined import JoinedSource
from vidsep.media.read.retimed import RetimedSource
from vidsep.media.read.source import Source
from vidsep.media.read.video import VideoSource

_NPY_MAGIC, _NORPIX_MAGIC = b"\x93NUMPY", b"\xed\xfe\0\0"


def open_source(
    source: PathName | np.ndarray | Sequence[PathName] | Sequence[np.ndarray],
    *,
    fps: float | None = None,
    jobs: int = 1,
    channel: int | None = None,
    series: int | None = None,
    interval: float | None = None,
) -> Source:
    """Open a video, an image folder, a stack, an array of frames or a list of files.

    The files of a list are its frames, or else the parts of one recording.
    """
    if interval is None:
        return _open(source, fps, jobs, Choice(channel, series))
    opened = _open(source, 1 / interval, jobs, Choice(channel, series))
    # Images and stacks take a rate as it is given. Only a video's own timestamps prevail over it.
    is_timed = isinstance(opened, VideoSource | JoinedSource)
    return RetimedSource(opened, interval) if is_timed else opened


def _open(source: Any, fps: float | None, jobs: int, choice: Choice) -> Source:
    if isinstance(source, str | os.PathLike):
        return _open_path(source, fps, jobs, choice)
    if isinstance(source, Sequence) and not isinstance(source, bytes):
        given = [item for item in source if isinstance(item, str | os.PathLike)]
        if given and len(given) == len(source):
            for item in given:
                refuse_url(item)
            paths = list(map(Path, given))
            if _is_still(paths[0]):
                return _open_images(printable(paths[0].parent), paths, fps, jobs, choice)
            return _open_parts(paths, fps, jobs, choice)
    elif not hasattr(source, "__array__"):
        raise InputError(f"the input must be a path or an array, not {type(source).__name__}")
    try:
        frames = np.asarray(source)
    except ValueError:
        raise InputError("the array: its frames differ in shape") from None
    return ArraySource(frames, fps, choice)


def _is_still(path: Path) -> bool:
    if is_video_name(path):
        return False
    if is_image_name(path) and not is_stack(path):
        return True
    try:  # it may lack a suffix, or be one frame of an OME set
        read_image(path)
    except InputError as error:
        return isinstance(error, ChoiceError)
    return True


def _open_parts(paths: list[Path], fps: float | None, jobs: int, choice: Choice) -> Source:
    parts: list[Source] = []
    taken: dict[str, bool] = {}  # by the real path of each file: whether it was named itself
    for path in paths:
        if taken.get(real := os.path.realpath(path)):
            raise InputError(f"{printable(path)}: is given twice")
        if real not in taken:  # or it belongs to an OME set that another file has opened
            parts.append(_open_path(path, fps, jobs, choice))
            taken = dict.fromkeys(map(os.path.realpath, parts[-1].files), False) | taken
        taken[real] = True
    return JoinedSource(parts) if len(parts) > 1 else parts[0]


def _open_path(given: PathName, fps: float | None, jobs: int, choice: Choice) -> Source:
    path, name = Path(given), printable(given)
    if not name:
        raise InputError("the input's name is empty")
    refuse_url(given)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        from vidsep.media.read.folder import list_images

        images = list_images(path)
        if all(map(is_tiff_name, images)):
            from vidsep.media.read.tiff import open_set

            if whole := open_set(name, images, fps, choice):
                return whole
        return _open_folder(name, images, fps, jobs, choice)
    head = first_bytes(path)
    if head.startswith(_NPY_MAGIC):
        return NpySource(path, fps, choice)
    if head.startswith(_NORPIX_MAGIC):
        from vidsep.media.read.norpix import NorpixSource

        return NorpixSource(path, fps, choice)
    if is_tiff(head):
        from vidsep.media.read.tiff import open_tiff

        return open_tiff(path, fps, choice)
    if path.suffix.lower() == ".npy":
        raise InputError(f"{name}: not a NumPy array file")
    animated_png = head.startswith(b"\x89PNG") and b"acTL" in head
    if is_image_name(path) and not animated_png:
        return _open_images(name, [path], fps, jobs, choice)
    return VideoSource(path, fps, jobs, choice)


def _open_folder(
    name: str, images: list[Path], fps: float | None, jobs: int, choice: Choice
) -> Source:
    """Pictures of another kind than a camera's stills are not among its frames."""
    from vidsep.media.read.folder import ImagesSource

    stills = _camera_stills(images) or images
    source = ImagesSource(name, stills, fps, jobs, choice)
    others = sorted(set(images).difference(stills))
    source.files += tuple(others)  # so that no output replaces them
    source.warn_of_strangers([path for path in others if not is_stack(path)])
    return source


def _camera_stills(images: list[Path]) -> list[Path]:
    from vidsep.media.read.exif import of_timed_kinds

    stills = [it for it in of_timed_kinds(images) if not (is_tiff_name(it) and is_stack(it))]
    return stills if len(stills) > 1 else []


def _open_images(
    name: str, paths: Sequence[Path], fps: float | None, jobs: int, choice: Choice
) -> Source:
    from vidsep.media.read.folder import ImagesSource

    return ImagesSource(name, paths, fps, jobs, choice)


def stack_choices(path: PathName, series: int | None = None) -> dict[str, list[str]]:
    """Labels for each "series", and each "channel" of one of them, where there are several.

    A label may be empty. Plain red, green and blue are not listed.
    """

    def labels(series: int, channel: int | None = None) -> list[str]:
        try:  # the refusal of a number that cannot be, such as -1, says which there are
            open_source(path, channel=channel, series=series)
        except ChoiceError as refusal:
            return list(refusal.labels)
        return []

    found = {"series": labels(series=-1), "channel": labels(series=series or 0, channel=-1)}
    return {
        what: names
        for what, names in found.items()
        if len(names) > 1 and names[:3] != [*COLOUR_NAMES[:3]]
    }


def read_image(path: PathName) -> np.ndarray:
    """One still as (h, w) or (h, w, 3), read as the frames of a folder are."""
    from vidsep.media.read.stills import read_still

    return np.array(read_still(Path(path)), order="C")


def is_stack(path: PathName) -> bool:
    """Whether the file is a TIFF of more than one frame. A file that cannot be read is not."""
    try:
        if not is_tiff(first_bytes(Path(path))):
            return False
        from vidsep.media.read.tiff import has_several_frames

        return has_several_frames(Path(path))
    except InputError:
        return False


def is_damaged_tiff(path: Path) -> bool:
    """Whether a file that is named as a TIFF is empty, cut short or unreadable."""
    if not is_tiff_name(path):
        return False
    from vidsep.media.read.tiff import is_whole

    try:
        return not is_whole(path)
    except InputError:
        return True


def stills_of_camera(folder: Path) -> list[Path]:
    """The frames of a folder whose stills bear a camera's times. For any other folder, none."""
    from vidsep.media.read.folder import list_images

    try:
        return _camera_stills(list_images(folder))
    except InputError:
        return []


def files_of_set(path: Path) -> list[Path]:
    """All files of the OME set that this one belongs to. Any other file stands alone."""
    return _set_members(path, None)


def files_of_clip(path: Path, channel: int | None = None, series: int | None = None) -> list[Path]:
    """Those of `files_of_set` that open as the same clip as this one."""
    return _set_members(path, Choice(channel, series))


def _set_members(path: Path, choice: Choice | None) -> list[Path]:
    try:
        if not is_tiff(first_bytes(path)):
            return [path]
    except InputError:
        return [path]
    from vidsep.media.read.tiff import set_members

    return set_members(path, choice)
