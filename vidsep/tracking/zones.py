"""Named parts of the frame."""

import cv2
import numpy as np

from vidsep.tracking.blobs import as_bytes


class Zones:
    """Zones may overlap. Names always come in the order given."""

    def __init__(self, masks: dict[str, np.ndarray]) -> None:
        self.masks = masks
        self._parts = []
        for name, mask in masks.items():
            x, y, width, height = cv2.boundingRect(as_bytes(mask))
            window = slice(y, y + height), slice(x, x + width)
            self._parts.append((name, window, mask[window], np.count_nonzero(mask)))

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

    def touched(self, mask: np.ndarray, least: float) -> tuple[str, ...]:
        """Those in which the mask covers `least` pixels, or half of the zone."""
        return tuple(
            name
            for name, window, inside, area in self._parts
            if np.count_nonzero(mask[window] & inside) >= min(least, area / 2)
        )
