"""Score sequences from moving cameras, or a window that pans and zooms over fixed ones."""

from pathlib import Path

import click
import cv2
import numpy as np
from bench.labelled import Labelled

import vidsep

_PERIODS = (310, 470, 390)  # frames: of the pan, the tilt and the zoom
_WIDEST, _NARROWEST = 0.75, 0.55  # of the picture's width


def through_a_window(sequence: Labelled) -> None:
    """Replace its frames and true masks by what the window shows of them."""
    height, width = sequence.frames.shape[1:3]
    size = round(width * _WIDEST), round(height * _WIDEST)
    frames = []
    for index, frame in enumerate(sequence.frames):
        pan, tilt, zoom = (1 + np.sin(2 * np.pi * index / np.array(_PERIODS))) / 2
        share = _WIDEST + zoom * (_NARROWEST - _WIDEST)
        window = np.diag([share / _WIDEST] * 3)[:2]
        window[:, 2] = (1 - share) * np.array([pan * width, tilt * height])
        frames.append(cv2.warpAffine(frame, window, size, flags=cv2.WARP_INVERSE_MAP | 1))
        if index in sequence.truth:
            labels = sequence.truth[index]
            sequence.truth[index] = cv2.warpAffine(labels, window, size, flags=cv2.WARP_INVERSE_MAP)
    sequence.frames = np.array(frames)


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--window", is_flag=True, help="The sequences are from fixed cameras.")
def main(folders: tuple[Path, ...], window: bool) -> None:
    print("| Sequence | Pooled F | Mean IoU |\n|---|--:|--:|")
    rows = []
    for sequence in map(Labelled, folders):
        if window:
            through_a_window(sequence)
        result = vidsep.separate(sequence.frames, fps=sequence.fps)
        masks = {frame.index: frame.mask for frame in result if frame.index in sequence.truth}
        rows.append((sequence.f(masks.__getitem__), sequence.mean_iou(masks.__getitem__)))
        print("| {} | {:.3f} | {:.3f} |".format(sequence.name, *rows[-1]), flush=True)
    print("| **Mean** | {:.3f} | {:.3f} |".format(*np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
