"""TIFF stacks that plain ImageJ opens as a time series, with their units."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from vidsep.media.checks import writing
from vidsep.media.names import PathName

_MOST_BYTES, _PAGE_BYTES = 4e9, 1024  # that a TIFF can address, and about what a page's tags take


class Units(NamedTuple):
    interval: float | None = None  # seconds from one frame to the next
    pixel_size: tuple[float, str] | None = None  # a pixel's width, and its unit
    aspect: float = 1  # a pixel's width over its height


class HyperstackWriter:
    """A stack of so many `frames`, written one by one. Colours become its channels.

    Past 4 GB it lists only its first page, as ImageJ's own stacks do.
    """

    def __init__(
        self, path: PathName, frames: int, shape: tuple[int, ...], dtype: type, units: Units,
        shown: tuple[float, float] | None = None,
    ) -> None:  # fmt: skip
        """`shape` is a frame's, and `shown` are the values that ImageJ draws black and white."""
        import tifffile

        self._path, self._dtype = Path(path), np.dtype(dtype).newbyteorder("<")
        height, width, *channels = shape
        metadata: dict[str, Any] = {"axes": "TCYX" if channels else "TYX"}
        resolution = None
        if channels:
            metadata["mode"] = "composite"
        if shown:
            metadata["min"], metadata["max"] = map(float, shown)
            if channels:
                metadata["Ranges"] = [*map(float, shown)] * channels[0]
        if units.interval:
            metadata["finterval"] = units.interval
        if units.pixel_size:
            size, unit = units.pixel_size
            resolution, metadata["unit"] = (1 / size, units.aspect / size), _in_ascii(unit)
        pages = frames * math.prod(channels)
        is_large = pages * (height * width * self._dtype.itemsize + _PAGE_BYTES) > _MOST_BYTES
        with writing(path):
            place = tifffile.imwrite(
                self._path, shape=(frames, *channels, height, width), dtype=self._dtype,
                byteorder="<", imagej=True, metadata=metadata, resolution=resolution,
                photometric="minisblack", truncate=is_large, returnoffset=True,
            )  # fmt: skip
            assert place is not None
            self._file = self._path.open("r+b")
            self._file.seek(place[0])

    def write(self, image: np.ndarray) -> None:
        planes = np.moveaxis(image, 2, 0) if image.ndim == 3 else image
        with writing(self._path):
            self._file.write(np.ascontiguousarray(planes, self._dtype).data)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        # The first failure is the one to tell.
        with suppress(*([Exception] if failure else [])), writing(self._path):
            self._file.close()


def _in_ascii(unit: str) -> str:
    """With the escapes that ImageJ reads."""
    return "".join(c if c.isascii() and c.isprintable() else f"\\u{ord(c):04X}" for c in unit)
