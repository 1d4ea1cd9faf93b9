"""The paper's way of observing: each pixel of each frame is drawn independently."""
