import contextlib
import dataclasses
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import vidsep
from tests.outputs import clips
from tests.outputs.clips import contents, read_table, start, wait_for
from vidsep.cli import group, run
from vidsep.core.settings import Settings

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, limits or a terminal")


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return str(clips.write_video(tmp_path_factory.mktemp("in") / "a clip [1] %d.mp4"))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def separate(clip, out, capsys):
    def separate(*flags, source=clip):
        status = run(["separate", str(source), "-o", str(out), *map(str, flags)])
        printed = capsys.readouterr()
        problems = [line for line in printed.err.splitlines() if line.startswith(("Err", "Warn"))]
        assert status == 0 or printed.err.count("\n") == 1
        return status, printed.out, problems

    return separate


def test_a_run_says_what_it_found_and_where_it_wrote(separate, out):
    status, text, problems = separate("--save", "objects,plate")
    assert (status, problems) == (0, [])
    lines = text.splitlines()
    assert lines[0].startswith("Separated 40 frames of 96x64")
    assert lines[1] == "Found activity in 20 frames (50%): 1 event, 1 object."
    assert lines[2] == f"Wrote to {out}: background.png, objects.csv, events.csv, report.json"


def test_quiet_prints_only_warnings(separate, out, tmp_path):
    np.save(tmp_path / "constant.npy", np.full((5, 32, 32), 80, np.uint8))
    status, text, problems = separate("--quiet", source=tmp_path / "constant.npy")
    warnings = json.loads((out / "report.json").read_text())["warnings"]
    assert (status, text) == (0, "")
    assert warnings and problems == [f"Warning: {warning}" for warning in warnings]


@pytest.mark.parametrize("name", ["separate", "batch"])
def test_every_setting_has_a_flag_with_the_same_default(name):
    command = group.get_command(None, name)
    given = command.make_context(name, ["in", "-o", "out"]).params
    flags = {field.name: given[field.name] for field in dataclasses.fields(Settings)}
    assert Settings(**flags).describe() == Settings().describe()


def test_flags_reach_the_run(separate, out):
    flags = (
        "--sample-rate 0.5 --rank 2 --sensitivity 1.2 --min-area 5 --seed 3 --jobs 1 --start 0.5"
    )
    more = "--end 00:00:03.5 --region 0,0,48,64 --ignore 0,0,4,4 --absorb-after 90 --save objects"
    assert separate(*flags.split(), *more.split())[0] == 0
    report = json.loads((out / "report.json").read_text())
    expected = {"sample_rate": 0.5, "rank": 2, "sensitivity": 1.2, "min_area": 5, "seed": 3}
    expected |= {"jobs": 1, "start": 0.5, "end": 3.5, "absorb_after": 90}
    assert expected.items() <= report["settings"].items()
    assert (report["first_frame"], report["frames"]) == (5, 30)
    assert max(int(r["x"]) + int(r["width"]) for r in read_table(out / "objects.csv")) == 48


@pytest.mark.parametrize(
    "flags",
    [
        "--sample-rate 0",
        "--sample-rate 1.5",
        "--sample-rate nan",
        "--rank 0",
        "--rank many",
        "--solver svd",
        "--sensitivity -1",
        "--min-area 0",
        "--start 5 --end 2",
        "--start noon",
        "--jobs 0",
        "--save plate,ghosts",
        "--no-such-flag",
    ],
)
def test_wrong_usage_is_one_line_and_status_2(separate, out, flags):
    status, _, [line] = separate(*flags.split())
    assert status == 2
    assert flags.split()[0].lstrip("-") in line.replace(" ", "-")
    assert not out.exists()


@pytest.mark.parametrize("content", [None, b"", b"some notes"])
def test_a_bad_input_is_one_line_and_status_1(separate, out, tmp_path, content):
    source = tmp_path / "two\nlines.mp4"
    if content is not None:
        source.write_bytes(content)
    status, _, [line] = separate(source=source)
    assert status == 1
    assert "lines.mp4" in line
    assert not out.exists()


def test_the_folder_is_checked_before_the_fit(separate, out, monkeypatch):
    assert separate("--save", "plate")[0] == 0
    assert separate("--save", "plate", "--overwrite")[0] == 0
    monkeypatch.setattr(
        "vidsep.pipeline.entry.fit_source", lambda *_, **__: pytest.fail("the fit began")
    )
    status, _, [line] = separate()
    assert (status, line) == (1, f"Error: {out}: holds an earlier result; --overwrite replaces it")
    for flag in ("--plate", "--region", "--ignore"):
        status, _, [line] = separate("--overwrite", flag, out / "background.png")
        assert status == 1
        assert "an input of this run" in line


def test_help_and_version_load_nothing_heavy():
    program = """
import sys
from vidsep.cli import run
for line in ("--help", "--version", "separate --help", "batch -h"):
    assert run(line.split()) == 0
assert not {"numpy", "av", "cv2", "numba", "tqdm", "joblib"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"vidsep {vidsep.__version__}\n" in done.stdout


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
def test_a_stopped_run_keeps_the_earlier_result(separate, out, tmp_path, name, status):
    separate("--save", "plate,masks")
    before = contents(out)
    long = clips.write_video(tmp_path / "long.mp4", frames=600)
    flags = ("--save", "masks,compare,cutouts", "--overwrite", "--quiet")
    process = start("separate", long, "-o", out, *flags)
    wait_for(lambda: process.poll() is not None or any(out.glob(".*/new/masks/*.png")))
    process.send_signal(getattr(signal, name))
    complaint = process.communicate()[1].strip()
    assert process.returncode == status
    assert complaint in ("", "Error: interrupted", "Error: terminated")
    after = contents(out)
    if name == "SIGKILL":
        after = {path: data for path, data in after.items() if not path.startswith(".")}
    assert after == before
    assert separate(*flags)[0] == 0
    assert not any(out.glob(".*"))


@posix
@pytest.mark.parametrize("output", ["compare", "layers"])
def test_a_disk_that_takes_no_more_is_one_line(separate, clip, out, output):
    import resource

    separate("--save", output)  # also fills the kernel cache, which the limit would stop
    before = contents(out)
    process = start(
        *("separate", clip, "-o", out, "--save", output, "--overwrite", "--quiet"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)),
    )
    [line] = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert str(out) in line
    assert ".vidsep" not in line
    assert contents(out) == before


@posix
def test_a_terminal_gets_a_progress_bar(clip, out):
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*clips.VIDSEP, "separate", clip, "-o", out]
    every_update = {**os.environ, "TQDM_MININTERVAL": "0"}
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=every_update):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert b"Writing  50%|" in shown
    assert b"Separated 40 frames" in shown
