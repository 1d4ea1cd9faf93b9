"""Stamps, which change when a file or a setting does."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from vidsep.core.errors import InputError
from vidsep.media import files_of_set, is_image_name

_SAMPLE = 1 << 16  # bytes read at each end of a clip; a season's recordings are too big to hash


def clip_stamp(clip: Path) -> str | None:
    """From size, modification time and both ends, and from the other files of an OME set.

    None if the clip cannot be read.
    """
    digest = hashlib.sha256()
    try:
        if clip.is_dir():
            for image in sorted(filter(is_image_name, clip.glob("[!.]*"))):
                digest.update(os.fsencode(image.name) + _size_and_time(image))
        elif clip.is_file():
            digest.update(_size_and_time(clip))
            with clip.open("rb") as file:
                digest.update(file.read(_SAMPLE))
                file.seek(max(clip.stat().st_size - _SAMPLE, 0))
                digest.update(file.read(_SAMPLE))
            for other in files_of_set(clip):
                if other != clip and other.is_file():
                    digest.update(os.fsencode(other.name) + _size_and_time(other))
        else:
            return None
    except OSError:
        return None
    return digest.hexdigest()


def _size_and_time(path: Path) -> bytes:
    status = path.stat()
    return f" {status.st_size} {status.st_mtime_ns} ".encode()


def picture_stamp(setting: Any) -> Any:
    """A plate, model or mask by its content, wherever it lies. A box, or None, is its own stamp."""
    if isinstance(setting, np.ndarray):
        content = f"{setting.shape} {setting.dtype}".encode() + setting.tobytes()
    elif isinstance(setting, str | os.PathLike):
        try:
            content = Path(setting).read_bytes()
        except OSError as error:
            raise InputError(f"{setting}: cannot read: {error.strerror}") from error
    else:
        return setting
    return hashlib.sha256(content).hexdigest()
