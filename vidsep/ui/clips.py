"""The footage that a tab works on: where it is, and what the user calls it."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from vidsep import InputError
from vidsep.batches.find import search
from vidsep.batches.passed_over import PassedOver
from vidsep.core.urls import hide_passwords, refuse_url
from vidsep.media import open_source, printable
from vidsep.ui import SAMPLE
from vidsep.ui.preview import Options, Preview, Reading, Size, stack_options

WHERE_A_SCENE_GOES = "An empty scene goes in the sidebar's box under “Frame rate and empty scene”."


class Measures(NamedTuple):
    size: Size
    pixel: tuple[float, str] | None  # its width and unit, if the file states them


@dataclass(eq=False)
class Clip:
    """A video, a stack or a folder of images.

    Attributes:
        name: what the user calls it.
        argument: what stands for it in a command.
        upload_folder: holds our copy of an upload.
        parts: if it is one recording in several files, their clips.
        aliases: the user's words for other paths of ours that a message may hold.
    """

    path: Path
    name: str
    argument: str
    upload_folder: Path | None = None
    aliases: dict[str, str] = field(default_factory=dict)
    parts: "Clips | None" = None
    _preview: Preview | None = None
    _options: dict[int | None, dict[str, Options]] = field(default_factory=dict)
    _measures: dict[Reading, Measures] = field(default_factory=dict)

    @property
    def source(self) -> Path | list[Path]:
        """As the library takes it."""
        return [part.path for part in self.parts] if self.parts else self.path

    def options(self, series: int | None = None) -> dict[str, Options]:
        """What there is to choose from, under "series" and "channel"."""
        if series not in self._options:
            self._options[series] = stack_options(self.path, series)
        return self._options[series]

    def preview(self, reading: Reading) -> Preview:
        if self._preview is None or self._preview.reading != reading:
            self._preview = Preview(self.source, reading)
        return self._preview

    def measures(self, reading: Reading) -> Measures | None:
        """None if it cannot be opened. Unlike a preview, this keeps no picture in memory."""
        if reading not in self._measures:
            with suppress(InputError):  # that is reported where the clip is read
                source = open_source(self.path, **asdict(reading))
                size = source.format.width, source.format.height
                self._measures[reading] = Measures(size, source.pixel_size)
        return self._measures.get(reading)

    def check(self) -> None:
        """Raise InputError if it cannot be separated."""
        if is_model_name(self.name) and not self.path.is_dir():
            raise InputError(f"{self.name}: is a saved model, not a clip. {WHERE_A_SCENE_GOES}")
        try:
            series = self.options()["series"]
            numbers = range(len(series.labels)) if series.required else [None]
            is_still = all(self._preview_of(number).is_one_picture() for number in numbers)
        except InputError as error:
            raise InputError(self.with_names(str(error))) from None
        if is_still and self._preview and (faults := self._preview.warnings):
            raise InputError(self.with_names(f"{faults[0]}; a clip needs two frames or more"))
        if is_still:
            raise InputError(
                f"{self.name}: is a single picture, and a clip needs two or more. "
                f"{WHERE_A_SCENE_GOES}"
            )

    def _preview_of(self, series: int | None) -> Preview:
        channel = 0 if self.options(series)["channel"].required else None
        return self.preview(Reading(channel=channel, series=series))

    def with_names(self, message: str) -> str:
        """The library's message, with the user's names in place of those of our copies."""
        aliases = {**self.aliases, printable(self.path): (self.parts or [self])[0].name}
        ours = "|".join(map(re.escape, sorted(aliases, key=len, reverse=True)))
        return re.sub(ours, lambda found: aliases[found[0]], message)

    def download_name(self, file: str) -> str:
        """For yard.mp4 and clips/0001.mp4, yard-clips-0001.mp4."""
        stem = (self.parts or [self])[0].name.removesuffix(self.path.suffix) or "clip"
        return re.sub(r"[\\/]", "-", f"{stem}-{file}")


class Clips(list[Clip]):
    """Those that were opened together. `passed_over` has the other files, by the user's names."""

    def __init__(self, clips: Iterable[Clip], passed_over: PassedOver | None = None) -> None:
        super().__init__(clips)
        self.passed_over = passed_over or {}


def is_model_name(name: str) -> bool:
    return name.lower().endswith(".npz")


def checked(clips: Clips) -> Clips:
    """Raise InputError unless one can be separated. The others fail in their rows of the batch."""
    refusals = []
    for clip in clips:
        try:
            clip.check()
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return clips
    if len(clips) == 1:
        raise refusals[0]
    raise InputError(f"None of the {len(clips)} clips can be separated. {refusals[0]}")


def joined(parts: Clips) -> Clips:
    """One recording of them all. Raises InputError if they cannot be its parts."""
    first = parts[0]
    aliases = first.aliases | {printable(part.path): part.name for part in parts}
    name = f"{first.name} and {len(parts) - 1} more"
    whole = Clip(first.path, name, first.argument, first.upload_folder, aliases, parts)
    return checked(Clips([whole], parts.passed_over))


def sample_clip() -> Clip:
    return Clip(SAMPLE, SAMPLE.name, str(SAMPLE))


def local_clips(typed: str, workspace_folder: Path) -> Clips:
    """A file or a folder of images; or the clips that a batch finds in a folder or by a pattern."""
    refuse_url(_unquoted(typed))
    paths, passed_over = search([typed_path(typed)], workspace_folder)
    every = [*paths, *passed_over]
    above = (paths[0], *paths[0].parents)
    top = next(top for top in above if all(path.is_relative_to(top) for path in every))

    def name(path: Path) -> str:
        is_alone = path == top or len(paths) == 1
        return printable((path.name or path) if is_alone else path.relative_to(top))

    others = {path.relative_to(top): reason for path, reason in passed_over.items()}
    return checked(Clips((Clip(path, name(path), str(path)) for path in paths), others))


def _unquoted(typed: str) -> str:
    """File managers put quotes around a path that they copy."""
    return typed.strip().strip("\"'")


def typed_path(typed: str) -> Path:
    path = Path(hide_passwords(_unquoted(typed)))
    try:
        return path.expanduser().absolute()
    except RuntimeError:  # ~ and a name that is no user's
        return path.absolute()
