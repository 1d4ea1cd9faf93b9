"""When a camera took each still, by its EXIF tags."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from PIL.ExifTags import IFD, Base

from vidsep.core.errors import InputError
from vidsep.media.checks import decoding, first_bytes, is_tiff
from vidsep.media.read.stills import open_header

_DATE_AND_TIME = re.compile(r"\s*(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)")
_PROBES = 8  # files of a kind that are looked at, before the kind is taken to have no times


def of_timed_kinds(images: Sequence[Path]) -> list[Path]:
    """Those of the kinds, by suffix, that bear times.

    So a damaged file stays among its like, while a map or a mask beside them does not.
    """
    by_suffix = defaultdict(list)
    for path in images:
        by_suffix[path.suffix.lower()].append(path)
    timed = {
        suffix
        for suffix, paths in by_suffix.items()
        if any(map(taken_at, paths[:: max(len(paths) // _PROBES, 1)]))
    }
    return [path for path in images if path.suffix.lower() in timed]


def taken_at(path: Path) -> datetime | None:
    """With a time zone only if the file names one. Broken tags give None."""
    with suppress(InputError), decoding(path.name):
        tags = _tags(path)
        # An editor puts the time of saving into DateTime, and its own name into Software.
        is_edited = "Software" in tags and "Make" not in tags
        for which in ("Original", "Digitized", *([] if is_edited else [""])):
            if moment := _moment(tags, which):
                return moment
    return None


def _tags(path: Path) -> Mapping[str, Any]:
    head = first_bytes(path)
    if is_tiff(head):
        from vidsep.media.read.tiff import exif_tags

        return exif_tags(path)
    with open_header(path, head) as image, warnings.catch_warnings(action="ignore"):
        if "exif" not in image.info:
            return {}
        exif = image.getexif()
        found = {**exif, **exif.get_ifd(IFD.Exif)}
    return {tag.name: found[tag] for tag in Base if tag in found}


def _moment(tags: Mapping[str, Any], which: str) -> datetime | None:
    if not (parts := _DATE_AND_TIME.match(str(tags.get(f"DateTime{which}")))):
        return None
    text = "{}-{}-{}T{}:{}:{}".format(*parts.groups())
    if fraction := re.match(r"\s*([0-9]+)", str(tags.get(f"SubsecTime{which}"))):
        text += f".{fraction[1]}"
    if zone := re.match(r"[-+][01]\d:[0-5]\d", str(tags.get(f"OffsetTime{which}"))):
        text += zone[0]
    with suppress(ValueError):  # a clock that was never set gives zeros
        return datetime.fromisoformat(text)
    return None
