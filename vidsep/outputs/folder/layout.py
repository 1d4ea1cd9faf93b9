"""The names of the files in a result. Paths are relative to its folder, with forward slashes."""

import re
from collections.abc import Iterable

from vidsep.core.errors import SettingsError

REPORT = "report.json"
FLOAT_PLATE = "background-float.tif"  # only for float input, which PNG cannot hold
SUMMARY = "summary.csv"  # of a batch, beside its clips' folders
PASSED_OVER = "passed-over.csv"  # likewise
OBJECTS, EVENTS = "objects.csv", "events.csv"
TRACKS, TRACK_SUMMARY, TRACK_PICTURE = "tracks.csv", "track-summary.csv", "tracks.png"
TRACK_BINS = "track-bins.csv"  # with the tracks, if a bin is given
CLIPS = "clips"
MODEL = "model.npz"
WORK = ".vidsep-unfinished"
LOCK = ".vidsep-lock"
WATCH_MARK = "watch.json"  # in place of a report, in a folder of `vidsep watch`

FILES = {
    "plate": ("background.png",),
    "panorama": ("panorama.png",),
    "background": ("background.mp4",),
    "foreground": ("foreground.mp4",),
    "masks": (),
    "compare": ("compare.mp4",),
    "cutouts": (),
    "removed": ("removed.mp4",),
    "matte": ("matte.mov",),
    "layers": ("background.tif", "residual.tif"),
    "imagej": ("background-imagej.tif", "residual-imagej.tif"),
    "labels": ("labels.tif",),
    "objects": (OBJECTS, EVENTS),
    "tracks": (TRACKS, TRACK_SUMMARY, TRACK_PICTURE),
    "dlc": ("tracks-dlc.csv",),
    "heatmap": ("heatmap.png",),
    "overlay": ("overlay.mp4",),
    "clips": (EVENTS,),
    "model": (MODEL,),
}
FRAME_FOLDERS = ("masks", "cutouts")  # with a file for each frame
FOLDERS = (*FRAME_FOLDERS, CLIPS)  # outputs that have a folder of the same name
OUTPUTS = tuple(FILES)
DEFAULT_OUTPUTS = ("plate", "background", "foreground")
NEED_TRACKS = {"tracks", "dlc", "heatmap", "overlay", "labels"}
EDITS = ("removed", "matte")  # which keep the sound
NEED_MASKS = {"foreground", "masks", "compare", "cutouts", "objects", CLIPS, *EDITS, *NEED_TRACKS}

_TOP_LEVEL = {REPORT, FLOAT_PLATE, TRACK_BINS, *FOLDERS}.union(*FILES.values())
_IN_FOLDER = re.compile(
    rf"({'|'.join(FRAME_FOLDERS)})/[0-9]{{6,}}\.png|{CLIPS}/[0-9]{{4,}}\.(mp4|jpg)"
)


def parse_outputs(outputs: str | Iterable[str]) -> tuple[str, ...]:
    """Check names, given singly or comma-separated, and put them in the table's order."""
    items = [outputs] if isinstance(outputs, str) else outputs
    names = {name.strip() for item in items for name in str(item).split(",")} - {""}
    unknown = sorted(names.difference(OUTPUTS))
    if unknown or not names:
        problem = f"has no output {unknown[0]!r}" if unknown else "names no output"
        raise SettingsError(f"--save {problem}; choose from {', '.join(OUTPUTS)}")
    return tuple(name for name in OUTPUTS if name in names)


def frame_file(folder: str, index: int) -> str:
    return f"{folder}/{index:06d}.png"


def clip_files(event: int) -> tuple[str, str]:
    """The video and the still of the event of this number."""
    return f"{CLIPS}/{event:04d}.mp4", f"{CLIPS}/{event:04d}.jpg"


def is_result_name(name: str) -> bool:
    """Whether some result could have a file or folder of this name."""
    return name in _TOP_LEVEL or _IN_FOLDER.fullmatch(name) is not None
