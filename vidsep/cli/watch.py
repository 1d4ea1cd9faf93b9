"""`vidsep watch`."""

import json
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any

import click

from vidsep.cli.display import counted, one_line, warn
from vidsep.cli.options import output_options, settings_options
from vidsep.core.errors import OutputError, SettingsError
from vidsep.core.settings import Settings, available_cores, parse_time

# Those of the shared flags that mean something for a stream, and this command's own.
_FLAGS = {
    *("source", "out", "quiet", "timeout", "insecure", "sensitivity", "min_area", "region"),
    *("ignore", "zones", "min_duration", "pad", "model", "absorb_after", "fps", "jobs"),
}
_REPEAT = 1.0  # seconds in which a second signal is the same request, passed on by a wrapper

_log = logging.getLogger(__name__)


@click.command("watch", short_help="Record the events of a camera, a stream or a pipe.")
@click.argument("source", metavar="SOURCE")
@output_options
@settings_options
@click.option(
    "--timeout",
    default="10",
    metavar="TIME",
    help="After this long without a picture, end any event and reconnect. Default: 10 seconds.",
)
@click.option("--insecure", is_flag=True, help="Accept any certificate for https and rtsps.")
@click.pass_obj
def command(
    as_typed: dict[str, str] | None,
    source: str,
    out: Path,
    quiet: bool,
    timeout: str,
    insecure: bool,
    **settings: Any,
) -> None:
    """Watch SOURCE until Ctrl-C. Each event gets a line of JSON, a row in OUT/events.csv, and a
    clip and a still in OUT/clips. A second run adds to them.

    SOURCE is a camera's number, an rtsp, rtsps, http or https URL, a file, or - for a pipe.

    \b
    Examples:
      vidsep watch 0 -o out
      vidsep watch rtsp://user:password@camera.local/stream -o out --pad 5
      cat clip.ts | vidsep watch - -o out
    """
    checked = Settings(**settings)
    if not (patience := parse_time(timeout, "timeout")):
        raise SettingsError("timeout must be more than 0 seconds")
    with _stopping() as stop, _notices(quiet):
        from vidsep.media.read.stream.address import locate
        from vidsep.media.read.stream.feed import Feed
        from vidsep.outputs.journal.folder import open_journal

        address = locate((as_typed or {}).get(source, source), checked.fps, verify=not insecure)
        threads = checked.jobs or available_cores()
        feed = Feed(address, stop.is_asked, fps=checked.fps, timeout=patience, threads=threads)
        with open_journal(out) as journal:
            from vidsep.pipeline.watching import watch  # slow to load

            watched = watch(feed, journal, checked, stop.print_event)
        lost = {"skipped": feed.skipped.count, "damaged": feed.damaged.count}
        frames = counted(watched.frames, "frame")
        frames += "".join(f", {count:,} {what}" for what, count in lost.items() if count)
        _log.info("Watched %s. Added %s to %s", frames, counted(watched.events, "event"), out)
    if stop.signal:
        raise click.exceptions.Exit(128 + stop.signal)
    if stop.print_failure:
        raise OutputError(f"standard output: cannot be written: {stop.print_failure}")


command.params = [flag for flag in command.params if flag.name in _FLAGS]


class _Stop:
    """Why the watch should end, once it has finished its open clips."""

    def __init__(self) -> None:
        self.signal = 0
        self.print_failure: str | None = None
        self._signalled_at = 0.0

    def is_asked(self) -> bool:
        return bool(self.signal or self.print_failure)

    def take_signal(self, number: int, frame: FrameType | None) -> None:
        if not self.signal:
            self.signal, self._signalled_at = number, time.monotonic()
        elif time.monotonic() - self._signalled_at > _REPEAT:
            raise KeyboardInterrupt

    def print_event(self, record: dict[str, Any]) -> None:
        try:
            click.echo(json.dumps(record))
        except OSError as error:  # its reader has gone, as `head` does
            self.print_failure = error.strerror or str(error)
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _stopping() -> Iterator[_Stop]:
    stop = _Stop()
    with ExitStack() as handlers:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # `nohup` must keep its meaning.
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
                handlers.callback(signal.signal, number, signal.signal(number, stop.take_signal))
        yield stop


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed terminal must not cost the open clip
            if record.levelno >= logging.WARNING:
                warn(record.getMessage())
            else:
                click.echo(one_line(record.getMessage()), err=True)


@contextmanager
def _notices(quiet: bool) -> Iterator[None]:
    handler, logger = _Notices(), logging.getLogger("vidsep")
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
