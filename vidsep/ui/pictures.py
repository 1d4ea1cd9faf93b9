"""Arrays of any depth, turned into pictures for the screen."""

from collections.abc import Sequence

import cv2
import numpy as np

Levels = Sequence[float]  # the values shown as black and white

BYTE_LEVELS = (0, 255)
PINK = (255, 40, 200)
LARGE, SMALL = 1400, 640  # pixels of the longer side; Streamlit resizes again from 1460
_UNSEEN = 24  # the grey of pixels that were not sampled
_CLIPPED_PERCENT = 0.1  # at each end of a preview's range
_SPARSE = 0.02  # the share of pixels under which a sample needs larger dots
_RESIDUAL_GAIN = 2


def levels_used(images: Sequence[np.ndarray]) -> Levels:
    """The range that deep pictures really use, but for a few dead or hot pixels."""
    if images[0].dtype == np.uint8:
        return BYTE_LEVELS
    thinned = [_resized(image, SMALL, cv2.INTER_NEAREST) for image in images]
    return np.percentile(thinned, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT]).tolist()


def to_screen(image: np.ndarray, levels: Levels, side: int = LARGE) -> np.ndarray:
    """8-bit RGB, with no side longer than `side`."""
    black, white = levels
    image = _resized(image, side, cv2.INTER_AREA)
    if image.dtype != np.uint8:
        scaled = (image.astype(np.float32) - black) * (255 / ((white - black) or 1))
        image = np.clip(scaled + 0.5, 0, 255).astype(np.uint8)
    return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) if image.ndim == 2 else image.copy()


def _resized(image: np.ndarray, side: int, interpolation: int) -> np.ndarray:
    height, width = image.shape[:2]
    scale = side / max(height, width)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    return cv2.resize(image, size, interpolation=interpolation) if scale < 1 else image


def _mask_to_screen(mask: np.ndarray, side: int) -> np.ndarray:
    """Set wherever any pixel was, so that the smallest object still shows."""
    return _resized(mask.astype(np.float32), side, cv2.INTER_AREA) > 0


def residual(difference: np.ndarray, levels: Levels, side: int = LARGE) -> np.ndarray:
    """The size of the difference as heat: black where there is none."""
    black, white = levels
    size = to_screen(np.abs(difference), (0, (white - black) / _RESIDUAL_GAIN), side).max(axis=2)
    return cv2.cvtColor(cv2.applyColorMap(size, cv2.COLORMAP_INFERNO), cv2.COLOR_BGR2RGB)


def overlay(image: np.ndarray, mask: np.ndarray, levels: Levels, side: int = LARGE) -> np.ndarray:
    """The picture with its foreground tinted and outlined."""
    picture, shown = to_screen(image, levels, side), _mask_to_screen(mask, side)
    picture[shown] = picture[shown] // 2 + np.array(PINK, np.uint8) // 2
    pen = np.ones((3 + 2 * (max(shown.shape) // 1000),) * 2, np.uint8)
    inside = cv2.erode(shown.view(np.uint8), pen)
    picture[shown & (inside == 0)] = PINK
    return picture


def sampled(image: np.ndarray, observed: np.ndarray, levels: Levels) -> np.ndarray:
    """Only the observed pixels. A very few are drawn larger, or nobody would see them."""
    picture, shown = to_screen(image, levels), _mask_to_screen(observed, LARGE)
    if is_sparse(observed):
        dot = np.ones((1 + max(shown.shape) // 400,) * 2, np.uint8)
        shown = cv2.dilate(shown.view(np.uint8), dot) > 0
    picture[~shown] = _UNSEEN
    return picture


def is_sparse(observed: np.ndarray) -> bool:
    return bool(observed.mean() < _SPARSE)


def jpeg(picture: np.ndarray) -> bytes:
    """Quicker than Streamlit's own encoding, and with colour at full resolution for outlines."""
    options = [cv2.IMWRITE_JPEG_QUALITY, 92]
    options += [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]
    return cv2.imencode(".jpg", cv2.cvtColor(picture, cv2.COLOR_RGB2BGR), options)[1].tobytes()
