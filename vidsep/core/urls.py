"""URLs as messages may show them: without their passwords."""

import os
import re

from vidsep.core.errors import InputError

HIDDEN = "***"
# One slash is a slip of the finger, or the work of `Path`. A drive's letter is no scheme.
_SCHEME = re.compile(r"[a-z][a-z0-9+]+:/{1,2}", re.IGNORECASE)
_ADDRESS = r"(\d+(\.\d+){3}|\[[\da-f:]+\]|localhost)(:\d+)?"
_WITHOUT_SCHEME = re.compile(rf"[\w.-]{{2,}}:.+@({_ADDRESS}|[\w.-]+:\d+)([/?]|$)", re.I | re.S)
# Neither can be a user and the start of a password, so a later @ belongs to the path.
_SURELY_A_HOST = re.compile(rf"({_ADDRESS}|[\w.-]+)[/?#]", re.IGNORECASE)
# Some cameras take these in the path, as in /user=admin_password=x_channel=1.
_SECRET_KEY = re.compile(
    r"(pass|pwd|psw|token|secret|auth|credential|signature)[\w-]*(=|%3d)"
    r"|(key|sig|pw|pas|[?&;]p)=",
    re.IGNORECASE,
)


def is_url(text: str) -> bool:
    return re.match(r"\w{2,}://", text) is not None and not os.path.lexists(text)


def hide_passwords(text: str) -> str:
    """A name or an argument, with the secrets of the URL that it ends in replaced by stars.

    A password may hold any character, so too much is hidden rather than too little: all before
    the last @, and all after the first key that names a secret. Any other text is unchanged.
    """
    scheme, lacks_scheme = _SCHEME.search(text), _WITHOUT_SCHEME.match(text)
    if not (scheme or lacks_scheme) or os.path.lexists(text):
        return text
    start = scheme.end() if scheme and (not lacks_scheme or scheme.start() == 0) else 0
    head, rest = text[:start], text[start:]
    host_at = 0 if _SURELY_A_HOST.match(rest) else max(rest.rfind("@"), 0)
    secret = _SECRET_KEY.search(rest)
    shown = rest[host_at : secret.end() if secret else None]
    return head + (HIDDEN if host_at and shown else "") + shown + (HIDDEN if secret else "")


def refuse_url(given: str | os.PathLike[str]) -> None:
    if is_url(text := os.fspath(given)):
        raise InputError(
            f"{hide_passwords(text)}: no such file; an input must be a local file, not a URL."
            " `vidsep watch` reads streams"
        )
