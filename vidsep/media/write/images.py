"""Writing PNG images, masks and TIFF stacks."""

import struct
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

import cv2
import numpy as np

from vidsep.core.errors import OutputError
from vidsep.media.checks import writing
from vidsep.media.names import PathName, printable

if TYPE_CHECKING:
    import tifffile

_TIFF_PAGE_OVERHEAD = 1024


def write_png(path: PathName, image: np.ndarray) -> None:
    """Write a grey, RGB or RGBA image of 8 or 16 bits."""
    if image.dtype not in (np.uint8, np.uint16):
        raise TypeError(f"a PNG holds uint8 or uint16, not {image.dtype}")
    if image.ndim == 3:
        order = cv2.COLOR_RGB2BGR if image.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        image = cv2.cvtColor(image, order)
    encoded, data = cv2.imencode(".png", image)
    if not encoded:
        raise OutputError(f"{printable(path)}: the image cannot be encoded as a PNG")
    with writing(path):
        Path(path).write_bytes(data.data)


def encode_mask(mask: np.ndarray) -> bytes:
    """A boolean (h, w) mask as a 1-bit PNG.

    Image libraries pack the bits pixel by pixel, which takes several times as long as this.
    """
    height, width = mask.shape
    rows = np.zeros((height, 1 + (width + 7) // 8), np.uint8)  # a leading 0 means "no filter"
    rows[:, 1:] = np.packbits(mask, axis=1)
    deflate = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return (
        b"\x89PNG\r\n\x1a\n"
        + _chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 1, 0, 0, 0, 0))
        + _chunk(b"IDAT", deflate.compress(rows.data) + deflate.flush())
        + _chunk(b"IEND", b"")
    )


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


class StackWriter:
    """A float32 TIFF stack that keeps each pixel's colours together, written frame by frame.

    Given the number of `frames`, a stack under 4 GB is a classic TIFF, which more programs open.
    Any other is a BigTIFF.
    """

    def __init__(self, path: PathName, frames: int | None = None) -> None:
        self._path = Path(path)
        self._frames = frames
        self._tiff: tifffile.TiffWriter | None = None
        self._opened = ExitStack()
        with writing(path):
            self._file = self._opened.enter_context(self._path.open("wb"))

    def write(self, image: np.ndarray) -> None:
        image = np.ascontiguousarray(image, dtype=np.float32)
        with writing(self._path):
            if self._tiff is None:
                self._tiff = self._opened.enter_context(self._start(image.nbytes))
            photometric = "rgb" if image.ndim == 3 else "minisblack"
            try:
                self._tiff.write(image, photometric=photometric, contiguous=True)
            except OSError as error:
                if error.errno is None:  # NumPy lost the cause; writing once more brings it back
                    self._file.write(image.data)
                    self._file.flush()
                raise

    def _start(self, frame_bytes: int) -> "tifffile.TiffWriter":
        import tifffile

        big = self._frames is None or self._frames * (frame_bytes + _TIFF_PAGE_OVERHEAD) > 4e9
        return tifffile.TiffWriter(self._file, bigtiff=big)

    def close(self) -> None:
        with writing(self._path):
            self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with suppress(*([Exception] if failure else [])):  # the first failure is the one to tell
            self.close()
