"""Marks on pictures: the colours of ids, labels, paths and zones."""

import colorsys
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np

from vidsep.core.pixels import white_of
from vidsep.outputs.footage import Footage
from vidsep.tracking.blobs import as_bytes
from vidsep.tracking.zones import Zones

Colour = tuple[int, int, int]

WHITE, BLACK = (255, 255, 255), (0, 0, 0)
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


class Pen:
    """Draws on an RGB picture, with lines and letters in proportion to its size."""

    def __init__(self, picture: np.ndarray) -> None:
        self.picture = picture
        side = max(picture.shape[:2])
        self._line = max(1, round(side / 700))
        self._letters = max(0.35, side / 1300)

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
        (across, down), _ = cv2.getTextSize(text, _FONT, self._letters, self._line)
        margin, (height, width) = 2 * self._line, self.picture.shape[:2]
        left = max(min(round(x) + 3 * margin, width - across - margin), margin)
        base = max(min(round(y) - 3 * margin, height - margin), down + margin)
        corners = (left - margin, base - down - margin), (left + across + margin, base + margin)
        cv2.rectangle(self.picture, *corners, colour, -1)
        cv2.putText(
            self.picture, text, (left, base), _FONT, self._letters, BLACK, self._line, cv2.LINE_AA
        )

    def zones(self, outlines: dict[str, Sequence[np.ndarray]]) -> None:
        for name, contours in outlines.items():
            # White on black, to show on any ground.
            cv2.polylines(self.picture, contours, True, BLACK, self._line + 1, cv2.LINE_AA)
            cv2.polylines(self.picture, contours, True, WHITE, self._line, cv2.LINE_AA)
            corners = np.concatenate(contours).reshape(-1, 2)
            x, y = corners[corners.sum(axis=1).argmin()].tolist()
            self.label(name, x, y, WHITE)


def outlines_of(mask: np.ndarray) -> Sequence[np.ndarray]:
    return cv2.findContours(as_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]


def zone_outlines(zones: Zones) -> dict[str, Sequence[np.ndarray]]:
    return {
        name: cv2.findContours(as_bytes(mask), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        for name, mask in zones.masks.items()
    }


def _in_ascii(text: str) -> str:
    """OpenCV 4's fonts have no other letters. Accents are dropped, and the rest become "?"."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).encode("ascii", "replace").decode()
