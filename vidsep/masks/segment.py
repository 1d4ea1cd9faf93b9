"""Choose the cheapest outlines: close to a graph cut, at the cost of a few filters."""

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.masks.evidence import LUMA_SIGMAS

_f = np.float32
_MARGIN = 8  # cells around the outermost odds in favour
_FLAT_COST, _LEAST_COST = (
    _f(7),
    _f(0.3),
)  # in odds: of an outline over flat ground, and along an edge
_CROSSWISE = _f(
    0.5
)  # of an edge that runs the other way counts too, or curves would come out square


def segment(
    odds: np.ndarray,
    cells: np.ndarray,
    background: np.ndarray,
    sigma: np.ndarray,
    sensitivity: float,
) -> np.ndarray:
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
    boundary_costs = np.empty((2, *odds.shape), np.float32)
    _price_boundaries(cells, background, sigma, _f(1 / sensitivity), boundary_costs)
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


@kernel
def _price_boundaries(
    cells: np.ndarray,
    background: np.ndarray,
    sigma: np.ndarray,
    price: np.float32,
    costs: np.ndarray,
) -> None:
    """To the right of each cell, and below it. Cheap where only the frame has an edge."""
    _, rows, columns = cells.shape
    edges = np.zeros((2, 2, columns), np.float32)
    for y in range(rows):
        for down in range(2):
            across, beside = 1 - down, min(y + down, rows - 1)
            own, new = edges[down, 0], edges[down, 1]
            for x in range(columns):
                own[x] = new[x] = 0
            for c in range(3):
                here, there = cells[c, y], cells[c, beside, across:]
                was_here, was_there = background[c, y], background[c, beside, across:]
                for x in range(columns - across):
                    step = there[x] - here[x]
                    own[x] += step**2
                    new[x] += (step - was_there[x] + was_here[x]) ** 2
            for x in range(columns):
                own[x] = min(own[x], new[x])
        for down in range(2):
            for x in range(columns):
                usual = (LUMA_SIGMAS * sigma[y, x]) ** 2
                edge = edges[down, 0, x] + _CROSSWISE * edges[1 - down, 0, x]
                costs[down, y, x] = price * (_LEAST_COST + _FLAT_COST * usual / (usual + edge))
