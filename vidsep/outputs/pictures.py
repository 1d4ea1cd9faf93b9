"""The still pictures: the plate, the panorama and the cutouts."""

from pathlib import Path

import numpy as np

from vidsep.media import write_png
from vidsep.outputs.folder.layout import FILES, FLOAT_PLATE
from vidsep.outputs.footage import Footage

_WHITE = np.iinfo(np.uint16).max


def _for_png(footage: Footage, image: np.ndarray) -> np.ndarray:
    """Whole numbers as they are; floats as 16 bits over the display range."""
    if not (levels := footage.float_range):
        return image
    black, white = levels
    share = (image.astype(np.float64) - black) / ((white - black) or 1.0)
    return np.rint(np.clip(share, 0, 1) * _WHITE).astype(np.uint16)


def write_plate(footage: Footage, plate: np.ndarray, folder: Path) -> None:
    write_png(folder / FILES["plate"][0], _for_png(footage, plate))
    if footage.float_range:
        import tifffile

        photometric = "rgb" if plate.ndim == 3 else "minisblack"
        tifffile.imwrite(folder / FLOAT_PLATE, plate, photometric=photometric)


def write_cutout(footage: Footage, path: Path, image: np.ndarray, mask: np.ndarray) -> None:
    """The image where `mask` is set, and transparent black elsewhere."""
    colours = _for_png(footage, image[mask])
    cutout = np.zeros((*mask.shape, 4), colours.dtype)
    cutout[mask, :3] = colours if image.ndim == 3 else colours[:, None]
    cutout[mask, 3] = np.iinfo(cutout.dtype).max
    write_png(path, cutout)
