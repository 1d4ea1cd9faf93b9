"""The flags that several commands share. Their values are checked by Settings, not here."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from vidsep.core.arena_grid import grid_cells
from vidsep.core.settings import CAMERAS, SOLVERS
from vidsep.outputs.folder.layout import DEFAULT_OUTPUTS, OUTPUTS

_Command = TypeVar("_Command", bound=Callable[..., Any])


class _OrAuto(click.ParamType):
    """A number, or the word "auto", which becomes None."""

    def __init__(self, number: click.ParamType) -> None:
        self.number = number
        self.name = number.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return None if value == "auto" else self.number.convert(value, param, ctx)


def _add_arenas(ctx: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> None:
    """Two flags give the one setting."""
    for text in texts if flag.name == "grids" else ():
        grid_cells(text)  # or a mistyped grid would be taken for one arena's name
    ctx.params["arenas"] = (*ctx.params.get("arenas", ()), *texts)


_SETTINGS = (
    click.option(
        "--sensitivity",
        type=float,
        default=1.0,
        metavar="S",
        help="The one knob for the masks: more finds more. Default: 1.",
    ),
    click.option(
        "--min-area",
        type=_OrAuto(click.INT),
        metavar="N",
        help="The smallest object, in pixels, down to 1. Default: auto.",
    ),
    click.option(
        "--camera",
        type=click.Choice(CAMERAS),
        default="auto",
        help="Whether the camera is fixed, or pans, zooms or travels. Default: auto, shot by shot.",
    ),
    click.option(
        "--region",
        multiple=True,
        metavar="AREA",
        help="Look for objects only here: a box x,y,w,h, a circle x,y,r, a polygon "
        "x1,y1,x2,y2,x3,y3,... or a mask image. Repeatable.",
    ),
    click.option(
        "--ignore",
        multiple=True,
        metavar="AREA",
        help="Leave this out, such as a clock or a tree. Repeatable.",
    ),
    click.option(
        "--zone",
        "zones",
        multiple=True,
        metavar="NAME=AREA",
        help="Report time and entries in this area, and the events that touch it. Repeatable.",
    ),
    click.option(
        "--arena",
        multiple=True,
        expose_value=False,
        callback=_add_arenas,
        metavar="NAME=AREA",
        help="A dish, well or cage that its animals cannot leave. Nothing outside the arenas is "
        "tracked. Repeatable.",
    ),
    click.option(
        "--arenas",
        "grids",
        multiple=True,
        expose_value=False,
        callback=_add_arenas,
        metavar="RxC=x,y,w,h",
        help="A grid of R rows and C columns of arenas over that box, named A1, A2 and so on.",
    ),
    click.option(
        "--count",
        type=_OrAuto(click.INT),
        metavar="N",
        help="How many animals there are, or are in each arena. Default: auto, or 1 in an arena.",
    ),
    click.option(
        "--scale",
        metavar="SIZE",
        help="The size of a pixel, such as 0.05cm. Default: the file's own, or else pixels.",
    ),
    click.option(
        "--bin",
        metavar="TIME",
        help="Also give each track's figures for time bins of this length, in track-bins.csv.",
    ),
    click.option(
        "--immobile-distance",
        type=_OrAuto(click.FLOAT),
        metavar="D",
        help="An immobile animal stays this close to its mean place, in the unit of the scale. "
        "Default: an eighth of its size.",
    ),
    click.option(
        "--immobile-time",
        metavar="TIME",
        help="The shortest spell of immobility. Default: 1 second, or three frames if longer.",
    ),
    click.option(
        "--min-duration",
        metavar="TIME",
        help="The shortest event. Default: five frames, or half a second if that is less.",
    ),
    click.option(
        "--pad",
        default="1",
        metavar="TIME",
        help="The time kept before and after each event's clip. Default: 1 second.",
    ),
    click.option("--start", metavar="TIME", help="Begin here: seconds or HH:MM:SS."),
    click.option("--end", metavar="TIME", help="Stop before here: seconds or HH:MM:SS."),
    click.option("--plate", metavar="IMAGE", help="A picture of the empty scene, if you have one."),
    click.option(
        "--model", metavar="FILE", help="Start from this scene, which --save model wrote earlier."
    ),
    click.option(
        "--absorb-after",
        default="600",
        metavar="TIME",
        help="A change that lasts this long joins the background. Default: 600 seconds.",
    ),
    click.option(
        "--fps", type=float, metavar="F", help="The frame rate of input that has no timestamps."
    ),
    click.option(
        "--interval",
        metavar="TIME",
        help="The real time between frames, whatever the file says, as for a time-lapse.",
    ),
    click.option("--channel", type=int, metavar="N", help="Which of a stack's channels, from 0."),
    click.option("--series", type=int, metavar="N", help="Which of a file's positions, from 0."),
    click.option(
        "--sample-rate",
        type=_OrAuto(click.FLOAT),
        metavar="P",
        help="Observe each pixel of each frame with probability P. Default: auto.",
    ),
    click.option(
        "--rank",
        type=_OrAuto(click.INT),
        metavar="R",
        help="The most components that the background may have. Default: auto.",
    ),
    click.option(
        "--solver",
        type=click.Choice(SOLVERS),
        default="adm",
        help="The completion method. Default: adm.",
    ),
    click.option("--jobs", type=int, metavar="N", help="Cores to use. Default: all."),
    click.option(
        "--seed", type=int, default=0, metavar="N", help="Seed of the sampling. Default: 0."
    ),
)

_OUTPUT = (
    click.option(
        "-o",
        "--out",
        required=True,
        type=click.Path(path_type=Path, readable=False),
        metavar="OUT",
        help="The folder to write to.",
    ),
    click.option(
        "--save",
        "outputs",
        multiple=True,
        default=DEFAULT_OUTPUTS,
        metavar="LIST",
        help=f"What to write, comma-separated: {', '.join(OUTPUTS)}. "
        f"Default: {','.join(DEFAULT_OUTPUTS)}.",
    ),
    click.option("--overwrite", is_flag=True, help="Replace an earlier result in OUT."),
    click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors."),
)


def settings_options(command: _Command) -> _Command:
    """Add a flag for every field of Settings, passed as the keyword of the same name."""
    for option in reversed(_SETTINGS):
        command = option(command)
    return command


def output_options(command: _Command) -> _Command:
    """Add the keywords out, outputs, overwrite and quiet."""
    for option in reversed(_OUTPUT):
        command = option(command)
    return command
