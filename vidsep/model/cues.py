"""The ways in which a frame's cells can differ from their background."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.kernels import kernel

# The planes of `Cues.sizes`, and of the noise that each is judged against.
LUMA, SMOOTH_LUMA, COLOUR, TEXTURE, ENERGY = range(5)
_NEIGHBOURHOOD = (9, 9)  # cells: about a leaf's swing
_BARE = np.float32(0.3)  # the energy of edges, in levels squared, below which none are alike
_LEAST_GAIN, _MOST_GAIN = np.float32(0.3), np.float32(1.2)  # that a shadow or a reflection gives
_BELL = np.array([0.06, 0.24, 0.4, 0.24, 0.06], np.float32)


@dataclass(frozen=True)
class Cues:
    sizes: np.ndarray  # (5, rows, columns), in levels
    edges: np.ndarray  # (2, ...): twice the product of the two gradients, and their energy
    residual: np.ndarray  # of luma

    def around(self) -> tuple[np.ndarray, np.ndarray]:
        """The residual's mean over a neighbourhood, and its size's."""
        return cv2.blur(self.residual, _NEIGHBOURHOOD), cv2.blur(self.sizes[LUMA], _NEIGHBOURHOOD)

    def likeness(self) -> np.ndarray:
        """Near 1 where the background's edges show through, near 0 where they do not."""
        shape = self.sizes.shape[1:]
        half = -(-shape[1] // 2), -(-shape[0] // 2)
        shared, energy = (cv2.blur(cv2.resize(plane, half), (3, 3)) for plane in self.edges)
        return cv2.resize(shared / (energy + _BARE), shape[::-1])


def measure_cues(cells: np.ndarray, background: np.ndarray) -> Cues:
    """Colour and texture are compared after matching brightness, so shadows barely move them."""
    smooth = np.empty((4, *cells.shape[1:]), np.float32)
    residual = cv2.subtract(cells[0], background[0])
    soften(residual, smooth[0])
    for channel in (1, 2):
        soften(cv2.subtract(cells[channel], background[channel]), smooth[channel])
    soften(background[0], smooth[3])
    sizes, edges = np.empty((5, *cells.shape[1:]), np.float32), np.empty_like(cells)
    _compare(cells, background, smooth, sizes, edges)
    soften(edges[0], sizes[TEXTURE])
    cv2.blur(sizes[LUMA], (5, 5), sizes[ENERGY])
    return Cues(sizes, edges[1:], residual)


def soften(plane: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, _BELL, _BELL, out)


def slope(plane: np.ndarray) -> np.ndarray:
    """The size of the gradient, in values a sample."""
    return cv2.magnitude(cv2.Sobel(plane, -1, 1, 0), cv2.Sobel(plane, -1, 0, 1)) / 8


@kernel
def _compare(
    cells: np.ndarray,
    background: np.ndarray,
    smooth: np.ndarray,
    sizes: np.ndarray,
    edges: np.ndarray,
) -> None:
    _, rows, columns = cells.shape
    gain = np.zeros((1, columns), np.float32)[0]
    slopes = np.zeros((4, columns), np.float32)
    two, eighth, dim = np.float32(2), np.float32(1 / 8), np.float32(4)
    for y in range(rows):
        for x in range(columns):
            ratio = np.float32(1) + smooth[0, y, x] / (abs(smooth[3, y, x]) + dim)
            gain[x] = min(max(ratio, _LEAST_GAIN), _MOST_GAIN)
        for x in range(columns):
            sizes[LUMA, y, x] = abs(cells[0, y, x] - background[0, y, x])
        for x in range(columns):
            sizes[SMOOTH_LUMA, y, x] = abs(smooth[0, y, x])
        for x in range(columns):
            blue = smooth[1, y, x] - (gain[x] - np.float32(1)) * background[1, y, x]
            red = smooth[2, y, x] - (gain[x] - np.float32(1)) * background[2, y, x]
            sizes[COLOUR, y, x] = np.sqrt(blue * blue + red * red)
        for which in range(2):  # Sobel's gradients, of the frame and then of the background
            luma = background[0] if which else cells[0]
            up, mid, down = luma[max(y - 1, 0)], luma[y], luma[min(y + 1, rows - 1)]
            across, along = slopes[2 * which], slopes[2 * which + 1]
            for x in range(columns - 2):
                sides = up[x + 2] - up[x] + down[x + 2] - down[x]
                across[x + 1] = eighth * (sides + two * (mid[x + 2] - mid[x]))
            for x in range(columns - 2):
                sides = down[x] - up[x] + down[x + 2] - up[x + 2]
                along[x + 1] = eighth * (sides + two * (down[x + 1] - up[x + 1]))
        for x in range(columns):
            across_now, along_now = slopes[0, x], slopes[1, x]
            across_was, along_was = gain[x] * slopes[2, x], gain[x] * slopes[3, x]
            shared = two * (across_now * across_was + along_now * along_was)
            total = across_now**2 + along_now**2 + across_was**2 + along_was**2
            edges[0, y, x] = np.sqrt(max(total - shared, np.float32(0)))
            edges[1, y, x] = shared
            edges[2, y, x] = total
