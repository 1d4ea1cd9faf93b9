"""Render small clips whose true masks and background are known."""

import tempfile
from fractions import Fraction

import av
import cv2
import numpy as np

import vidsep

RED, BLUE, WHITE = (200, 50, 40), (30, 60, 190), (240, 240, 235)


def texture(height=96, width=128, seed=0, grain=2.0, contrast=22):
    rng = np.random.default_rng(seed)

    def layer(sigma, channels):
        field = cv2.GaussianBlur(rng.normal(size=(height, width, channels)), (0, 0), sigma)
        return field.reshape(height, width, channels) / field.std()

    colours = 120 + contrast * layer(grain, 1) + 8 * layer(4 * grain, 3)
    return colours.clip(8, 247).astype(np.float32)


class Clip:
    def __init__(self, count=60, scene=None):
        self.scene = texture() if scene is None else scene
        self.frames = np.repeat(self.scene[None], count, axis=0).astype(np.float32)
        self.truth = np.zeros(self.frames.shape[:3], bool)

    def box(self, frames, place, size=(20, 16), colour=RED):
        """`place` is (x, y), or a function of the frame's number."""
        for t in frames:
            x, y = map(int, place(t) if callable(place) else place)
            area = np.s_[t, max(y, 0) : max(y + size[1], 0), max(x, 0) : max(x + size[0], 0)]
            self.frames[area], self.truth[area] = colour, True
        return self

    def walker(self, y=8, size=(14, 14), colour=BLUE, speed=3):
        room = self.frames.shape[2] - size[0]
        return self.box(range(len(self.frames)), lambda t: (speed * t % room, y), size, colour)

    def pixels(self, noise=2.0):
        grain = np.random.default_rng(1).standard_normal(self.frames.shape, np.float32)
        return np.clip(self.frames + noise * grain, 0, 255).round().astype(np.uint8)


def masks_of(result):
    return np.array([frame.mask for frame in result])


def live_masks(frames, subtractor=None, rate=-1):
    subtractor = subtractor or vidsep.Subtractor()
    return np.array([subtractor.apply(frame, learningRate=rate) > 0 for frame in frames])


def report_of(result):
    with tempfile.TemporaryDirectory() as folder:
        return result.save(folder, "plate")


def f_measure(found, truth):
    return 2 * (found & truth).sum() / max(found.sum() + truth.sum(), 1)


def worst_error(picture, scene):
    """The largest error of any 3×3 patch, so that a ghost counts and noise does not."""
    return np.abs(cv2.blur(picture.astype(np.float32) - scene, (3, 3))).max()


def write_video(path, frames, crf=18):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", Fraction(25), {"crf": str(crf)})
        encoder = stream.codec_context
        encoder.height, encoder.width = frames.shape[1:3]
        encoder.pix_fmt = "yuv420p"
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode())
    return path


def filmed(clip, corners, size=(160, 120), zooms=None):
    """The clip through a window with these top left corners, and the window's affine maps."""
    zooms = np.ones(len(corners)) if zooms is None else zooms
    maps = [
        np.array([[z, 0, -z * x], [0, z, -z * y]]) for (x, y), z in zip(corners, zooms, strict=True)
    ]
    seen = Clip(len(maps), np.zeros((*size[::-1], *clip.scene.shape[2:]), np.float32))
    for t, motion in enumerate(maps):
        seen.frames[t] = cv2.warpAffine(clip.frames[t], motion, size, flags=cv2.INTER_CUBIC)
        seen.truth[t] = cv2.warpAffine(clip.truth[t].astype(np.float32), motion, size) > 0.5
    return seen, maps
