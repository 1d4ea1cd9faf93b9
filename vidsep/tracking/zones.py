"""Named parts of the frame."""

import cv2
import numpy as np

from vidsep.tracking.blobs import Packed, as_bytes

_NOWHERE = 1e9  # stands for the rim of a mask image that marks no pixel


class Zones:
    """Zones may overlap. Names always come in the order given."""

    def __init__(self, masks: dict[str, np.ndarray]) -> None:
        self.masks = masks
        self._areas = {name: np.count_nonzero(mask) for name, mask in masks.items()}
        self._rims: dict[str, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self.masks)

    def at(self, x: float, y: float) -> tuple[str, ...]:
        """Those that hold the pixel nearest to a point."""
        names = []
        for name, mask in self.masks.items():
            height, width = mask.shape
            if mask[min(max(round(y), 0), height - 1), min(max(round(x), 0), width - 1)]:
                names.append(name)
        return tuple(names)

    def is_near(self, name: str, place: complex, reach: float) -> bool:
        return abs(self.nearest(name, place) - place) <= reach

    def shelters(self, place: complex, reach: float) -> list[str]:
        """Those within reach that an animal could come out of, as it cannot of the whole frame."""
        return [
            name
            for name, mask in self.masks.items()
            if self._areas[name] < mask.size and self.is_near(name, place, reach)
        ]

    def nearest(self, name: str, place: complex) -> complex:
        """The point of a zone that is nearest to x + iy."""
        if name in self.at(place.real, place.imag):
            return place
        if name not in self._rims:
            rims = cv2.findContours(
                as_bytes(self.masks[name]), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
            )
            points = np.concatenate([*rims[0], [[(_NOWHERE, _NOWHERE)]]]).reshape(-1, 2)
            self._rims[name] = points @ np.array([1, 1j])
        return complex(self._rims[name][np.abs(self._rims[name] - place).argmin()])

    def touched(self, packed: Packed, least: float) -> tuple[str, ...]:
        """Those in which the mask covers `least` pixels, or half of the zone."""
        x, y, width, height = packed.box
        window = slice(y, y + height), slice(x, x + width)
        foreground = packed.mask[window]
        return tuple(
            name
            for name, area in self._areas.items()
            if np.count_nonzero(foreground & self.masks[name][window]) >= min(least, area / 2)
        )
