"""A dark animal on a light floor, which walks to its nest, rests there and walks on."""

import cv2
import numpy as np

WIDTH, HEIGHT = 240, 180
NEST = 180, 60, 32  # a circle
FLOOR = (12, 12), (190, 12), (228, 40), (228, 160), (12, 160)
_STOPS = {0: (40, 50), 30: (180, 60), 45: (180, 60), 65: (170, 130), 95: (40, 125)}  # by frame

PATH = np.column_stack(
    [np.interp(range(96), list(_STOPS), it) for it in zip(*_STOPS.values(), strict=True)]
)
DISTANCE = np.hypot(*np.diff(PATH, axis=0).T).sum()
FRAMES_IN_NEST = (np.hypot(*(PATH - NEST[:2]).T) <= NEST[2]).sum()


def render_frames():
    rng = np.random.default_rng(0)
    floor = cv2.resize(rng.uniform(170, 200, (18, 24, 1)) * (1, 0.97, 0.9), (WIDTH, HEIGHT))
    frames = floor + rng.normal(0, 1.5, (len(PATH), HEIGHT, WIDTH, 3))
    for frame, place in zip(frames, PATH, strict=True):
        cv2.ellipse(frame, (place.tolist(), (26, 16), 0), (50, 45, 45), cv2.FILLED)
    return frames.round().astype(np.uint8)
