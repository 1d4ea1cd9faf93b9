import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

CHECKOUT = Path(__file__).resolve().parents[2]


def test_the_wheel_carries_the_same_app_and_finds_it(tmp_path):
    [wheel] = WheelBuilder(str(CHECKOUT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    script = "from vidsep.ui import APP, SAMPLE; print(APP); print(SAMPLE)"
    found = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path / "site", text=True
    )
    app, sample = map(Path, found.splitlines())
    copies = {
        "app.py": app,
        ".streamlit/config.toml": app.parent / ".streamlit/config.toml",
        "sample_data/sample.mp4": sample,
    }
    for name in (
        "style.css",
        "logo.svg",
        "icon.svg",
        "views/drawing_board.js",
        "views/drawing_board.css",
    ):
        copies[f"vidsep/ui/{name}"] = sample.parent / name
    for original, copy in copies.items():
        assert copy.is_relative_to(tmp_path.resolve())
        assert copy.read_bytes() == (CHECKOUT / original).read_bytes()
