import json
import runpy
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

import vidsep
from vidsep.cli import run

ROOT = Path(__file__).resolve().parents[2]
FRAMES, FIRST = 30, 101


def render(folder, *, masks=True, dtype=np.uint8, grey=False):
    """A CDnet folder in which a 12×12 square crosses a textured scene."""
    random = np.random.default_rng(0)
    scene = cv2.resize(random.uniform(60, 120, (12, 24, 3)), (96, 48))
    (folder / "input").mkdir(parents=True)
    (folder / "groundtruth").mkdir()

    def write(name, image):
        image = (image[..., 0] if grey else image) * (1 if dtype == np.uint8 else 16)
        cv2.imwrite(str(folder / name), np.rint(image).astype(dtype))

    for n in range(FRAMES):
        truth = np.zeros((48, 96), np.uint8)
        truth[18:30, 2 * n + 8 : 2 * n + 20] = 255
        image = np.where(truth[..., None], (240, 220, 30), scene) + random.normal(0, 1, scene.shape)
        write(f"input/in{FIRST + n:06d}.png", image)
        if masks and n >= 10:
            cv2.imwrite(str(folder / f"groundtruth/gt{FIRST + n:06d}.png"), truth)
    if masks:
        write("background.png", scene)
    return folder


@pytest.fixture
def square(tmp_path):
    return render(tmp_path / "data" / "square")


def by_method(evaluation):
    return {row["method"]: row for row in evaluation.scores}


def decoded(png):
    return cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_scores_json_and_sheet(square, tmp_path):
    stages = set()
    out = tmp_path / "out"
    evaluation = vidsep.evaluate(square, out, progress=lambda stage, *_: stages.add(stage))
    rows = by_method(evaluation)
    assert list(rows) == ["vidsep", "median", "MOG2", "KNN", "vidsep live"]
    for row in rows.values():
        assert (row["frames"], row["scored_frames"]) == (FRAMES, 20)
        assert row["tp"] + row["fn"] == 20 * 144
        assert row["tp"] + row["fn"] + row["fp"] + row["tn"] == 20 * 48 * 96
        assert row["seconds"] > 0
    # The 5×5 filter takes three pixels from each corner of the square.
    assert (rows["median"]["fp"], rows["median"]["fn"]) == (0, 20 * 12)
    assert rows["vidsep"]["f"] > 0.9
    assert rows["vidsep"]["age"] < 1.5
    assert rows["vidsep"]["peps"] == 0
    assert "square: KNN" in stages
    report = json.loads((out / "evaluation.json").read_text())
    assert (report["format"], report["scores"]) == (1, evaluation.scores)
    assert report["sheets"] == {"square": "square-sheet.png"}
    assert sorted(contents(out)) == ["evaluation.json", "square-sheet.png"]
    assert (out / "square-sheet.png").read_bytes() == evaluation.sheets["square"]
    assert decoded(evaluation.sheets["square"]).shape[1] > 4 * 400


@pytest.mark.parametrize("form", [{"dtype": np.uint16}, {"grey": True}])
def test_deep_and_grey_frames(tmp_path, form):
    rows = by_method(vidsep.evaluate(render(tmp_path, **form)))
    for method in ("vidsep", "median"):
        assert rows[method]["f"] > 0.9
        assert rows[method]["psnr"] > 38


def test_the_subtractor_is_scored_beside_the_methods_that_it_replaces(square):
    row = by_method(vidsep.evaluate(square, baselines="KNN"))["vidsep live"]
    assert row["f"] > 0.9
    assert row["age"] < 3  # with red and blue the right way round
    assert "vidsep live" not in by_method(vidsep.evaluate(square, baselines="median"))


def test_a_true_background_of_another_depth(square):
    path = str(square / "background.png")
    cv2.imwrite(path, cv2.imread(path).astype(np.uint16) * 257)
    assert by_method(vidsep.evaluate(square, baselines=["median"]))["median"]["age"] < 1


def test_a_sweep_and_another_solver(square):
    evaluation = vidsep.evaluate(square, sweep=[1, 0.3], baselines=[], solver="gd")
    rows = by_method(evaluation)
    assert list(rows) == ["vidsep", "vidsep p=0.3", "vidsep p=1"]
    assert rows["vidsep p=0.3"]["sample_rate"] == pytest.approx(0.3, abs=0.01)
    assert 30 < rows["vidsep p=0.3"]["psnr_to_full"] < 100
    assert rows["vidsep p=1"]["psnr_to_full"] is None


def test_without_masks_it_says_so_and_measures_the_cost_of_sampling(tmp_path):
    folder = render(tmp_path / "bare", masks=False)
    evaluation = vidsep.evaluate(folder, sample_rate=0.3, baselines=["median"])
    assert "bare: no true masks were found, so masks are not scored" in evaluation.warnings
    row = by_method(evaluation)["vidsep"]
    assert row["f"] is row["age"] is None
    assert decoded(evaluation.sheets["bare"]) is not None
    assert "recall" not in str(evaluation)
    sampled, full = (vidsep.separate(folder / "input", sample_rate=rate) for rate in (0.3, 1))
    gaps = [sampled.frame(n).background - full.frame(n).background for n in range(1, FRAMES, 3)]
    error = np.mean((np.array(gaps) @ [0.299, 0.587, 0.114]) ** 2)
    assert row["psnr_to_full"] == pytest.approx(10 * np.log10(255**2 / error), abs=0.01)


def test_a_time_range_limits_every_method(square):
    evaluation = vidsep.evaluate(square, fps=10, start=0.5, end=2.5, baselines=["median"])
    for row in evaluation.scores:
        assert (row["frames"], row["scored_frames"]) == (20, 15)
        assert row["f"] > 0.9
    assert not any("masks" in warning for warning in evaluation.warnings)


def test_doubtful_truth_is_pointed_out(square):
    cv2.imwrite(str(square / "groundtruth/gt000120.png"), np.ones((48, 96), np.uint8))
    cv2.imwrite(str(square / "ROI.bmp"), np.zeros((48, 96), np.uint8))
    warnings = " ".join(vidsep.evaluate(square, baselines=[]).warnings)
    assert "gt000120.png has values other than" in warnings
    assert "outside ROI.bmp" in warnings


def test_a_bad_sequence_fails_alone_and_means_cover_the_rest(square, tmp_path, capsys):
    render(square.parent / "night" / "grey", grey=True)
    bad = render(square.parent / "bad")
    cv2.imwrite(str(bad / "groundtruth/gt000120.png"), np.zeros((5, 7), np.uint8))
    out = tmp_path / "out"
    assert run(["evaluate", str(square.parent), "-o", str(out), "--baselines", "median"]) == 1
    printed = capsys.readouterr()
    assert "gt000120.png: is 7×5, but the frames are 96×48" in printed.err
    report = json.loads((out / "evaluation.json").read_text())
    assert report["sheets"] == {"night/grey": "night-grey-sheet.png", "square": "square-sheet.png"}
    assert len(report["errors"]) == 1
    mean = np.mean([row["f"] for row in report["scores"] if row["method"] == "vidsep"])
    assert report["means"][0]["f"] == pytest.approx(mean)
    lines = [line.split() for line in printed.out.splitlines()]
    assert lines[5][:2] == ["mean", "vidsep"]
    assert lines[5][lines[0].index("F")] == f"{mean:.3f}"
    with pytest.raises(vidsep.InputError, match="is 7×5"):
        vidsep.evaluate(bad, tmp_path / "never")
    assert not (tmp_path / "never").exists()


def test_an_earlier_evaluation_is_replaced_only_on_request_and_only_when_done(square, tmp_path):
    out = tmp_path / "out"
    vidsep.evaluate(square, out, baselines=[])
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    other = square.rename(square.with_name("other"))

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(vidsep.OutputError, match="--overwrite"):
        vidsep.evaluate(other, out, progress=interrupt)  # refused before any work
    with pytest.raises(KeyboardInterrupt):
        vidsep.evaluate(other, out, overwrite=True, progress=interrupt)
    assert contents(out) == before
    vidsep.evaluate(other, out, overwrite=True, baselines=[])
    assert sorted(contents(out)) == ["evaluation.json", "notes.txt", "other-sheet.png"]


def test_unfit_output_folders(square):
    with pytest.raises(vidsep.OutputError, match="is an input folder"):
        vidsep.evaluate(square, square / "input", overwrite=True)
    with pytest.raises(vidsep.OutputError, match="is a file"):
        vidsep.evaluate(square, square / "background.png", overwrite=True)


@pytest.mark.parametrize(
    "flags",
    [
        ("--sweep", "0"),
        ("--sweep", "0.1,x"),
        ("--sweep", "nan"),
        ("--baselines", "x"),
        ("--rank", "0"),
    ],
)
def test_wrong_usage_is_one_line(tmp_path, flags, capsys):
    assert run(["evaluate", str(tmp_path), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert flags[0].lstrip("-") in line


def test_the_script_is_the_command(square):
    command = [sys.executable, ROOT / "scripts/evaluate_datasets.py", square, "--baselines=none"]
    printed = subprocess.run([*command, "-q"], capture_output=True, text=True, check=True).stdout
    assert [line.split()[:2] for line in printed.splitlines()] == [
        ["sequence", "method"],
        ["square", "vidsep"],
    ]


def test_f_agrees_with_the_outside_scorer(shared, tmp_path):
    sequence = shared / "data" / "Board"  # its masks have pixels that are not scored
    rows = by_method(vidsep.evaluate(sequence))
    assert run(["separate", str(sequence / "input.mkv"), "-o", str(tmp_path), "--save=masks"]) == 0
    f_measure = runpy.run_path(str(shared / "tools" / "score.py"))["f_measure"]
    outside = f_measure(sequence, lambda n: cv2.imread(str(tmp_path / f"masks/{n:06d}.png"), 0))
    assert rows["vidsep"]["f"] == pytest.approx(outside, abs=1e-12)
    peers = json.loads((shared / "data" / "peers.json").read_text())["Board"]
    for method in ("median", "MOG2", "KNN"):
        assert rows[method]["f"] == pytest.approx(peers[method], abs=0.015)
