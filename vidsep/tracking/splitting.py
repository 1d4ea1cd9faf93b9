"""Share one body out among the individuals that touch in it.

Each is an ellipse of the size and shape that it had alone. From their expected places, they are
moved and turned until together they cover the body: expectation-maximisation of a Gaussian mixture
whose covariances may only rotate.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vidsep.core.kernels import scalar
from vidsep.tracking.bodies import Body
from vidsep.tracking.motion import Motion

_ROUNDS = 3  # each frame starts from the last one's answer, so few are needed
_TINY = 1e-9  # keeps an ellipse that gets no points where it is


def split(body: Body, members: Sequence[Motion]) -> list[Body]:
    """A share of `body` for each member."""
    ellipses = np.array([(member.x, member.y, *member.spread, 0.0) for member in members])
    owned = np.empty((len(members), len(body.points)))
    _cover(body.points, body.x, body.y, ellipses, owned, np.empty((len(members), 5)))
    shares = []
    for member, own, ellipse in zip(members, owned, ellipses.tolist(), strict=True):
        x, y, xx, xy, yy, share = ellipse
        points = body.points[own * len(members) >= 1]
        if not len(points):  # left to itself, it would drift off the body
            points = body.points[[own.argmax()]]
            x, y = points[0, :2].tolist()
        shares.append(
            replace(
                body, x=x, y=y, spread=(xx, xy, yy), points=points, centre=complex(x, y),
                area=max(body.area * share, 1.0), pixels=max(body.pixels * share, 1.0),
                trunk=max(body.trunk * share, 1.0), thickness=member.thickness,
                contrast=member.contrast, touching=True,
            )
        )  # fmt: skip
    return shares


@scalar
def _cover(
    points: np.ndarray,
    centre_x: float,
    centre_y: float,
    ellipses: np.ndarray,
    owned: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fit the rows x, y, xx, xy, yy, share of `ellipses`. `owned` gets who has each point."""
    total = mean_x = mean_y = 0.0
    for point in range(len(points)):
        total += points[point, 2]
        mean_x += float(points[point, 2]) * points[point, 0]
        mean_y += float(points[point, 2]) * points[point, 1]
    drift_x, drift_y = centre_x - mean_x / total, centre_y - mean_y / total  # the grid's own error
    for _ in range(_ROUNDS):
        for one in range(len(ellipses)):
            for column in range(5):
                sums[one, column] = 0
        for point in range(len(points)):
            x, y = points[point, 0] + drift_x, points[point, 1] + drift_y
            nearest = np.inf
            for one in range(len(ellipses)):
                dx, dy = x - ellipses[one, 0], y - ellipses[one, 1]
                xx, xy, yy = ellipses[one, 2], ellipses[one, 3], ellipses[one, 4]
                distance = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)
                owned[one, point] = distance
                nearest = min(nearest, distance)
            likelihood = 0.0
            for one in range(len(ellipses)):
                likelihood += np.exp((nearest - owned[one, point]) / 2)
            for one in range(len(ellipses)):
                owned[one, point] = np.exp((nearest - owned[one, point]) / 2) / likelihood
                weight = owned[one, point] * points[point, 2]
                dx, dy = x - ellipses[one, 0], y - ellipses[one, 1]
                sums[one, 0] += weight
                sums[one, 1] += weight * dx
                sums[one, 2] += weight * dy
                sums[one, 3] += weight * (dx * dx - dy * dy)
                sums[one, 4] += weight * 2 * dx * dy
        for one in range(len(ellipses)):
            weight = sums[one, 0] + _TINY
            dx, dy = sums[one, 1] / weight, sums[one, 2] / weight
            ellipses[one, 0] += dx
            ellipses[one, 1] += dy
            ellipses[one, 5] = weight / total
            # The vector (xx - yy, 2 xy) turns with the ellipse, and its length fixes the shape.
            xx, xy, yy = ellipses[one, 2], ellipses[one, 3], ellipses[one, 4]
            along = sums[one, 3] / weight - dx * dx + dy * dy
            across = sums[one, 4] / weight - 2 * dx * dy
            scale = np.hypot(xx - yy, 2 * xy) / (np.hypot(along, across) + _TINY)
            ellipses[one, 2] = (xx + yy + scale * along) / 2
            ellipses[one, 3] = scale * across / 2
            ellipses[one, 4] = (xx + yy - scale * along) / 2
