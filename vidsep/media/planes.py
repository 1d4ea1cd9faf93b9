"""PyAV's planes as arrays."""

import av
import numpy as np


def plane_view(plane: av.video.plane.VideoPlane, dtype: np.dtype) -> np.ndarray:
    rows = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)[:, : plane.width]
    return rows if plane.line_size > 0 else rows[::-1]
