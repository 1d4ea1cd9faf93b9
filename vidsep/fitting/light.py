"""A first, smooth account of each keyframe's lighting, so that frames can be compared."""

import numpy as np

from vidsep.core.grid import spread_places

_SAMPLES = 700


def light_fields(frames: np.ndarray, scene: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """For each frame, the quadratic field of gain by which it is brighter than `scene`.

    frames: (n, rows, columns) luma. scene, usable: (rows, columns). Returns the shape of frames.
    """
    rows, columns = scene.shape
    y, x = np.meshgrid(np.linspace(-1, 1, rows), np.linspace(-1, 1, columns), indexing="ij")
    basis = np.stack([np.ones_like(x), x, y, x * y, x * x, y * y]).reshape(6, -1).astype(np.float32)
    places = spread_places(usable, _SAMPLES)
    lit = scene.ravel()[places]
    seen = frames.reshape(len(frames), -1)[:, places]
    design = (basis[:, places] * lit).T
    terms = np.zeros((len(frames), 6))
    terms[:, 0] = _commonest((np.abs(seen) + 2) / (np.abs(lit) + 2))
    # Gradients must earn their place, and a black scene has no say in its light.
    pull = np.diag([1.0, 400, 400, 400, 400, 400])
    start = terms.copy()
    for _ in range(6):
        residual = seen - terms @ design.T
        scale = np.maximum(3 * np.quantile(np.abs(residual), 0.33, axis=1, keepdims=True), 2)
        weighted = design.T * (1 / (1 + (residual / scale) ** 2) ** 2 / scale**2)[:, None]
        target = weighted @ seen[..., None] + (start @ pull)[..., None]
        terms = np.linalg.solve(weighted @ design + pull, target)[..., 0]
    return np.maximum(terms.astype(np.float32) @ basis, 0.02).reshape(frames.shape)


def _commonest(ratios: np.ndarray) -> np.ndarray:
    """The middle of each row's densest third: right even when objects cover half the frame."""
    ordered = np.sort(np.log(ratios), axis=1)
    span = ratios.shape[1] // 3
    first = (ordered[:, span:] - ordered[:, : ordered.shape[1] - span]).argmin(axis=1)
    return np.exp(ordered[np.arange(len(ratios)), first + span // 2])
