"""What the commands show: progress, notices, warnings and errors, all on standard error."""

import io
import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from vidsep.core.progress import Progress, silent

_SECONDS_BETWEEN_LOG_LINES = 10.0
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
_COUNTER = "{desc} {n_fmt} [{elapsed}]"


def one_line(text: str) -> str:
    """Spell out line breaks and terminal codes, which a file name may hold."""
    return "".join(
        letter.encode("unicode_escape").decode() if _is_control(letter) else letter
        for letter in text
    )


def _is_control(letter: str) -> bool:
    return letter < " " or "\x7f" <= letter <= "\x9f" or "\ud800" <= letter <= "\udfff"


def escape_what_cannot_be_shown() -> None:
    """Spell out the letters that standard output's encoding lacks, as standard error does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    click.echo(one_line(text))


def warn(text: str) -> None:
    click.echo(f"Warning: {one_line(text)}", err=True)


def complain(text: str) -> None:
    click.echo(f"Error: {one_line(text)}", err=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class _Display(logging.Handler):
    """A bar on a terminal; in a pipe or a log file, a plain line now and then."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._guard = threading.RLock()
        self._bar: Any = None
        self._on_terminal = sys.stderr.isatty()
        self._last_line = time.monotonic()

    def progress(self, stage: str, done: int, total: int | None) -> None:
        total = max(total, done) if total else None  # a header's frame count is only a hint
        with self._guard:
            if self._on_terminal:
                self._draw(stage, done, total)
            elif time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LOG_LINES:
                self._last_line = time.monotonic()
                click.echo(f"{stage}: {f'{done / total:.0%}' if total else done}", err=True)

    def _draw(self, stage: str, done: int, total: int | None) -> None:
        from tqdm import tqdm

        if self._bar is not None and done < self._bar.n:
            self.clear()
        shape = _BAR if total else _COUNTER
        if self._bar is None:
            self._bar = tqdm(
                desc=stage,
                total=total,
                initial=done,
                bar_format=shape,
                leave=False,
                dynamic_ncols=True,
                miniters=0,
                smoothing=0.05,
            )
        self._bar.desc, self._bar.total, self._bar.bar_format = stage, total, shape
        self._bar.update(done - self._bar.n)

    def emit(self, record: logging.LogRecord) -> None:
        with self._guard:
            self.clear()
            click.echo(one_line(record.getMessage()), err=True)

    def clear(self) -> None:
        with self._guard:
            if self._bar is not None:
                self._bar.close()
                self._bar = None


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Progress]:
    """Give a progress callback, and show the library's notices meanwhile."""
    if quiet:
        yield silent
        return
    display, logger = _Display(), logging.getLogger("vidsep")
    level = logger.level
    logger.addHandler(display)
    logger.setLevel(logging.INFO)
    try:
        yield display.progress
    finally:
        logger.removeHandler(display)
        logger.setLevel(level)
        display.clear()
