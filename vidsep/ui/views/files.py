"""Playing and downloading, within what Streamlit can serve."""

import io
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import streamlit as st

from vidsep.ui.words import file_size

LARGEST_FILE = 2 * 10**9  # bytes: Streamlit holds whatever it serves in memory


def play(path: Path, alt: str, **options: Any) -> None:
    if (size := path.stat().st_size) > LARGEST_FILE:
        st.info(f"At {file_size(size)}, the video is too large to play here.")
    else:
        st.video(str(path), autoplay=True, alt=alt, **options)


def too_large(size: int, advice: str = "use the command") -> None:
    st.caption(f"{file_size(size)} is too large here. Shorten the time range, or {advice}.")


def offer(label: str, name: str, read: Callable[[], bytes | str], key: str, **look: Any) -> None:
    """The file is read only on a click, and the click does not run the page again."""
    st.download_button(
        label, read, name, key=key, icon=":material/download:", on_click="ignore", **look
    )


def offer_file(label: str, name: str, path: Path, key: str, **look: Any) -> None:
    """`{size}` in the label stands for the file's."""
    if (size := path.stat().st_size) > LARGEST_FILE:
        too_large(size)
    else:
        offer(label.format(size=file_size(size)), name, path.read_bytes, key, **look)


def offer_zip(
    label: str, name: str, members: Mapping[str, Path | str], key: str, **look: Any
) -> None:
    """Each member is a file, or its text."""

    def pack() -> bytes:
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for inner, member in members.items():
                if isinstance(member, Path):
                    archive.write(member, inner)
                else:
                    archive.writestr(inner, member)
        return packed.getvalue()

    size = sum(it.stat().st_size if isinstance(it, Path) else len(it) for it in members.values())
    if size > LARGEST_FILE:
        too_large(size)
    else:
        offer(label.format(size=file_size(size)), name, pack, key, **look)
