"""The settings that narrow a result or set its units, in words, and the doubts that they raise."""

from collections.abc import Callable
from typing import Any

from vidsep import SettingsError
from vidsep.core.settings import Settings
from vidsep.media.read.calibration import is_same_length
from vidsep.ui.choices import Choices
from vidsep.ui.clips import Clip
from vidsep.ui.words import counted, exact_clock, listed, literal, percent


def _time_range(times: tuple[float | None, float | None]) -> str:
    start, end = times
    return f"the time range {exact_clock(start or 0)} to {exact_clock(end) if end else 'the end'}"


def _arenas(arenas: tuple[str, ...]) -> str:
    try:
        return counted(len(Settings(arenas=arenas).arenas), "arena")
    except SettingsError:  # the page says what is wrong with them
        return "arenas"


_PHRASES: dict[str, Callable[[Any], str]] = {
    "times": _time_range,
    "region": lambda areas: f"looking only in {counted(len(areas), 'area')}",
    "ignore": lambda areas: counted(len(areas), "ignored area"),
    "sensitivity": "sensitivity {:g}".format,
    "min_area": "minimum area {:,} px".format,
    "min_duration": "shortest event {:g} s".format,
    "count": lambda count: counted(count, "animal"),
    "zones": lambda zones: counted(len(zones), "zone"),
    "arenas": _arenas,
    "bin": "bins of {:g} s".format,
    "immobile_distance": "immobile within {:g}".format,
    "immobile_time": "immobile after {:g} s".format,
    "interval": "{:g} s between frames".format,
    "scale": "a scale of {} a pixel".format,
    "fps": "{:g} frames a second".format,
    "series": "series {}".format,
    "channel": "channel {}".format,
    "plate": lambda plate: f"the empty scene {literal(plate.name)}",
    "camera": "a {} camera".format,
    "sample_rate": lambda rate: f"sample rate {percent(rate)}",
    "rank": "rank at most {}".format,
}


def phrases(choices: Choices) -> dict[str, str]:
    """Markdown for each such setting that is not at its default, by the setting's name."""
    return {
        name: phrase(value)
        for name, phrase in _PHRASES.items()
        if (value := getattr(choices, name)) != getattr(Choices(), name)
    }


def kept(choices: Choices, earlier: Choices) -> list[str]:
    """The names of those that are still, at least in part, as they were in `earlier`."""

    def parts(value: Any) -> set[Any]:
        return set(value) - {None} if isinstance(value, tuple) else {value}

    return [
        it for it in phrases(choices) if parts(getattr(choices, it)) & parts(getattr(earlier, it))
    ]


def doubts(clip: Clip, choices: Choices) -> list[str]:
    """A line for each other size of picture on which marks were made."""
    if not choices.marked_on or not (measures := clip.measures(choices.reading)):
        return []
    lines = []
    for size in dict.fromkeys(size for _, size in choices.marked_on if size != measures.size):
        marks = list(dict.fromkeys(mark for mark, on in choices.marked_on if on == size))
        were = "was" if len(marks) == 1 else "were"
        lines.append(
            "{}: is {}×{}, but {} {} marked on a picture of {}×{}, and may not fit".format(
                clip.name, *measures.size, listed(marks), were, *size
            )
        )
    return lines


def overridden_pixel(clip: Clip, choices: Choices) -> str | None:
    """What the library will warn of, in time for the user to prevent it."""
    scale, measures = Settings(scale=choices.scale).scale, clip.measures(choices.reading)
    if not (scale and measures and (own := measures.pixel)) or is_same_length(scale, own):
        return None
    return (
        f"{clip.name}: says that a pixel is {own[0]:g} {own[1]}, "
        f"but the scale of {choices.scale} would override that"
    )


def advice(choices: Choices, active_frames: int, missing: str) -> str:
    """What to change when a result has no "events", or no "tracks"."""
    if active_frames:
        seen = f"Something showed in {counted(active_frames, 'frame')}"
        if missing == "tracks":
            return f"{seen}, but too briefly to be followed."
        if choices.min_duration:
            return (
                f"{seen}, but no event lasted {choices.min_duration:g} s: lower **Shortest event**."
            )
        return (
            f"{seen}, but it was too brief or too small. To count it, set **Shortest event** to 0, "
            "or **Minimum area** to less than its size."
        )
    remedies = {
        "widen the **Time range**": choices.start or choices.end,
        "remove areas under **Areas and scale**": choices.region
        or choices.ignore
        or choices.arenas,
        "lower **Minimum area**": choices.min_area,
        "raise **Sensitivity**": True,
    }
    return f"If something did move, {listed([it for it, apt in remedies.items() if apt], 'or')}."
