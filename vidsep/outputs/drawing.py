"""Marks on pictures: the colours of ids, labels, paths, arenas and zones."""

import colorsys
import unicodedata
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.pixels import white_of
from vidsep.outputs.footage import Footage
from vidsep.outputs.labelling import corner_with_room, deepest_point, own_parts
from vidsep.tracking.arenas import Arenas
from vidsep.tracking.blobs import as_bytes
from vidsep.tracking.zones import Zones

Colour = tuple[int, int, int]

WHITE, BLACK = (255, 255, 255), (0, 0, 0)
_ARENA = (150, 215, 255)
_LEAST_LETTERS = 0.25  # the smallest scale at which they can be read
MOST_LABELS = 60  # more ids than this would hide the picture
_GOLDEN = 0.381966  # of the hue circle; each new id falls in the widest gap
_FIRST_HUE = 0.05  # orange, which shows on dark, light and grey
_LUMA, _LEAST_LUMA = (0.3, 0.59, 0.11), 125  # darker hues are paled, to show on a dark animal
_SHIFT = 4  # binary places of the coordinates given to OpenCV
_FONT = cv2.FONT_HERSHEY_SIMPLEX


@lru_cache(maxsize=4096)
def colour_of(number: int) -> Colour:
    pure = np.array(colorsys.hsv_to_rgb((_FIRST_HUE - (number - 1) * _GOLDEN) % 1, 1, 255))
    luma = pure @ _LUMA
    red, green, blue = (pure + (255 - pure) * max(_LEAST_LUMA - luma, 0) / (255 - luma)).tolist()
    return round(red), round(green), round(blue)


def for_display(footage: Footage, image: np.ndarray) -> np.ndarray:
    """A new 8-bit RGB picture, with the levels that the videos have."""
    if image.dtype != np.uint8:
        has_levels = footage.display_range is not None and footage.format.kind != "yuv"
        black, white = (has_levels and footage.display_range) or (0.0, white_of(image.dtype))
        share = (np.nan_to_num(image.astype(np.float32)) - black) / ((white - black) or 1.0)
        image = np.rint(np.clip(share, 0, 1) * 255).astype(np.uint8)
    return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) if image.ndim == 2 else image.copy()


class _Marked(NamedTuple):
    contours: Sequence[np.ndarray]
    colour: Colour
    name: str  # empty if it has no room
    letters: float
    corner: tuple[int, int]  # the top left one of the name's tag


class Plan:
    """The outlines of the arenas and the zones, and the places of their names within them."""

    def __init__(self, arenas: Arenas, zones: Zones) -> None:
        self.arenas, self._zones = arenas, zones

    @cached_property
    def marks(self) -> list[_Marked]:
        marks, labels, zones = [], self.arenas.labels, self._zones.masks
        taken = np.zeros(labels.shape, bool) if labels is not None else np.False_  # by their tags
        for number, (x, y, width, height) in enumerate(self.arenas.boxes):
            assert labels is not None and isinstance(taken, np.ndarray)
            mask = labels[y : y + height, x : x + width] == number
            mark = _mark(self.arenas.names[number], mask, mask, (x, y), max(labels.shape), _ARENA)
            (left, top), (across, down) = mark.corner, _tag_size(mark.name, mark.letters)
            taken[top : top + down, left : left + across] = bool(mark.name)
            marks.append(mark)
        for (name, mask), own in zip(zones.items(), own_parts(list(zones.values())), strict=True):
            marks.append(_mark(name, mask, own & ~taken, (0, 0), max(mask.shape), WHITE))
        return marks


def _mark(
    name: str, mask: np.ndarray, own: np.ndarray, at: tuple[int, int], side: int, colour: Colour
) -> _Marked:
    """The name goes in `own`, in smaller letters if need be. `at` is where both masks begin."""
    contours = cv2.findContours(as_bytes(mask), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=at)[
        0
    ]
    name = _in_ascii(name)
    for letters in np.linspace(_letters(side), _LEAST_LETTERS, 4).tolist():
        across, down = _tag_size(name, letters)
        # A tag leaves most of a small well in view.
        if (corner := corner_with_room(own, across, down)) and 6 * across * down < mask.sum():
            return _Marked(contours, colour, name, letters, (at[0] + corner[0], at[1] + corner[1]))
    x, y, _ = deepest_point(mask)
    corner = max(at[0] + x - across // 2, 0), max(at[1] + y - down // 2, 0)
    return _Marked(contours, colour, name if colour == WHITE else "", letters, corner)


def _letters(side: int) -> float:
    return max(0.35, side / 1300)


def _stroke(letters: float) -> int:
    return max(1, round(letters * 1300 / 700))


def _tag_size(text: str, letters: float) -> tuple[int, int]:
    (across, down), _ = cv2.getTextSize(text, _FONT, letters, _stroke(letters))
    return across + 4 * _stroke(letters), down + 4 * _stroke(letters)


class Pen:
    """Draws on an RGB picture, with lines and letters in proportion to its size."""

    def __init__(self, picture: np.ndarray, side: int | None = None) -> None:
        self.picture = picture
        self._letters = _letters(side or max(picture.shape[:2]))
        self._line = _stroke(self._letters)

    def path(self, points: Sequence[tuple[float, float]], colour: Colour) -> None:
        fixed = np.rint(np.multiply(points, 1 << _SHIFT)).astype(np.int32)
        cv2.polylines(self.picture, [fixed], False, colour, self._line, cv2.LINE_AA, _SHIFT)

    def outline(self, contour: np.ndarray, colour: Colour) -> None:
        cv2.polylines(self.picture, [contour], True, colour, self._line, cv2.LINE_AA)

    def dot(self, x: float, y: float, colour: Colour, *, filled: bool = True) -> None:
        centre, radius = (round(x), round(y)), 2 * self._line + 1
        cv2.circle(self.picture, centre, radius, colour, -1 if filled else 1, cv2.LINE_AA)

    def label(self, text: str, x: float, y: float, colour: Colour) -> None:
        """A tag above and to the right of a point, kept within the picture."""
        text = _in_ascii(text)
        (across, down), (height, width) = _tag_size(text, self._letters), self.picture.shape[:2]
        left = max(min(round(x) + 4 * self._line, width - across), 0)
        top = max(min(round(y) - 4 * self._line, height) - down, 0)
        self._tag(text, (left, top), self._letters, colour)

    def plan(self, plan: Plan) -> None:
        for mark in plan.marks:  # pale on black, to show on any ground
            cv2.polylines(self.picture, mark.contours, True, BLACK, self._line + 1, cv2.LINE_AA)
        for mark in plan.marks:
            cv2.polylines(self.picture, mark.contours, True, mark.colour, self._line, cv2.LINE_AA)
        for mark in plan.marks:
            if mark.name:
                self._tag(mark.name, mark.corner, mark.letters, mark.colour)

    def text_size(self, text: str) -> tuple[int, int]:
        across, down = cv2.getTextSize(text, _FONT, self._letters, self._line)[0]
        return across, down

    def text(self, text: str, left: int, base: int, letters: float | None = None) -> None:
        size = letters or self._letters
        cv2.putText(
            self.picture, text, (left, base), _FONT, size, BLACK, _stroke(size), cv2.LINE_AA
        )

    def _tag(self, text: str, corner: tuple[int, int], letters: float, colour: Colour) -> None:
        (left, top), (across, down), margin = corner, _tag_size(text, letters), 2 * _stroke(letters)
        cv2.rectangle(self.picture, (left, top, across, down), colour, -1)
        self.text(text, left + margin, top + down - margin - 1, letters)


def outlines_of(mask: np.ndarray) -> Sequence[np.ndarray]:
    return cv2.findContours(as_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]


def _in_ascii(text: str) -> str:
    """OpenCV 4's fonts have no other letters. Accents are dropped, and the rest become "?"."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).encode("ascii", "replace").decode()
