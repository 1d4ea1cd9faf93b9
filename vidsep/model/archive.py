"""Read the arrays of a model's file, trusting nothing in it."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from vidsep.core.errors import InputError
from vidsep.media import printable

_MOST_BYTES = 2**32  # of one array, unpacked: 32 components of 8K footage


class Archive:
    def __init__(self, members: zipfile.ZipFile, name: str) -> None:
        self._members, self.name = members, name

    def has(self, name: str) -> bool:
        return f"{name}.npy" in self._members.namelist()

    def require(self, holds: bool, fault: str) -> None:
        if not holds:
            raise self._damaged(fault)

    def numbers(
        self, name: str, shape: tuple[int | None, ...], least: float, most: float
    ) -> np.ndarray:
        """None in `shape` stands for any size."""
        array = self._array(name)
        self.require(array.dtype.kind in "biuf", f"{name} does not hold numbers")
        fits = array.ndim == len(shape) and all(
            wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
        )
        self.require(fits, f"{name} has the wrong shape")
        within = not array.size or least <= float(array.min()) <= float(array.max()) <= most
        self.require(within, f"{name} holds values that are out of range or not numbers")
        return array

    def whole(self, name: str, least: int, most: int = 2**31) -> int:
        value = float(self.numbers(name, (), least, most))
        self.require(value == math.floor(value), f"{name} is not a whole number")
        return int(value)

    def word(self, name: str, choices: tuple[str, ...]) -> str:
        array = self._array(name)
        is_known = array.dtype.kind == "U" and array.ndim == 0 and str(array) in choices
        self.require(is_known, f"{name} is none of {', '.join(choices)}")
        return str(array)

    def _array(self, name: str) -> np.ndarray:
        self.require(self.has(name), f"it lacks the array {name}")
        member = self._members.getinfo(f"{name}.npy")
        self.require(member.file_size <= _MOST_BYTES, f"{name} is impossibly large")
        try:
            with self._members.open(member) as file:
                array = np.lib.format.read_array(file, allow_pickle=False)
                is_whole = not file.read(1)  # reaching the end is what checks the CRC
        except MemoryError as error:
            raise self._damaged(f"{name} is too large for memory") from error
        except Exception as error:  # zipfile, zlib and NumPy's parser each have many of their own
            raise self._damaged(f"{name} cannot be read as a plain array") from error
        self.require(is_whole, f"{name} is longer than it says")
        return array

    def _damaged(self, fault: str) -> InputError:
        return InputError(f"{self.name}: the model is damaged: {fault}")


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    name = printable(path)
    try:
        if path.exists() and not path.is_file():  # opening a pipe would wait for ever
            raise InputError(f"{name}: is not a file; give the model.npz that --save model wrote")
        members = zipfile.ZipFile(path)
    except OSError as error:
        raise InputError(f"{name}: cannot read the model: {error.strerror or error}") from error
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"{name}: is not a saved model, or is empty or cut short") from error
    with members:
        if "format.npy" not in members.namelist():
            raise InputError(f"{name}: is not a saved model: it has no format number")
        yield Archive(members, name)
