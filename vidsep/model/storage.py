"""model.npz: a stored format, which docs/outputs.md describes array by array.

Every later release must read format 1. A new array that old readers may pass over needs no new
number; a missing one, or a change in the meaning of one, does.
"""

import os
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from vidsep.core.errors import InputError, OutputError
from vidsep.core.grid import Grid
from vidsep.core.levels import Levels
from vidsep.core.settings import MAX_RANK
from vidsep.media import printable
from vidsep.model.archive import Archive, open_archive
from vidsep.model.background import Model
from vidsep.model.noise import SIZE_TO_SIGMA, Noise
from vidsep.model.portable import Portable, adapted

__all__ = ["FORMAT", "adapted", "load_model", "save_model"]

FORMAT = 1
_NOISES = ("noise_quiet", "noise_usual", "noise_tint")  # in the order of `Noise.sizes`
_DTYPES = ("uint8", "uint16", "float32")
_MOST_WRITTEN = MAX_RANK + 1  # components...
_MOST_READ = 4 * _MOST_WRITTEN  # ...though 0.2.0's Subtractor wrote three more at each save
_PRECISION = 16  # steps to a level: far below any noise, and the file shrinks several times
_MOST_LEVELS = 1e9  # the squares of more would overflow
_LEAST_STEP, _MOST_VALUE = 1e-30, 1e38  # of the footage's values: what float32 can work with


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the file whole, or leave what was there."""
    path, arrays = Path(path), _arrays_of(_folded(Portable.of(model)), model.grid.cell)
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        with draft.open("xb") as file:
            np.savez_compressed(file, **arrays)  # type: ignore[arg-type]
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OutputError(f"{printable(path)}: cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def load_model(path: str | os.PathLike[str]) -> Model:
    """The model in a pixel format of its own. `adapted` fits it to that of the footage."""
    with open_archive(Path(path)) as archive:
        if (format := archive.whole("format", 1)) > FORMAT:
            raise InputError(
                f"{archive.name}: is a model of format {format}, and this release of vidsep "
                f"reads up to format {FORMAT}; upgrade vidsep"
            )
        scene = _scene_in(archive)
        if not scene.usable.any():
            raise InputError(
                f"{archive.name}: the model ignores the whole picture, so it holds no scene; "
                "make one with less ignored"
            )
    return scene.as_model(scene.nearest_format())


def _folded(scene: Portable) -> Portable:
    """Any surplus of components, the faintest, joins the first. The usual light looks the same."""
    surplus = len(scene.light) - _MOST_WRITTEN
    if surplus <= 0:
        return scene
    faint = 1 + np.argsort([np.linalg.norm(one) for one in scene.luma[1:]])[:surplus]
    light = np.delete(scene.light, faint)
    light[0] = 1

    def fold(stack: np.ndarray) -> np.ndarray:
        kept = np.delete(stack, faint, axis=0)
        kept[0] = scene.light[0] * stack[0] + np.tensordot(scene.light[faint], stack[faint], 1)
        return kept

    return replace(scene, luma=fold(scene.luma), chroma=fold(scene.chroma), light=light)


def _arrays_of(scene: Portable, cell: int) -> dict[str, np.ndarray]:
    levels, noise = scene.levels, scene.noise
    arrays = {
        "format": FORMAT,
        "luma": _rounded(scene.luma),
        "chroma": _rounded(scene.chroma),
        "chroma_step": scene.chroma_step,
        "matrix": scene.matrix,
        "light": scene.light,
        "dtype": scene.dtype.name,
        "level": levels.step,
        "black": levels.black,
        "sensor_range": (levels.least, levels.most),
        "display_range": levels.shown,
        "cell": cell,
        "ignored": ~scene.usable,
        **dict(zip(_NOISES, _rounded(noise.sizes), strict=True)),
        "noise_pixel": _rounded(noise.pixel_sigma),
        "shakes": scene.shakes,
        **_for_earlier_readers(noise),
    }
    return {name: np.asarray(value) for name, value in arrays.items()}


def _for_earlier_readers(noise: Noise) -> dict[str, np.ndarray | float]:
    """Format 1 has these, and the masks no longer need them: so they are estimates, or neutral."""
    luma, colour = noise.sigma, SIZE_TO_SIGMA * noise.sizes[2]
    return {
        "noise_luma": _rounded(luma),
        "noise_smooth_luma": _rounded(0.7 * luma),
        "noise_colour": _rounded(colour),
        "noise_texture": _rounded(0.5 * luma),
        "noise_energy": _rounded(luma / SIZE_TO_SIGMA),
        "speck_limits": _rounded(np.stack([4 * luma] * 2)),
        "has_particles": False,
        "object_contrast": 60.0,
        "shadow_side": 0,
        "shadow_darkest": 1.0,
    }


def _rounded(levels: np.ndarray) -> np.ndarray:
    bounded = np.clip(levels, -_MOST_LEVELS, _MOST_LEVELS)
    return (np.rint(bounded * _PRECISION) / _PRECISION + 0).astype(np.float32)  # + 0 drops a -0


def _scene_in(archive: Archive) -> Portable:
    luma = _in_levels(archive, "luma", (None, None, None))
    rank, height, width = luma.shape
    archive.require(luma.size > 0 and rank <= _MOST_READ, "luma has the wrong shape")
    rows, columns = (int(step) for step in archive.numbers("chroma_step", (2,), 1, 2))
    chroma = _in_levels(archive, "chroma", (rank, None, -(-height // rows), -(-width // columns)))
    archive.require(chroma.shape[1] in (0, 2), "chroma has the wrong shape")
    cell = archive.whole("cell", 1)
    cells = -(-height // cell), -(-width // cell)
    usable = archive.numbers("ignored", cells, 0, 1) == 0
    scene = Portable(
        luma, chroma, (rows, columns), archive.whole("matrix", 0, 255),
        np.dtype(archive.word("dtype", _DTYPES)), _levels_in(archive),
        _in_levels(archive, "light", (rank,)), _noise_in(archive, cells), usable,
        bool(archive.whole("shakes", 0, 1)),
    )  # fmt: skip
    grid = Grid(scene.nearest_format(), scene.levels)
    return scene if cell == grid.cell else _on_cells(scene, grid.shape(grid.cell))


def _in_levels(
    archive: Archive, name: str, shape: tuple[int | None, ...], least: float = -_MOST_LEVELS
) -> np.ndarray:
    return np.ascontiguousarray(archive.numbers(name, shape, least, _MOST_LEVELS), np.float32)


def _levels_in(archive: Archive) -> Levels:
    step = float(archive.numbers("level", (), _LEAST_STEP, _MOST_VALUE / 255))
    farthest = min(step * _MOST_LEVELS, _MOST_VALUE)
    black = float(archive.numbers("black", (), -farthest, farthest))
    least, most = archive.numbers("sensor_range", (2,), -np.inf, np.inf).tolist()
    dark, bright = archive.numbers("display_range", (2,), -_MOST_VALUE, _MOST_VALUE).tolist()
    is_sound = least <= most and least < _MOST_VALUE and most > -_MOST_VALUE and dark < bright
    archive.require(is_sound, "one of its ranges is empty")
    return Levels(step, black, least, most, (dark, bright))


def _noise_in(archive: Archive, cells: tuple[int, int]) -> Noise:
    names, scale = _NOISES, 1.0
    if not archive.has(names[0]):  # release 0.2.0 wrote one deviation of luma and one of colour
        names, scale = ("noise_luma", "noise_luma", "noise_colour"), 1 / SIZE_TO_SIGMA
    sizes = np.stack([scale * _in_levels(archive, name, cells, 0) for name in names])
    return Noise(sizes, _in_levels(archive, "noise_pixel", cells, 0))


def _on_cells(scene: Portable, shape: tuple[int, int]) -> Portable:
    """For a file from a release that chose another size of cell."""

    def resized(maps: np.ndarray) -> np.ndarray:
        return np.stack([cv2.resize(one, shape[::-1]) for one in maps])

    noise = Noise(resized(scene.noise.sizes), resized(scene.noise.pixel_sigma[None])[0])
    return replace(scene, noise=noise, usable=resized(~scene.usable[None] * np.float32(1))[0] == 0)
