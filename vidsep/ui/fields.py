"""The settings' widgets as state: their first values, their way through a reload, their meaning."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from vidsep import SettingsError
from vidsep.core.settings import Settings
from vidsep.core.shapes import Shape, parse_shape
from vidsep.ui.choices import Choices
from vidsep.ui.preview import Size
from vidsep.ui.workspace import Workspace

AUTO = "auto"
_AS_THEY_ARE = (
    *("sensitivity", "min_area", "count", "min_duration", "pad", "fps", "plate"),
    *("camera", "sample_rate", "rank", "solver", "seed"),
    *("interval", "bin", "immobile_distance", "immobile_time"),
)
_FIRST_VALUES: dict[str, Any] = {
    **{name: getattr(Choices, name) for name in _AS_THEY_ARE},
    **dict.fromkeys(("min_area", "sample_rate", "rank", "channel", "series"), AUTO),
    "videos": list(Choices.videos),
    "times": (None, None),
    "areas": (),
    "tool": "zone",
    "shape": "box",
    "scale_line": None,
    "scale_pixels": None,
    "scale_length": None,
    "scale_unit": "cm",
    "scale_marked_on": None,  # the size of the picture in which its pixels were counted
    "frame": 0,
    "sampled_frame": 0,
}
_SCALE = ("scale_line", "scale_pixels", "scale_length", "scale_marked_on")
# Of areas, by their setting.
_ROLES = {
    "zones": ("zone",),
    "arenas": ("arena", "grid"),
    "region": ("region",),
    "ignore": ("ignore",),
}


@dataclass(frozen=True)
class Area:
    key: str  # of its widgets
    role: str  # "zone", "arena", "grid", "region" or "ignore"
    numbers: str  # as drawn or typed
    name: str = ""  # a zone's or an arena's; for a grid, its rows and columns, as in 8x12
    marked_on: Size | None = None

    @property
    def in_words(self) -> str:
        others = {"region": "an area to look in", "ignore": "an ignored area", "grid": "the grid"}
        return others.get(self.role, f"the {self.role} {self.name.strip()}")

    def shape(self) -> Shape:
        """Only numbers get through: the library would take other text for the path of a mask."""
        try:
            return parse_shape("an area", self.numbers)
        except SettingsError as error:
            message = str(error).replace(" or a mask image", "")
            raise SettingsError(message[0].upper() + message[1:]) from None

    def argument(self) -> str:
        numbers = ",".join(map(str, self.shape()))
        return numbers if self.role in ("region", "ignore") else f"{self.name.strip()}={numbers}"


def restore(workspace: Workspace) -> None:
    """Take the values that this page lacks, and those that another page has changed."""
    state = st.session_state
    seen = state.get("remembered", {})
    for key, value in (_FIRST_VALUES | workspace.fields).items():
        if key not in state or seen.get(key, value) != value:
            state[key] = value


def resend() -> None:
    """Send the values again, to widgets that a reloaded page may not have built yet."""
    st.session_state.update({key: st.session_state[key] for key in _FIRST_VALUES})


def remember(workspace: Workspace) -> None:
    values = st.session_state["remembered"] = {key: st.session_state[key] for key in _FIRST_VALUES}
    workspace.fields |= values


def reset(names: Iterable[str], workspace: Workspace) -> None:
    """Put these settings back to their defaults. Areas that were marked on these clips stay."""
    state = st.session_state
    earlier, workspace.earlier_choices = workspace.earlier_choices, Choices()
    for name in names:
        if name in _ROLES:
            with suppress(SettingsError):  # an area has just been mistyped, as the page will say
                state["areas"] = tuple(
                    area
                    for area in state["areas"]
                    if area.role not in _ROLES[name]
                    or area.argument() not in getattr(earlier, name)
                )
        elif name == "scale":
            clear_scale()
        else:
            state[name] = _FIRST_VALUES[name]


def clear_scale() -> None:
    st.session_state.update(dict.fromkeys(_SCALE))


def scale_is_unfinished() -> bool:
    return bool(st.session_state["scale_length"]) != bool(st.session_state["scale_pixels"])


def scale() -> str | None:
    """The size of a pixel, as `--scale` takes it."""
    state = st.session_state
    if not (state["scale_length"] and state["scale_pixels"]):
        return None
    return f"{state['scale_length'] / state['scale_pixels']:.6g}{state['scale_unit']}"


def read(stack: dict[str, int | None]) -> tuple[Choices, str | None]:
    """What the widgets say, given the channel and series, and what is wrong with it."""
    state = st.session_state
    chosen = {name: state[name] for name in _AS_THEY_ARE if state[name] not in (AUTO, None)}
    chosen |= dict(zip(("start", "end"), state["times"], strict=True)) | stack
    chosen["videos"] = tuple(name for name in Choices.videos if name in state["videos"])
    chosen["scale"] = scale()
    marks = [(area.in_words, area.marked_on) for area in state["areas"]]
    marks += [("the scale", state["scale_marked_on"])] * bool(chosen["scale"])
    chosen["marked_on"] = tuple((mark, size) for mark, size in marks if size)
    try:
        for name, roles in _ROLES.items():
            chosen[name] = tuple(area.argument() for area in state["areas"] if area.role in roles)
        Settings(**Choices(**chosen).keywords())
    except SettingsError as error:
        return Choices(**chosen), str(error)
    return Choices(**chosen), None
