"""What the names of a data set's files and folders say about them."""

import re
from collections.abc import Iterable
from pathlib import Path

from natsort import natsorted

from vidsep.core.errors import InputError
from vidsep.media import is_image_name

SHEET_SUFFIX = "-sheet.png"
_TRUTH = r"(?:gt|ground[ _-]?truths?|truth|masks?|labels?)"
_TRUTH_FOLDER = re.compile(
    rf"{_TRUTH}|{_TRUTH}[ _-]+(?P<after>.+)|(?P<before>.+?)[ _-]+{_TRUTH}", re.IGNORECASE
)
_TRUTH_FILE = re.compile(r"gt(?![a-z])", re.IGNORECASE)


def plain(name: str) -> str:
    """A name without its case and punctuation, for comparing."""
    return "".join(filter(str.isalnum, name.casefold()))


def number_of(path: Path) -> int | None:
    """A frame's or a mask's number: the last run of digits in its name."""
    runs = re.findall(r"\d+", path.stem)
    return int(runs[-1]) if runs else None


def truth_folder_for(folder: Path) -> str | None:
    """The plain name in `Lobby_GT` or `gt_Lobby`; "" for `groundtruth`; None for other folders."""
    match = _TRUTH_FOLDER.fullmatch(folder.name)
    return plain(match["after"] or match["before"] or "") if match else None


def is_truth_file(path: Path) -> bool:
    return _TRUTH_FILE.match(path.name) is not None


def entries(folder: Path) -> list[Path]:
    """What a folder holds, in natural order, without hidden files or our own sheets."""
    try:
        names = [path.name for path in folder.iterdir()]
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror}") from error
    wanted = (
        name for name in names if not name.startswith(".") and not name.endswith(SHEET_SUFFIX)
    )
    return [folder / name for name in natsorted(wanted)]


def numbered_images(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if is_image_name(path) and number_of(path) is not None]


def by_number(paths: Iterable[Path]) -> dict[int, Path]:
    """Numbered files in order of their numbers, which must all differ."""
    found: dict[int, Path] = {}
    for path in paths:
        if (number := number_of(path)) is not None and found.setdefault(number, path) != path:
            raise InputError(f"{path}: has the same frame number as {found[number].name}")
    return dict(sorted(found.items()))
