"""Choosing one of an input's channels or series."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from vidsep.core.errors import InputError
from vidsep.media.names import printable

COLOUR_NAMES = ("red", "green", "blue", "alpha")
_MOST_LISTED = 12  # so that a plate of 96 wells still fits a line


class ChoiceError(InputError):
    """A choice is missing or out of range."""

    labels: Sequence[str] = ()  # one for each that there is


class Choice(NamedTuple):
    channel: int | None = None
    series: int | None = None


def choose(
    name: str,
    what: Literal["channel", "series"],
    labels: Sequence[str],
    chosen: int | None,
    note: str = "",
) -> int:
    """The number of the one meant, of as many as there are `labels`, which may be empty."""
    count = len(labels)
    if count == 1 and not chosen:
        return 0
    if chosen is not None and 0 <= chosen < count:
        return chosen
    held = f"{count} {'channels' if what == 'channel' else what} ({listed(labels)}){note}"
    missing = "" if chosen is None else f"there is no {what} {chosen}; "
    advice = f"{held}; choose one with --{what}" if count > 1 else f"only {what} 0"
    error = ChoiceError(f"{name}: {missing}it holds {advice}")
    error.labels = labels
    raise error


def listed(labels: Sequence[str]) -> str:
    items = [f"{at}: {printable(label)}" if label else str(at) for at, label in enumerate(labels)]
    if len(items) > _MOST_LISTED:
        items[_MOST_LISTED - 1 : -1] = ["..."]
    return ", ".join(items)


def one_channel(name: str, image: np.ndarray, channel: int | None) -> np.ndarray:
    """That channel of a grey or colour image; with none chosen, the whole image."""
    if channel is None:
        return image
    image = np.atleast_3d(image)
    return image[..., choose(name, "channel", sample_labels(image.shape[2]), channel)]


def sample_labels(count: int) -> Sequence[str]:
    return COLOUR_NAMES[:count] if count in (3, 4) else [""] * count
