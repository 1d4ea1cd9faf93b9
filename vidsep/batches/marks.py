"""Settings that are in pixels, and so suit clips of one size only."""

from collections import Counter
from pathlib import Path

from vidsep.core.settings import Settings
from vidsep.media import printable

_FLAGS = {
    "zones": "--zone",
    "arenas": "--arena",
    "region": "--region",
    "ignore": "--ignore",
    "scale": "--scale",
}


def size_warnings(settings: Settings, sizes: dict[Path, tuple[int, int]]) -> dict[Path, str]:
    """A warning for each clip that has not the commonest size, if any such setting is given."""
    flags = [flag for name, flag in _FLAGS.items() if getattr(settings, name)]
    if not flags or not sizes:
        return {}
    [(usual, count)] = Counter(sizes.values()).most_common(1)
    others = "1 other clip is" if count == 1 else f"{count:,} other clips are"
    return {
        clip: f"{printable(clip)}: is {size[0]}x{size[1]}, but {others} {usual[0]}x{usual[1]}; "
        f"what is given in pixels ({', '.join(flags)}) may suit only one size"
        for clip, size in sizes.items()
        if size != usual
    }
