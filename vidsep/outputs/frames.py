"""The outputs that have a picture for each frame."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from vidsep.media import StackWriter, VideoWriter, black_out, encode_mask, side_by_side
from vidsep.media.write.hyperstack import HyperstackWriter
from vidsep.media.write.masters import MatteWriter, ShotWriter
from vidsep.outputs.folder.layout import FILES, FRAME_FOLDERS, frame_file
from vidsep.outputs.footage import Footage, SeparatedFrame
from vidsep.outputs.pictures import write_cutout
from vidsep.outputs.writer_thread import writer_thread

_VIDEOS = {
    **dict.fromkeys(("background", "foreground", "compare"), VideoWriter),
    "removed": ShotWriter,
    "matte": MatteWriter,
}
_RESIDUAL_SHOWN = 0.25  # of the picture's range, either way: what ImageJ draws black and white

# What one frame hands to each ordered writer: the writer's name, and the arguments of its call.
Parts = dict[str, tuple[Any, ...]]


class FrameWriter(ExitStack):
    """`prepare` runs on the worker threads, in any order; `deliver` takes its results in order."""

    def __init__(
        self, footage: Footage, folder: Path, outputs: tuple[str, ...], threaded: bool
    ) -> None:
        super().__init__()
        self._footage, self._folder, self._outputs = footage, folder, outputs
        self._threaded = threaded
        self._writers: dict[str, Callable[..., None]] = {}
        self._videos: list[VideoWriter] = []
        for name in FRAME_FOLDERS:
            if name in outputs:
                (folder / name).mkdir()

    @property
    def warnings(self) -> list[str]:
        """The videos', complete once they are closed."""
        return [warning for video in self._videos for warning in video.warnings]

    def prepare(self, frame: SeparatedFrame) -> Parts:
        footage, wanted, parts = self._footage, self._outputs, Parts()
        shown_at = frame.time - footage.first_time  # or players would show a blank until --start
        if "masks" in wanted:
            self._path_of(frame, "masks").write_bytes(encode_mask(frame.mask))
        if "cutouts" in wanted:
            write_cutout(footage, self._path_of(frame, "cutouts"), frame.image, frame.mask)
        for stacks in ("layers", "imagej"):
            if stacks in wanted:
                background, residual = FILES[stacks]
                parts[background], parts[residual] = (frame.background,), (frame.residual,)
        if "removed" in wanted:
            parts["removed"] = frame.removed_planes, shown_at
        if "matte" in wanted:
            parts["matte"] = *frame.matte, shown_at
        if "background" in wanted:
            parts["background"] = frame.background_planes, shown_at
        if "foreground" in wanted or "compare" in wanted:
            foreground = black_out(footage.format, frame.planes, frame.mask, footage.display_range)
            if "foreground" in wanted:
                parts["foreground"] = foreground, shown_at
            if "compare" in wanted:
                panels = [frame.planes, frame.background_planes, foreground]
                self._wide_format, wide = side_by_side(footage.format, panels)
                parts["compare"] = wide, shown_at
        return parts

    def deliver(self, parts: Parts) -> None:
        for name, arguments in parts.items():
            if name not in self._writers:
                self._writers[name] = self._open(name)
            self._writers[name](*arguments)

    def _path_of(self, frame: SeparatedFrame, output: str) -> Path:
        return self._folder / frame_file(output, frame.index)

    def _open(self, name: str) -> Callable[..., None]:
        writer = self._open_video(name) if name in _VIDEOS else self._open_stack(name)
        self.enter_context(writer)
        write = writer.write_matte if isinstance(writer, MatteWriter) else writer.write
        return self.enter_context(writer_thread(write, self._threaded))

    def _open_video(self, name: str) -> VideoWriter:
        footage = self._footage
        video = _VIDEOS[name](
            self._folder / FILES[name][0],
            self._wide_format if name == "compare" else footage.format,
            fps=footage.fps,
            display_range=footage.display_range,
        )
        self._videos.append(video)
        return video

    def _open_stack(self, name: str) -> StackWriter | HyperstackWriter:
        footage, path = self._footage, self._folder / name
        # No layout of colour floats suits both ImageJ and the shape that tifffile gives.
        if name in FILES["layers"] and footage.format.kind != "grey":
            return StackWriter(path, footage.frames)
        low, high = footage.display_range or (0, 255)
        if name.startswith("residual"):
            low, high = (sign * _RESIDUAL_SHOWN * (high - low) for sign in (-1, 1))
        return HyperstackWriter(
            path, footage.frames, footage.shape, np.float32, footage.units, (low, high)
        )
