"""Copies of uploaded files. No upload's name can choose where its copy goes."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Protocol

from natsort import natsorted

from vidsep import InputError, OutputError
from vidsep.batches.find import search
from vidsep.batches.passed_over import NOT_FOOTAGE
from vidsep.media import is_image_name, is_video_name, printable, read_image, stills_of_camera
from vidsep.ui.clips import WHERE_A_SCENE_GOES, Clip, Clips, checked, is_model_name

_UNFIT = re.compile(r'[\x00-\x1f\x7f<>:"|?*\ud800-\udfff]')  # in a file's name, on some system
_DEVICE = re.compile(r"(?i)(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))")  # Windows's reserved names
_LONGEST_STEM = 200  # bytes, of the usual 255


class Upload(Protocol):
    name: str

    def getvalue(self) -> bytes: ...


@dataclass(frozen=True)
class Plate:
    """The empty scene, as a picture or as a saved model."""

    path: Path
    name: str

    @property
    def keyword(self) -> str:
        return "model" if is_model_name(self.name) else "plate"


def uploaded_clips(uploads: Sequence[Upload], folder: Path) -> Clips:
    """Copy the uploads into the empty `folder`. Several are taken as a folder of them would be."""
    with _removed_on_failure(folder):
        if len(uploads) > 1:
            clips = _several(uploads, folder)
        else:
            name = printable(_base_name(uploads[0]))
            clips = Clips([Clip(_store_as(uploads[0], folder / "clip"), name, name, folder)])
        return checked(clips)


def uploaded_plate(upload: Upload, folder: Path) -> Plate:
    with _removed_on_failure(folder):
        plate = Plate(_store_as(upload, folder / "plate"), printable(_base_name(upload)))
        try:
            if plate.keyword == "model":
                from vidsep.model.storage import load_model  # late: it needs numba

                load_model(plate.path)
            else:
                read_image(plate.path)
        except InputError as error:
            raise InputError(str(error).replace(printable(plate.path), plate.name)) from None
        return plate


@contextmanager
def _removed_on_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _several(uploads: Sequence[Upload], folder: Path) -> Clips:
    """These copies keep their names, which order images and label a batch's rows."""
    copies = [_store(it, _free_path(_base_name(it), folder)) for it in uploads if _is_footage(it)]
    others = {Path(_base_name(it)): NOT_FOOTAGE for it in uploads if not _is_footage(it)}
    if not copies:
        advice = f". {WHERE_A_SCENE_GOES}" * any(is_model_name(it.name) for it in others)
        raise InputError(f"{len(uploads)} files: none is a video, a stack or an image{advice}")
    aliases = {printable(folder) + os.sep: ""}
    paths, passed_over = search([folder], folder / "no output")

    def clip(path: Path) -> Clip:
        if not path.is_dir():
            return Clip(path, path.name, path.name, folder, aliases)
        names = natsorted((it.name for it in stills_of_camera(path) or copies), key=str.casefold)
        name = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
        return Clip(path, name, "FOLDER_OF_IMAGES", folder, aliases)

    return Clips(map(clip, paths), {Path(it.name): why for it, why in passed_over.items()} | others)


def _base_name(upload: Upload) -> PurePosixPath:
    return PurePosixPath(PurePosixPath(upload.name.replace("\\", "/")).name or "upload")


def _is_footage(upload: Upload) -> bool:
    return is_image_name(_base_name(upload)) or is_video_name(_base_name(upload))


def _free_path(name: PurePosixPath, folder: Path) -> Path:
    stem = _UNFIT.sub("_", name.stem).encode()[:_LONGEST_STEM].decode(errors="ignore")
    stem = f"_{stem}" if _DEVICE.match(stem) else stem
    paths = (folder / f"{stem}{f' ({n})' if n > 1 else ''}{name.suffix}" for n in count(1))
    return next(path for path in paths if not path.exists())


def _store_as(upload: Upload, stem: Path) -> Path:
    """The readers go by the suffix where the content is unclear, so a known one is kept."""
    return _store(upload, stem.with_suffix(_base_name(upload).suffix * _is_footage(upload)))


def _store(upload: Upload, path: Path) -> Path:
    try:
        with path.open("xb") as file:
            file.write(upload.getvalue())
    except OSError as error:
        name = printable(_base_name(upload))
        raise OutputError(f"{name}: cannot keep a copy: {error.strerror}") from None
    return path
