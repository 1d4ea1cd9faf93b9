"""Choose the cheapest outlines: close to a graph cut, at the cost of a few filters."""

import cv2
import numpy as np

from vidsep.core.kernels import kernel

_MARGIN = 8


def segment(odds: np.ndarray, boundary_costs: np.ndarray) -> np.ndarray:
    """The cells that are objects, as uint8, by min-sum belief propagation.

    With two labels a message is one number, and passing it on is a sum and a clamp.
    """
    objects = np.zeros(odds.shape, np.uint8)
    x, y, width, height = cv2.boundingRect((odds > 0).view(np.uint8))
    if width == 0:
        return objects
    box = np.s_[
        max(y - _MARGIN, 0) : y + height + _MARGIN, max(x - _MARGIN, 0) : x + width + _MARGIN
    ]
    belief = odds[box].copy()
    right, below = (
        cv2.transpose(boundary_costs[0][box]),
        np.ascontiguousarray(boundary_costs[1][box]),
    )
    along_columns = np.zeros((2, *belief.shape), np.float32)
    along_rows = np.zeros((2, *right.shape), np.float32)
    for _ in range(2):  # transposed, so that both sweeps run on whole rows at once
        _sweep(belief, below, along_columns)
        belief = cv2.transpose(belief)
        _sweep(belief, right, along_rows)
        belief = cv2.transpose(belief)
    objects[box] = belief > 0
    return objects


@kernel
def _sweep(belief: np.ndarray, costs: np.ndarray, messages: np.ndarray) -> None:
    """Renew the messages that travel down and up, and the beliefs that include them."""
    rows, columns = belief.shape
    for up in range(2):
        for step in range(rows - 1):
            y = rows - 1 - step if up else step
            to = y - 1 if up else y + 1
            sender, returned, cost = belief[y], messages[1 - up, y], costs[min(y, to)]
            receiver, received = belief[to], messages[up, to]
            for x in range(columns):
                message = min(max(sender[x] - returned[x], -cost[x]), cost[x])
                receiver[x] += message - received[x]
                received[x] = message
