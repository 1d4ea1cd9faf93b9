import subprocess
import sys

import numpy as np

from tests.stage import Clip

SCRIPT = """
import sys, vidsep
result = vidsep.separate(sys.argv[1] + "/clip.npy")
for outputs in ("masks", "tracks,objects"):
    result.save(sys.argv[1] + "/" + outputs, outputs)
    print(*sys.modules)
"""


def test_a_run_loads_no_more_than_it_needs(tmp_path):
    np.save(tmp_path / "clip.npy", Clip(20).walker().walker(y=40, speed=4).pixels())
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT, tmp_path], text=True)
    for_masks, for_tracks = (set(line.split()) for line in printed.splitlines())
    assert {"vidsep.tracking.tracks", "vidsep.tracking.watershed"} <= for_tracks - for_masks
    assert not {"scipy.optimize", "scipy.spatial", "pandas"} & for_tracks
