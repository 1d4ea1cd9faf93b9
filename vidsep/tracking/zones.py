"""Named parts of the frame."""

import numpy as np

from vidsep.tracking.blobs import Packed


class Zones:
    """Zones may overlap. Names always come in the order given."""

    def __init__(self, masks: dict[str, np.ndarray]) -> None:
        self.masks = masks
        self._areas = {name: np.count_nonzero(mask) for name, mask in masks.items()}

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
