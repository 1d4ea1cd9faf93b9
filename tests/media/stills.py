"""Stills as a camera writes them."""

from datetime import datetime, timedelta

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

DAWN = datetime(2024, 5, 6, 6)


def write_stills(folder, seconds, images=None, suffix=".JPG", **tags):
    """One for each of `seconds` after dawn. None gives a still without a time."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"IMG_{number:04d}{suffix}" for number in range(len(seconds))]
    for number, (path, second) in enumerate(zip(paths, seconds, strict=True)):
        exif = Image.Exif()
        if second is not None:
            moment = DAWN + timedelta(seconds=second)
            own = {"DateTimeOriginal": f"{moment:%Y:%m:%d %H:%M:%S}", **tags}
            if moment.microsecond:
                own["SubsecTimeOriginal"] = f"{moment:%f}"[:3]
            exif[IFD.Exif] = {Base[name]: value for name, value in own.items()}
        image = np.zeros((8, 8, 3), np.uint8) if images is None else images[number]
        Image.fromarray(image).save(path, exif=exif.tobytes(), quality=95)
    return paths
