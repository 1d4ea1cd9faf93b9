"""Run the network. docs/network.md says what it is, and scripts/train makes its weights."""

import os
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np

from vidsep.masks.inputs import BLUE, CHANNELS, RED

FIXED, MOVING = "network.onnx", "network-moving.onnx"  # its weights for each kind of camera
# Its maps, by cell. The first three are log odds. The others are a rule for the cell's pixels,
# in which TINTED weighs the cell's change of colour, and is added to BASE here.
OBJECT, SHADOW, GHOST, BASE, BRIGHTER, DARKER, TINTED = range(7)


def run_network(inputs: np.ndarray) -> np.ndarray:
    """(7, rows, columns), from `network_inputs` or `moving_inputs`. Any thread may call it."""
    rows, columns = inputs.shape[1:]
    network = load_network() if len(inputs) == CHANNELS else load_network(MOVING)
    folded = network.run(None, {"inputs": inputs[None]})[0]
    # It gives each map as four of half the size. NumPy unfolds them ten times as fast as it would.
    quarters = folded.reshape(-1, 2, 2, rows // 2, columns // 2)
    maps = np.empty((len(quarters), rows, columns), np.float32)
    for y, x in product(range(2), repeat=2):
        maps[:, y::2, x::2] = quarters[:, y, x]
    maps[BASE] += maps[TINTED] * (np.abs(inputs[BLUE]) + np.abs(inputs[RED]))
    return maps


@cache
def load_network(name: str = FIXED) -> Any:
    # ONNX Runtime would report its use to Microsoft. Only this, before its import, stops it all.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # frames are what is shared out, so `jobs` changes no sum
    options.enable_mem_pattern = False  # it would keep a plan for every shape of box
    options.log_severity_level = 3
    weights = files("vidsep.masks").joinpath(name).read_bytes()
    return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])
