"""Give an edited video the sound of the input."""

from math import inf
from pathlib import Path

from vidsep.media import Source
from vidsep.media.read.video.sound import LAYOUT, RATE, open_sound
from vidsep.media.write.sound import add_sound, copy_sound


def carry_sound(path: Path, source: Source, series: int | None, start: float, end: float) -> None:
    """The sound between those times is copied if the file can hold it, and otherwise encoded."""
    with open_sound(source, series) as sound:
        if copy_sound(path, sound.packets(start, end)):
            return
    with open_sound(source, series) as sound:
        add_sound(path, sound.stretch(start, end, inf), RATE, LAYOUT)
