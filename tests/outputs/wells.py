"""Rendered recordings of animals on set paths."""

import cv2
import numpy as np

WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]


def render(paths, shape, roof=None):
    """Dark animals on a light floor. Each path has a place for each frame."""
    random = np.random.default_rng(0)
    floor = cv2.resize(random.uniform(180, 195, (8, 8)), shape[::-1])
    frames = floor + random.normal(0, 1, (len(paths[0]), *shape))
    for frame, *places in zip(frames, *paths, strict=True):
        for place in places:
            cv2.ellipse(frame, (tuple(place), (15, 10), 0), 50, -1)
        if roof:
            cv2.rectangle(frame, roof, 120, -1)
    return frames.astype(np.uint8)


def path(frames, *stops):
    """From (frame, x, y) to (frame, x, y)."""
    at, *axes = zip(*stops, strict=True)
    return np.column_stack([np.interp(range(frames), at, axis) for axis in axes])


def render_plate():
    """B2 is empty and B3 sleeps throughout. B1 wakes late, and A3 rests for the last 2 s."""
    return render(
        [
            path(80, (0, 12, 12), (20, 52, 12), (40, 52, 52), (60, 12, 52), (80, 12, 12)),
            path(80, (0, 76, 50), (40, 116, 14), (80, 76, 14)),
            path(80, (0, 140, 12), (20, 180, 12), (40, 180, 52), (60, 140, 52)),
            path(80, (66, 14, 80), (79, 50, 112)),
            path(80, (0, 165, 100)),
        ],
        (128, 192),
    )
