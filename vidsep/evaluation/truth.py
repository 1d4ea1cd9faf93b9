"""Find and read a sequence's true masks and true background."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from vidsep.core.errors import InputError
from vidsep.evaluation.datasets import Sequence
from vidsep.evaluation.mask_metrics import LABELS, MOVING, classes
from vidsep.evaluation.naming import (
    by_number,
    entries,
    is_truth_file,
    numbered_images,
    plain,
    truth_folder_for,
)
from vidsep.media import is_image_name, read_image
from vidsep.outputs.report import files_of, read_report

_BACKGROUND_NAMES = {"background", "gt", "gtbackground", "gtbackground1"}
_FIELD = re.compile(r'[^\s,;"\x1a]+')  # as an editor or a spreadsheet saves it


@dataclass
class Truth:
    masks: dict[int, Path]  # by the frame's position in the input, from 0
    background: Path | None
    warnings: list[str] = field(default_factory=list)


def read_sized(path: Path, size: tuple[int, int]) -> np.ndarray:
    """Read a picture that must have the frames' (height, width)."""
    image = read_image(path)
    if image.shape[:2] != size:
        found, wanted = (f"{shape[1]}×{shape[0]}" for shape in (image.shape, size))
        raise InputError(f"{path}: is {found}, but the frames are {wanted}")
    return image


def read_labels(path: Path, size: tuple[int, int]) -> np.ndarray:
    image = read_sized(path, size)
    if image.dtype != np.uint8:
        raise InputError(f"{path}: a true mask must have 1 or 8 bits, not {image.dtype}")
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def _files_inside(home: Path) -> list[Path]:
    """What could be ground truth in a sequence's own folder. A result of vidsep's never is."""
    files = []
    for path in entries(home) if home.is_dir() else []:
        if not path.is_dir():
            files += [path] if is_truth_file(path) or plain(path.stem) == "background" else []
        elif truth_folder_for(path) is None:
            files += filter(is_truth_file, entries(path))
        else:
            files += entries(path)
    ours = {home / name for name in files_of(report)} if (report := read_report(home)) else set()
    return [path for path in files if path not in ours]


def _files_near(sequence: Sequence, names: set[str]) -> tuple[list[Path], list[Path]]:
    """Files that can only be this sequence's, and files that it may share with its neighbours."""
    own = _files_inside(sequence.home)
    try:
        shared = entries(sequence.home.parent)
    except InputError:  # the sequence itself may still be readable
        return own, []
    folders = [path for path in shared if truth_folder_for(path) is not None and path.is_dir()]
    for folder in folders:
        if truth_folder_for(folder) in names:
            own += entries(folder)
        elif truth_folder_for(folder) == "":
            shared += (inside := entries(folder))
            for path in inside:
                if (truth_folder_for(path) or plain(path.name)) in names and path.is_dir():
                    own += entries(path)
    return own, shared


def _decoded(data: bytes) -> str:
    """ASCII text saved as UTF-8, 16 or 32, with or without a byte-order mark."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    return data.replace(b"\0", b"").decode("utf-8-sig", "replace")


def _scored_span(sequence: Sequence) -> range | None:
    path = sequence.home / "temporalROI.txt"
    if not path.is_file():
        return None
    try:
        first, last = map(int, _FIELD.findall(_decoded(path.read_bytes())))
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: must hold two numbers, the first and last scored frame"
        ) from error
    return range(first, last + 1)


def find_truth(sequence: Sequence, frames: dict[int, Path]) -> Truth:
    """Match masks to `frames` by number. A video has no such list, and counts from 0."""
    names = {plain(sequence.home.name), plain(sequence.footage.stem)}
    own, shared = _files_near(sequence, names)
    named = {f"gt{name}" for name in names}
    backgrounds = [path for path in own if plain(path.stem) in named | _BACKGROUND_NAMES]
    backgrounds += [path for path in shared if plain(path.stem) in named]
    background = next(filter(is_image_name, backgrounds), None)

    paths = [path for path in numbered_images(own) if path not in backgrounds]
    if not paths:
        i2r_names = {f"gt_new_{frame.stem}".casefold() for frame in frames.values()}
        paths = [path for path in numbered_images(shared) if path.stem.casefold() in i2r_names]
    masks = by_number(_of_one_folder(paths))
    if (span := _scored_span(sequence)) is not None:
        masks = {number: path for number, path in masks.items() if number in span}
    if not frames:
        return Truth(masks, background)
    positions = {number: position for position, number in enumerate(frames)}
    unmatched = [path for number, path in masks.items() if number not in positions]
    matched = {positions[number]: path for number, path in masks.items() if number in positions}
    return Truth(matched, background, list(report_unmatched(unmatched, len(masks))))


def _of_one_folder(masks: list[Path]) -> list[Path]:
    """Those in the folder most surely meant: `groundtruth` before, say, a method's `masks`."""
    folders = dict.fromkeys(path.parent for path in masks)
    best = min(folders, key=lambda folder: not plain(folder.name).startswith("g"), default=None)
    return [path for path in masks if path.parent == best]


def report_unmatched(unmatched: list[Path], total: int) -> Iterator[str]:
    if unmatched and len(unmatched) == total:
        raise InputError(f"{unmatched[0]}: no frame has its number, or that of any other mask")
    if unmatched:
        yield (
            f"{len(unmatched)} of {total} masks have no frame of the same number and are not "
            f"scored; the first is {unmatched[0].name}"
        )


def survey(truth: Truth, sequence: Sequence, size: tuple[int, int]) -> dict[int, int]:
    """Check every mask before any long work. Returns each one's foreground area."""
    areas, scored, strange = {}, np.zeros(size, bool), None
    for position, path in truth.masks.items():
        labels = read_labels(path, size)
        histogram = np.bincount(labels.ravel(), minlength=256)
        areas[position] = int(histogram[MOVING])
        scored |= np.logical_or(*classes(labels))
        if strange is None and histogram[list(LABELS)].sum() < labels.size:
            strange = path
    if strange:
        truth.warnings.append(
            f"{strange.name} has values other than {', '.join(map(str, LABELS))}: only 255 counts "
            "as foreground, and 51 to 254 are not scored"
        )
    region = sequence.home / "ROI.bmp"
    if areas and region.is_file():
        outside = np.atleast_3d(read_image(region)).max(axis=2) == 0
        if outside.shape == size and (outside & scored).any():
            truth.warnings.append("pixels outside ROI.bmp are scored, as they are not labelled 85")
    return areas
