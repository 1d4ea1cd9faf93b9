import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from scripts.paper.clips import psnr
from scripts.paper.model import draw
from scripts.paper.solvers import LABELS, fit_with
from tests.solver.matrices import low_rank, video_like, with_nan
from vidsep import complete

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "reproduce_paper.py"


def test_the_model_is_the_papers():
    sample = draw((500, 500), 4, 0.2, 0.1)
    assert sample.observed.nnz == pytest.approx(0.2 * 500**2, rel=0.02)
    assert sample.left.var() == pytest.approx(1 / 500, rel=0.1)
    sparse = with_nan(sample.observed) - sample.left @ sample.right.T
    sparse = sparse[~np.isnan(sparse)]
    assert np.array_equal(np.abs(sparse) > 1e-15, sample.corrupted)
    assert sample.corrupted.mean() == pytest.approx(0.1, rel=0.05)
    assert np.abs(sparse).max() == pytest.approx(4 / 1000, rel=0.01)


def test_the_angle_is_the_larger_sine():
    sample = draw((50, 50), 1, 1.0, 0.0)
    along, across = np.linalg.qr(np.hstack([sample.left, sample.right]))[0].T
    turned = (np.cos(0.3) * along + np.sin(0.3) * across)[:, None]
    fit = SimpleNamespace(left=turned, right=np.linalg.qr(sample.right)[0])
    assert sample.angle(fit) == pytest.approx(np.sin(0.3))


@pytest.mark.parametrize("baseline", ["gd", "pgrmc"])
def test_a_baseline_with_adms_rule_marks_only_entries_three_deviations_out(baseline):
    observed = draw((300, 300), 3, 0.3, 0.1).observed
    own, lent = (
        fit_with(name, observed, 3, max_iterations=5) for name in (baseline, f"{baseline}+")
    )
    residual = np.abs(with_nan(observed) - low_rank(lent))
    row_medians = np.nanquantile(residual, 0.5, axis=1, method="higher")
    marked = lent.outliers.tocoo()
    assert marked.nnz > 0.05 * observed.nnz
    assert (np.abs(marked.data) > 4.4 * row_medians[marked.row]).all()
    assert marked.nnz != own.outliers.nnz


def test_psnr_from_factors():
    first, second = (complete(video_like(200, 30, 1.0)[0], rank) for rank in (1, 2))
    error = np.mean((low_rank(first) - low_rank(second)) ** 2)
    assert psnr(first, second) == pytest.approx(10 * np.log10(255**2 / error))


def test_the_quick_run_draws_every_figure(tmp_path):
    frames = np.tile(np.linspace(60, 180, 32, dtype=np.uint8), (1000, 32, 1))
    frames += np.random.default_rng(0).integers(0, 4, frames.shape, np.uint8)
    for index, frame in enumerate(frames):
        frame[4:8, index % 32] = 255
    np.save(tmp_path / "walk.npy", frames)
    clips = ["--clip", tmp_path / "walk.npy", "--clip", tmp_path / "absent.mp4"]
    command = [sys.executable, SCRIPT, "--quick", "-o", tmp_path, *clips]
    run = subprocess.run(command, capture_output=True, text=True, check=True)

    def numbers(name):
        return json.loads((tmp_path / f"{name}.json").read_text())

    plots = {path.stem for path in tmp_path.glob("*.png")}
    assert plots == {"1a", "1b", "1c", "1d", "recovery", "2-walk"}
    assert "absent.mp4: it does not exist" in run.stderr
    assert {line.count("|") for line in run.stdout.splitlines()} == {8}
    assert numbers("1a")["adm"]["ranks"][0] == 15
    assert numbers("1a")["adm"]["ranks"][-1] == 10
    assert all(numbers("1d")[solver]["angle"] < 1e-7 for solver in ("adm", "gd", "pgrmc"))
    assert all(numbers("rules")["sizes"][0][solver]["angle"] < 1e-4 for solver in LABELS)
    assert all(f"| {label}, d = 400 |" in run.stdout for label in LABELS.values())
    assert numbers("threads")["1"]["residuals"] == numbers("threads")["2"]["residuals"]
    assert numbers("recovery")["recovered"]["default"] == [[0, 1], [0, 1]]
    assert min(numbers("2")["walk"]["psnr"].values()) > 40
