"""The `vidsep` command. Nothing heavy is imported until a subcommand runs."""

import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import FrameType

import click

from vidsep import SettingsError, VidsepError, __version__
from vidsep.cli.display import complain, escape_what_cannot_be_shown
from vidsep.core.process import leave, prepare_exit, prepare_process
from vidsep.core.urls import hide_passwords

_COMMANDS = ("separate", "batch", "watch", "evaluate", "ui")
_FAILED, _WRONG_USAGE = 1, 2


class _Commands(click.Group):
    """Loads only the subcommand that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return import_module(f"{__name__}.{cmd_name}").command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="vidsep", message="%(prog)s %(version)s")
def group() -> None:
    """Separate video into the empty scene and whatever moved through it."""


class _Signalled(BaseException):
    """Unwinds the stack as Ctrl-C does, so that half-written files are removed."""


def _unwind(number: int, frame: FrameType | None) -> None:
    raise _Signalled(number)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status. Every expected failure is one line."""
    # No message can show a password that the commands never get. `watch` looks its source up.
    given = sys.argv[1:] if arguments is None else arguments
    shown = [hide_passwords(argument) for argument in given]
    as_typed = dict(zip(shown, given, strict=True))
    try:
        return group.main(shown, "vidsep", standalone_mode=False, obj=as_typed) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return _WRONG_USAGE
    except click.ClickException as error:
        complain(error.format_message())
        return error.exit_code
    except (VidsepError, OSError) as error:
        complain(str(error))
        return _WRONG_USAGE if isinstance(error, SettingsError) else _FAILED
    except MemoryError:
        complain("out of memory")
        return _FAILED
    except (click.Abort, KeyboardInterrupt) as error:
        if isinstance(error.__cause__, EOFError):  # which click takes for Ctrl-D at a prompt
            complain(f"a file ended too soon: {error.__cause__}")
            return _FAILED
        complain("interrupted")
        return 128 + signal.SIGINT
    except _Signalled as signalled:
        complain("terminated")
        return 128 + signalled.args[0]


def main(arguments: Sequence[str] | None = None) -> None:
    prepare_process()
    escape_what_cannot_be_shown()
    signal.signal(signal.SIGTERM, _unwind)
    status = run(arguments)
    prepare_exit()
    leave(status)
