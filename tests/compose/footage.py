"""A soft-edged figure and its shadow cross a grainy scene, with the truth of each."""

import cv2
import numpy as np

from tests.stage import texture

FRAMES, HEIGHT, WIDTH, GRAIN = 30, 144, 256, 3
COAT = np.float32([25, 40, 110])
SCENE = texture(HEIGHT, WIDTH, grain=3, contrast=14) + 40


def render(step=8):
    """The frames; each one's alpha; and the share of the light that the shadow takes."""
    alphas, shades = np.zeros((2, FRAMES, HEIGHT, WIDTH), np.float32)
    for t in range(FRAMES):
        x = 10 + step * t
        cv2.ellipse(alphas[t], (x, 60), (18, 34), 0, 0, 360, 1, -1)
        cv2.ellipse(shades[t], (x + 26, 96), (34, 8), 0, 0, 360, 0.3, -1)
        alphas[t], shades[t] = cv2.blur(alphas[t], (5, 3)), cv2.blur(shades[t], (7, 7))
    lit = SCENE * (1 - shades[..., None])
    frames = lit + alphas[..., None] * (COAT - lit)
    frames += np.random.default_rng(0).normal(0, GRAIN, (FRAMES, HEIGHT, WIDTH, 1))
    return frames.round().clip(0, 255).astype(np.uint8), alphas, shades
