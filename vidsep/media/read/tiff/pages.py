"""Finding a TIFF file's pages."""

import logging
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from tifffile import TiffFile, TiffPage

from vidsep.media.checks import UnreadableError, decoding, first_bytes
from vidsep.media.names import printable
from vidsep.media.read.arrays import read_raw

# Damage is reported as a warning of ours; without a handler, Python would print tifffile's too.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@contextmanager
def opened(path: Path) -> Iterator[TiffFile]:
    first_bytes(path)  # a name from metadata may be that of a pipe
    with decoding(printable(path)):
        # These makers' modes would index the whole file on opening.
        tiff = TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False)
    with tiff:
        yield tiff


def full_pages(tiff: TiffFile) -> Iterator[TiffPage]:
    """The pages, without the thumbnails and masks that follow the first."""
    for index, page in enumerate(tiff.pages):
        page = page.aspage()
        if index == 0 or not (page.is_reduced or page.is_mask):
            yield page


class PageIndex:
    """The pages of one file that can be read, of the `declared` number that its metadata gives.

    OME counts thumbnails among the pages, and everything else passes over them.
    """

    def __init__(self, tiff: TiffFile, declared: int = 0, *, with_thumbnails: bool = False) -> None:
        pages = (page.aspage() for page in tiff.pages) if with_thumbnails else full_pages(tiff)
        self._offsets, self.whole = _page_offsets(tiff, pages)
        self.count = len(self._offsets)
        first = tiff.pages.first
        # ImageJ describes only the first page of a large stack; the rest follow it unmarked.
        self._back_to_back = self.count < declared and first.is_final and _is_one_run(tiff)
        if self._back_to_back:
            stored = (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes
            self.count, self.whole = min(declared, stored), True

    def read(self, tiff: TiffFile, number: int) -> tuple[TiffPage, np.ndarray | None]:
        """A page; or the first page, and the values of one that is stored as it is."""
        if number >= self.count:
            raise UnreadableError(f"{printable(tiff.filehandle.path)}: the file is cut short")
        if not self._back_to_back:
            tiff.filehandle.seek(self._offsets[number])
            return TiffPage(tiff, index=number), None
        first = tiff.pages.first
        offset = first.dataoffsets[0] + number * first.nbytes
        dtype = np.dtype(first.dtype).newbyteorder(tiff.byteorder)
        return first, read_raw(tiff.filehandle, offset, first.shape, dtype)


def _page_offsets(tiff: TiffFile, pages: Iterator[TiffPage]) -> tuple[array, bool]:
    """Where each page is described, and whether the file holds all that it points to."""
    offsets = array("q")
    with suppress(Exception):  # a chain of pages may break in any way; keep those before it
        for page in pages:
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
            if max(ends) > tiff.filehandle.size:
                return offsets, False
            offsets.append(page.offset)
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        return offsets, not any(tiff.filehandle.read(tiff.tiff.offsetsize) or b"cut")
    return offsets, False


def _is_one_run(tiff: TiffFile) -> bool:
    """Whether the values of all pages follow each other, with no descriptions between them."""
    first = tiff.pages.first
    return not first.is_ome and (
        len(tiff.pages) == 1 or tiff.pages[1].dataoffsets[0] == first.dataoffsets[0] + first.nbytes
    )
