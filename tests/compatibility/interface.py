"""Describe what a program can rely on, through the public interface alone.

To record a release, run this with that release first on the path:

    python -m tests.compatibility.interface > tests/compatibility/release-VERSION.json
"""

import inspect
import json
import tempfile
from pathlib import Path

import click
import cv2
import numpy as np

import vidsep
from tests.outputs.clips import render, write_video
from vidsep.cli import group

OUTPUTS = (
    "plate,background,foreground,masks,compare,cutouts,layers,objects,"
    "tracks,dlc,heatmap,overlay,clips,model"
)
TABLES = ("objects.csv", "events.csv", "tracks.csv", "track-summary.csv")


def describe(folder):
    """Lists by name. Those in "sets" may gain items anywhere, those in "sequences" at the end."""
    sets, sequences = {"names": sorted(vidsep.__all__)}, {}
    clip = write_video(folder / "scene/input.mp4")
    result = vidsep.separate(clip)
    fit = vidsep.complete(np.ones((20, 10)), 1)
    evaluation = vidsep.evaluate(_add_truth(clip.parent), folder / "scores", baselines=["median"])
    [row] = vidsep.batch(clip, folder / "batch", outputs=OUTPUTS)
    saved = folder / "batch" / row["folder"]

    names = ("separate", "batch", "evaluate", "complete", "Subtractor")
    calls = {name: getattr(vidsep, name) for name in names}
    for thing in (result, result.frame(0), fit, fit.history[0], evaluation, vidsep.Subtractor()):
        kind = type(thing).__name__
        sets[f"members of {kind}"] = [name for name in dir(thing) if _is_public(name)]
        methods = inspect.getmembers(thing, inspect.ismethod)
        calls |= {f"{kind}.{name}": method for name, method in methods if _is_public(name)}
    for name, call in calls.items():
        sets[f"parameters of {name}"], sequences[f"positional in {name}"] = _parameters(call)
    for name in vidsep.__all__:
        if name.endswith("Error"):
            sets[f"bases of {name}"] = [base.__name__ for base in getattr(vidsep, name).__mro__]

    context = click.Context(group)
    commands = {name: group.get_command(context, name) for name in group.list_commands(context)}
    for name, command in {"vidsep": group, **commands}.items():
        sets[f"flags of {name}"] = [fact for flag in command.params for fact in _flag(flag)]

    sets["keys of a batch's row"] = list(row)
    sets["files"] = sorted(path.name for path in saved.iterdir())
    sets["first frame's files"] = sorted(
        min(path.iterdir()).relative_to(saved).as_posix()
        for path in saved.iterdir()
        if path.is_dir()
    )
    for path in (saved / "report.json", folder / "scores/evaluation.json"):
        sets[f"keys of {path.name}"] = sorted(set(_keys(json.loads(path.read_bytes()))))
    for path in (*(saved / name for name in TABLES), folder / "batch/summary.csv"):
        sequences[f"columns of {path.name}"] = path.read_text("utf-8-sig").split()[0].split(",")
    with np.load(saved / "model.npz") as model:
        sets["arrays of model.npz"] = sorted(model)
    return {"sets": sets, "sequences": sequences, "required": _required(calls, commands)}


def _add_truth(folder):
    _, masks, scene = render()
    (folder / "groundtruth").mkdir()
    for index, mask in enumerate(masks):
        cv2.imwrite(str(folder / f"groundtruth/gt{index:06d}.png"), mask * np.uint8(255))
    cv2.imwrite(str(folder / "background.png"), scene[..., ::-1].astype(np.uint8))
    return folder


def _is_public(name):
    return not name.startswith("_") or name in ("__len__", "__iter__")


def _parameters(call):
    """Each with its default, and the names of those that may be given by position."""
    parameters = inspect.signature(call).parameters.values()
    return (
        [str(each.replace(annotation=each.empty)) for each in parameters],
        [each.name for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD],
    )


def _flag(flag):
    if isinstance(flag, click.Argument):
        return ["several arguments" if flag.nargs == -1 else "one argument"]
    facts = [name if flag.is_flag else f"{name} VALUE" for name in flag.opts]
    if flag.multiple:
        facts.append(f"{flag.opts[-1]} repeats")
    if not flag.is_flag and isinstance(flag.default, str | int | float | tuple):
        facts.append(f"{flag.opts[-1]} defaults to {flag.default}")
    return facts + [f"{flag.opts[-1]} {choice}" for choice in getattr(flag.type, "choices", ())]


def _required(calls, commands):
    """What a caller must give. This may never grow."""
    required = {
        name: [
            each.name
            for each in inspect.signature(call).parameters.values()
            if each.default is each.empty and each.kind != each.VAR_KEYWORD
        ]
        for name, call in calls.items()
    }
    for name, command in commands.items():
        required[f"vidsep {name}"] = [flag.opts[-1] for flag in command.params if flag.required]
    return required


def _keys(value, above=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{above}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{above}.{key}"
            yield from _keys(item, f"{above}.{key}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(describe(Path(scratch)), indent=1))
