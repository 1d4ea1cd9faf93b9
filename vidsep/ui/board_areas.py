"""The areas as the drawing board takes them, each with a place within it for its name."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from vidsep import SettingsError
from vidsep.core.arena_grid import grid_cells
from vidsep.core.shapes import Shape
from vidsep.outputs.labelling import deepest_point, own_parts
from vidsep.pipeline.areas import shape_mask
from vidsep.ui.fields import Area
from vidsep.ui.preview import Size

_SIDE = 400  # pixels of the picture in which the places are sought


@lru_cache(maxsize=8)
def board_areas(areas: tuple[Area, ...], size: Size) -> list[dict[str, Any]]:
    """A label is the middle of a name, and the width and the height that it may take."""
    cells: dict[str, Shape] = {}
    drawn: list[tuple[Area, Shape]] = []
    for area in areas:
        with suppress(SettingsError):  # the page says what is wrong with it
            if area.role == "grid":
                cells = grid_cells(area.argument())
            else:
                drawn.append((area, area.shape()))
    named = [(area, shape) for area, shape in drawn if area.name]
    places = _labels([shape for _, shape in named], size)
    labels = {area.key: label for (area, _), label in zip(named, places, strict=True)}
    return [
        # In a cell's upper half, which leaves its middle to the animal and to a zone's name.
        {"role": "arena", "name": name, "numbers": (x, y, w, h),
         "label": (x + w / 2, y + h / 4, w, h / 2)}
        for name, (x, y, w, h) in cells.items()
    ] + [
        {"role": area.role, "name": area.name, "numbers": shape, "label": labels.get(area.key)}
        for area, shape in drawn
    ]  # fmt: skip


def _labels(shapes: list[Shape], size: Size) -> list[tuple[float, ...]]:
    scale = _SIDE / max(size)
    width, height = (max(round(scale * side), 1) for side in size)
    masks = [shape_mask(tuple(scale * n for n in shape), width, height) for shape in shapes]
    labels = []
    for mask in own_parts(masks):
        x, y, depth = deepest_point(mask)
        band = mask[max(y - int(depth / 2), 0) : y + int(depth / 2) + 1].all(axis=0)
        across = np.abs(np.flatnonzero(~np.pad(band, 1)) - 1 - x).min()
        labels.append(tuple(float(length / scale) for length in (x, y, 2 * across, depth)))
    return labels
