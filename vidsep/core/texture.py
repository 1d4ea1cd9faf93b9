"""Whether two pictures show the same texture, which light keeps and an object replaces."""

import cv2
import numpy as np

BLOCK = 8  # samples across
SAME = 0.6  # a correlation that shows the same texture; chance gives a block about 0.15
CERTAIN = 0.85  # one that leaves no doubt
_WIDE = 0.7
_AREA = np.ones((5, 5), np.uint8)


def in_blocks(stack: np.ndarray) -> np.ndarray:
    """(n, channels, rows, columns) as (block rows, block columns, n, values in a block)."""
    below, beside = -stack.shape[2] % BLOCK, -stack.shape[3] % BLOCK
    if below or beside:
        stack = np.pad(stack, ((0, 0), (0, 0), (0, below), (0, beside)), mode="edge")
    count, channels, rows, columns = stack.shape
    blocks = stack.reshape(count, channels, rows // BLOCK, BLOCK, columns // BLOCK, BLOCK)
    return blocks.transpose(2, 4, 0, 1, 3, 5).reshape(rows // BLOCK, columns // BLOCK, count, -1)


def textures(lumas: np.ndarray, faintest: float) -> np.ndarray:
    """Each block's fine detail, scaled so that the product of two is their correlation.

    Detail that deviates by less than `faintest` keeps a length under 1, and matches nothing well.
    Returns (block rows, block columns, pictures, values in a block).
    """
    detail = in_blocks(np.stack([luma - cv2.blur(luma, (5, 5)) for luma in lumas])[:, None])
    energy = np.einsum("...i,...i->...", detail, detail) + np.float32((BLOCK * faintest) ** 2)
    return detail / np.sqrt(energy + np.float32(1e-30))[..., None]


def correlations(textures: np.ndarray) -> np.ndarray:
    """(block rows, block columns, pictures, pictures): of every pair, in each block."""
    return textures @ textures.swapaxes(2, 3)


def keeps_texture(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The areas in which two lumas plainly have the same fine detail."""
    a, b = (luma - cv2.blur(luma, (5, 5)) for luma in (one, other))
    shared, first, second = (cv2.blur(x * y, (BLOCK - 1,) * 2) for x, y in ((a, b), (a, a), (b, b)))
    same = (shared > CERTAIN * np.sqrt((first + 1) * (second + 1))).view(np.uint8)
    return cv2.dilate(cv2.erode(same, _AREA), _AREA, iterations=2) > 0


def is_widespread(blocks: np.ndarray) -> np.ndarray:
    """Whether marks, as (block rows, block columns, ...), lie along most of the width or height.

    Texture that is all in one part may be that of an animal on a bare floor.
    """
    return np.maximum(blocks.any(axis=0).mean(axis=0), blocks.any(axis=1).mean(axis=0)) > _WIDE
