"""The clean shot and the matte: their files, and a small video from which a browser shows both.

Browsers do not play ProRes, and two videos would drift apart. So one video has four panels:

    the input                        the clean shot
    the matte's colours over black   how much shows through the matte
"""

import shutil
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from vidsep.core.progress import Progress
from vidsep.media import PixelFormat, VideoWriter, open_source
from vidsep.outputs.folder.layout import EDITS, FILES
from vidsep.ui import pictures
from vidsep.ui.run import Run

PANELS = "edits.mp4"
_PANEL_SIDE = 960  # pixels at most


def is_ready(run: Run) -> bool:
    return (run.folder / PANELS).exists()


def prepare(run: Run, progress: Progress) -> None:
    folder = run.folder / "edits"
    try:
        run.result.save(folder, EDITS, progress=progress)
        _write_panels(run, folder, progress)
        for name in (*(FILES[output][0] for output in EDITS), PANELS):
            (folder / name).replace(run.folder / name)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _write_panels(run: Run, folder: Path, progress: Progress) -> None:
    result, clean = run.result, open_source(folder / FILES["removed"][0])
    shape = result.width * float(clean.format.sample_aspect), result.height
    scale = min(_PANEL_SIDE / max(shape), 1)
    width, height = (2 * max(round(side * scale / 2), 1) for side in shape)
    format = PixelFormat(2 * width, 2 * height, "rgb", np.dtype(np.uint8), Fraction(1))

    def panel(image: np.ndarray) -> np.ndarray:
        part = image[: result.height, : result.width]  # H.264 pads an odd size
        return cv2.resize(part, (width, height), interpolation=cv2.INTER_AREA)

    with (
        closing(run.clip.preview(run.choices.reading).images(run.choices.start)) as inputs,
        closing(clean.pictures()) as shots,
        av.open(f"file:{folder / FILES['matte'][0]}") as mattes,
        VideoWriter(folder / PANELS, format, fps=result.fps) as video,
    ):
        frames = zip(shots, inputs, mattes.decode(video=0), strict=False)
        for done, (shot, image, matte) in enumerate(frames):
            progress("Previewing", done, len(result))
            rgba = panel(cv2.cvtColor(matte.to_ndarray(format="rgba"), cv2.COLOR_RGBA2mRGBA))
            before = pictures.to_screen(panel(image), run.levels)
            after = pictures.to_screen(
                panel(clean.format.to_image(shot.planes)), _levels(clean.format)
            )
            through = cv2.cvtColor(255 - rgba[..., 3], cv2.COLOR_GRAY2RGB)
            panels = np.vstack([np.hstack([before, after]), np.hstack([rgba[..., :3], through])])
            video.write(tuple(cv2.split(panels)), shot.time)


def _levels(format: PixelFormat) -> pictures.Levels:
    return 0, np.iinfo(format.dtype).max
