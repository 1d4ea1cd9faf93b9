"""The errors that vidsep raises on purpose. Each message is one line, fit to show a user."""


class VidsepError(Exception):
    """Base of every error below."""


class InputError(VidsepError):
    """An input cannot be read or processed. The message names the file and the cause."""


class OutputError(VidsepError):
    """A result cannot be written. The message names the path and the cause."""


class SettingsError(VidsepError, ValueError):
    """An option is out of range or malformed."""


class MatrixError(VidsepError, ValueError):
    """A matrix cannot be completed: it is empty, holds infinities, or cannot have that rank."""
