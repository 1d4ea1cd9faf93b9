"""Arenas, zones, where to look, and the scale, all marked on the picture itself."""

import math
import secrets
from base64 import b64encode
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, Literal

import streamlit as st

from vidsep.ui import fields
from vidsep.ui.board_areas import board_areas
from vidsep.ui.choices import Choices
from vidsep.ui.clips import Clip
from vidsep.ui.fields import Area
from vidsep.ui.preview import Preview, Size
from vidsep.ui.views import time_range
from vidsep.ui.words import literal

_HERE = Path(__file__).parent
_TOOLS = {
    "zone": "Zone",
    "arena": "Arena",
    "grid": "Grid",
    "region": "Look only here",
    "ignore": "Ignore",
    "scale": "Scale",
}
_PURPOSES = {
    "zone": "A zone counts each track's time and entries.",
    "arena": "An arena is a dish or a cage: no track leaves it, and nothing outside is tracked.",
    "grid": "A grid of arenas, for wells or tubes: mark them all, then give rows and columns.",
    "region": "Objects are looked for only inside.",
    "ignore": "Leave out a clock, a screen or a swaying tree.",
}
_GESTURES = {
    "box": "Drag from corner to corner, or tap both.",
    "circle": "Drag from the centre outwards, or tap the centre and the rim.",
    "polygon": "Click each corner, then the first again.",
}
_LABELS = {"grid": ":violet[■] Grid", "region": ":green[■] Only here", "ignore": ":red[■] Ignored"}
_FIXED_SHAPES = {"scale": "line", "grid": "box"}
_FIRST_GRID = "2x3"
_UNITS = ("nm", "um", "mm", "cm", "m", "km", "in", "ft")
_MOST_IN_LINE = 100  # of a grid's rows, or columns
_FIELD_WIDTH = 100  # pixels
_board = st.components.v2.component(
    "vidsep_drawing_board",
    html='<div id="board" tabindex="0"><img draggable="false" alt="The first frame"><svg/></div>',
    css=(_HERE / "drawing_board.css").read_text(encoding="utf-8"),
    js=(_HERE / "drawing_board.js").read_text(encoding="utf-8"),
)


def show(clip: Clip, choices: Choices) -> None:
    preview = clip.preview(choices.reading)
    left, right = st.columns([5, 2.4], gap="medium")
    with left.container(gap="xsmall"):
        _toolbar()
        _picture(preview, choices)
    with right:
        _scale(preview)
        _list(preview.size)
        time_range.show(preview, choices)


def _toolbar() -> None:
    state = st.session_state
    with st.container(horizontal=True, gap="xsmall", horizontal_alignment="distribute"):
        for key, names in (("tool", _TOOLS), ("shape", {it: it.capitalize() for it in _GESTURES})):
            st.segmented_control(
                key.capitalize(),
                list(names),
                required=True,
                wrap=True,
                format_func=names.__getitem__,
                key=key,
                disabled=key == "shape" and state["tool"] in _FIXED_SHAPES,
                label_visibility="collapsed",
                persist_state="session",
            )
    if state["tool"] == "scale":
        st.caption("Click both ends of something whose length you know, then enter that length.")
    else:
        st.caption(f"Optional. {_PURPOSES[state['tool']]} {_GESTURES[_shape()]}")


def _shape() -> str:
    return _FIXED_SHAPES.get(st.session_state["tool"], st.session_state["shape"])


def _picture(preview: Preview, choices: Choices) -> None:
    state = st.session_state
    picture = b64encode(preview.jpeg_at(choices.start or 0)).decode()
    data = {
        "picture": f"data:image/jpeg;base64,{picture}",
        "size": preview.size,
        "areas": board_areas(state["areas"], preview.size),
        "line": state["scale_line"],
        "hasPixels": bool(state["scale_pixels"]),
        "role": state["tool"],
        "shape": _shape(),
    }
    _board(key="board", data=data, on_drawn_change=lambda: _take_drawing(preview.size))


def _take_drawing(size: Size) -> None:
    state = st.session_state
    if not (drawn := state["board"].get("drawn")):
        return
    numbers = drawn["numbers"]
    if drawn["role"] != "scale":
        _add(drawn["role"], ",".join(map(str, numbers)), size)
    elif numbers:
        pixels = round(math.dist(numbers[:2], numbers[2:]), 1)
        state.update(scale_line=numbers, scale_pixels=pixels, scale_marked_on=size)
    else:  # a new line has begun, so a length that is typed now is not that of the old one
        state.update(scale_line=None, scale_pixels=None)


def _add(role: str, numbers: str, size: Size) -> None:
    areas = st.session_state["areas"]
    name = ""
    if role == "grid":  # a second would have the first one's names, and so replaces it
        name = next((area.name for area in areas if area.role == role), _FIRST_GRID)
        areas = tuple(area for area in areas if area.role != role)
    elif role in ("zone", "arena"):
        names = (f"{role}{number}" for number in count(1))
        name = next(name for name in names if all(area.name != name for area in areas))
    st.session_state["areas"] = (*areas, Area(secrets.token_hex(4), role, numbers, name, size))


def _add_typed(size: Size) -> None:
    state = st.session_state
    if typed := state["typed_area"].strip():
        _add(state["tool"], typed, size)
    state["typed_area"] = ""


def _edit(key: str, field: str, size: Size) -> None:
    state = st.session_state
    change = {field: state[f"{field}-{key}"]} | ({"marked_on": size} if field == "numbers" else {})
    state["areas"] = tuple(replace(it, **change) if it.key == key else it for it in state["areas"])


def _remove(key: str) -> None:
    st.session_state["areas"] = tuple(it for it in st.session_state["areas"] if it.key != key)


def _list(size: Size) -> None:
    state = st.session_state
    with st.container(gap="xsmall", key="areas"):
        st.markdown("**Areas**")
        for area in state["areas"]:
            with st.container(
                horizontal=True, wrap=False, gap="xxsmall", vertical_alignment="center"
            ):
                _row(area, size)
            if area.role == "grid":
                _grid_fields(area)
        if state["tool"] != "scale":
            st.text_input(
                "Draw one, or type it" if not state["areas"] else "Draw another, or type it",
                key="typed_area",
                placeholder="x,y,w,h",
                help="In pixels: a box x,y,w,h, a circle x,y,r or a polygon x1,y1,x2,y2,x3,y3,…",
                on_change=_add_typed,
                args=(size,),
            )
        elif not state["areas"]:
            st.caption("None: the whole picture is used.")


def _row(area: Area, size: Size) -> None:
    def field(label: str, name: str, width: int | Literal["stretch"]) -> None:
        key = f"{name}-{area.key}"
        st.session_state[key] = getattr(area, name)  # another tab may have changed it
        st.text_input(
            label,
            key=key,
            on_change=_edit,
            args=(area.key, name, size),
            label_visibility="collapsed",
            width=width,
        )

    if area.role in ("zone", "arena"):
        field(f"The {area.role}'s name", "name", _FIELD_WIDTH)
    else:
        st.markdown(_LABELS[area.role], width=_FIELD_WIDTH)
    field("Its place, in pixels", "numbers", "stretch")
    st.button(
        "Remove",
        key=f"remove-{area.key}",
        icon=":material/delete:",
        type="tertiary",
        on_click=_remove,
        args=(area.key,),
    )


def _grid_fields(grid: Area) -> None:
    state, keys = st.session_state, (f"rows-{grid.key}", f"columns-{grid.key}")

    def take() -> None:
        name = "x".join(str(state[key]) for key in keys)
        state["areas"] = tuple(
            replace(it, name=name) if it.key == grid.key else it for it in state["areas"]
        )

    with st.container(horizontal=True, wrap=False, gap="xsmall"):
        for label, key, number in zip(("Rows", "Columns"), keys, grid.name.split("x"), strict=True):
            state[key] = int(number)  # another tab may have changed it
            st.number_input(label, 1, _MOST_IN_LINE, key=key, on_change=take)


def _scale(preview: Preview) -> None:
    state = st.session_state
    with st.container(gap="xsmall"):
        st.markdown("**Scale**")
        if state["tool"] == "scale":
            _scale_fields(preview.size)
        if state["scale_pixels"] or state["scale_length"]:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.caption(_scale_so_far())
                st.button("Clear", key="clear-scale", type="tertiary", on_click=fields.clear_scale)
        elif preview.pixel_size:
            st.caption(
                "The file says that a pixel is " + literal("{:g} {}".format(*preview.pixel_size))
            )
        else:
            st.caption("None: distances are in pixels.")


def _scale_so_far() -> str:
    if scale := fields.scale():
        return f"A pixel is {scale}."
    if st.session_state["scale_pixels"]:
        return "No scale yet: enter the line's length."
    return "No scale yet: click both ends of the line, or type its pixels."


def _scale_fields(size: Size) -> None:
    kept: dict[str, Any] = {"width": _FIELD_WIDTH, "persist_state": "session"}
    number: dict[str, Any] = {"min_value": 0.0, "value": None, "step": 1.0, "format": "%g", **kept}
    with st.container(horizontal=True, gap="xxsmall"):
        st.number_input(
            "Pixels", key="scale_pixels", on_change=_take_pixels, args=(size,), **number
        )
        st.number_input("Length", key="scale_length", **number)
        st.selectbox("Unit", _UNITS, key="scale_unit", **kept)


def _take_pixels(size: Size) -> None:
    st.session_state.update(scale_line=None, scale_marked_on=size)
