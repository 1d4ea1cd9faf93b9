"""The limits on input, and the one-line errors that readers and writers share."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vidsep.core.errors import InputError, OutputError
from vidsep.media.names import PathName, printable

MAX_SIDE = 16_384  # also the widest picture that x264 encodes
MAX_PIXELS = 8192 * 8192


class UnreadableError(InputError):
    """A file or a frame is damaged. Among readable frames, that is a warning."""


def check_size(name: str, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise too_large(name, f"{width}x{height} pixels")


def too_large(name: str, size: str) -> InputError:
    return InputError(
        f"{name}: frames of {size} are too large; the limit is {MAX_PIXELS:,} pixels"
        f" (8192x8192), and {MAX_SIDE:,} on a side"
    )


def first_bytes(path: Path) -> bytes:
    """The start of a local file, which must be an ordinary one and not empty."""
    name = printable(path)
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise UnreadableError(f"{name}: this is {kind}, not an ordinary file")
        with path.open("rb") as file:
            head = file.read(512)
    except FileNotFoundError:
        raise UnreadableError(f"{name}: no such file or folder") from None
    except (OSError, ValueError) as error:
        raise unreadable(name, error) from error
    if not head:
        raise UnreadableError(f"{name}: the file is empty")
    return head


def is_tiff(head: bytes) -> bool:
    return head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def unreadable(name: str, error: Exception) -> UnreadableError:
    return UnreadableError(f"{name}: cannot be read: {_cause(error)}")


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Report a failure of an image library, which may be of any type, as damage to `name`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise unreadable(name, error) from error


@contextmanager
def writing(path: PathName, *other_errors: type[Exception]) -> Iterator[None]:
    """Report a failure to write `path` as an OutputError."""
    failures: tuple[type[Exception], ...] = (OSError, *other_errors)
    try:
        yield
    except failures as error:
        raise OutputError(f"{printable(path)}: cannot be written: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    return printable(getattr(error, "strerror", None) or str(error) or type(error).__name__)
