"""vidsep's command beside other whole programs that do the same work."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cv2

from bench.process import OUT, TRACKS, Command, Cost, ratio, run, run_in_turn, separate, typical
from bench.tables import print_table
from vidsep.core.settings import available_cores
from vidsep.media import X264_OPTIONS

_PEERS = str(Path(__file__).with_name("peers.py"))
_MASKS = ("--save", "masks")

_Costs = dict[str, list[Cost]]  # of each program, round by round


class _Table(NamedTuple):
    programs: tuple[str, ...]
    columns: dict[str, Callable[[_Costs], str]]


def _cost(program: str) -> Callable[[_Costs], str]:
    def cell(costs: _Costs) -> str:
        cost = typical(costs[program])
        return f"{cost.seconds:.2f} s, {cost.megabytes:.0f} MB"

    return lambda costs: cell(costs) if program in costs else "n/a"


def _speed(program: str, against: str) -> Callable[[_Costs], str]:
    def cell(costs: _Costs) -> str:
        return f"{ratio(costs[against], costs[program]):.2f}×"

    return lambda costs: cell(costs) if program in costs and against in costs else "n/a"


def _added(measure: str) -> Callable[[_Costs], str]:
    return lambda costs: f"{ratio(costs['tracks'], costs['masks'], measure) - 1:+.0%}"


_TABLES = {
    "masks": _Table(
        ("masks", "mog2", "cnt", "floor"),
        {
            "vidsep": _cost("masks"),
            "MOG2": _cost("mog2"),
            "CNT": _cost("cnt"),
            "Speed, MOG2's as 1": _speed("masks", "mog2"),
            "CNT's as 1": _speed("masks", "cnt"),
            "Two decodes and the files alone, MOG2's as 1": _speed("floor", "mog2"),
        },
    ),
    "cores": _Table(
        ("two cores", "one core"),
        {
            "Masks on one core": _cost("one core"),
            "On two": _cost("two cores"),
            "Gain": _speed("two cores", "one core"),
        },
    ),
    "tracks": _Table(
        ("masks", "tracks"),
        {
            "Masks": _cost("masks"),
            "With tracks, objects and events": _cost("tracks"),
            "Time added": _added("seconds"),
            "CPU time added": _added("cpu_seconds"),
        },
    ),
    "edits": _Table(
        ("default", "edits"),
        {
            "Default outputs": _cost("default"),
            "Clean shot and matte": _cost("edits"),
            "Times as long": _speed("default", "edits"),
        },
    ),
    "outputs": _Table(
        ("plate", "decode", "default", "transcode"),
        {
            "Plate only": _cost("plate"),
            "Speed, decoding to RGB as 1": _speed("plate", "decode"),
            "Default outputs": _cost("default"),
            "Speed, decoding and two encodes as 1": _speed("default", "transcode"),
        },
    ),
}


def report(clips: dict[str, list[Path]], rounds: int) -> None:
    """A table for each part that `clips` names. Parts share the runs that they have in common."""
    if "masks" in clips and not hasattr(cv2, "bgsegm"):
        print("No CNT: reinstall opencv-contrib-python-headless to get it.", file=sys.stderr)
    costs = {}
    for clip in dict.fromkeys(clip for own in clips.values() for clip in own):
        wanted = {name for part in clips if clip in clips[part] for name in _TABLES[part].programs}
        commands = {name: command for name, command in _commands(clip).items() if name in wanted}
        print(f"Timing {_name_of(clip)}: {', '.join(commands)}", file=sys.stderr)
        # Warms the kernel cache and the file cache.
        run(separate(clip, *(TRACKS if "tracks" in wanted else _MASKS)))
        if "default" in wanted:
            run(commands["default"])
        costs[clip] = run_in_turn(commands, rounds)
    for part, own in clips.items():
        columns = _TABLES[part].columns
        rows = [[_name_of(clip), *(cell(costs[clip]) for cell in columns.values())] for clip in own]
        print_table(part, ["Clip", *columns], rows)


def _name_of(clip: Path) -> str:
    return clip.resolve().parent.name if clip.stem == "input" else clip.name


def _commands(clip: Path) -> dict[str, Command]:
    """Those that are compared follow each other, so that the machine's drift falls on both."""

    def peer(name: str, *extra: str) -> Command:
        return Command((sys.executable, _PEERS, name, str(clip), OUT, *extra))

    commands = {
        "floor": peer("floor"),
        "cnt": peer("cnt"),
        "mog2": peer("mog2"),
        "masks": separate(clip, *_MASKS),
        "tracks": separate(clip, *TRACKS),
        "two cores": separate(clip, *_MASKS, cores=0 if available_cores() == 2 else 2),
        "one core": separate(clip, *_MASKS, cores=1),
        "plate": separate(clip, "--save", "plate"),
        "decode": peer("decode"),
        "default": separate(clip),
        "edits": separate(clip, "--save", "removed,matte"),
        "transcode": peer("transcode", json.dumps(X264_OPTIONS)),
    }
    if not hasattr(cv2, "bgsegm"):
        del commands["cnt"]
    if sys.platform != "linux" or available_cores() < 2:  # only Linux holds a process to a core
        del commands["one core"], commands["two cores"]
    return commands
