"""A small clip with known content, and a browser tab as AppTest plays it."""

import re

import cv2
import numpy as np
from streamlit.testing.v1 import AppTest

from vidsep.media import VideoWriter, open_source
from vidsep.ui import APP

FRAMES, WIDTH, HEIGHT, SIDE, FPS = 60, 128, 96, 16, 10
VISITS = (range(5, 20), range(40, 52))  # the frames in which a square crosses
_PATIENCE = 600  # seconds: the first run may compile the kernels


def true_masks():
    masks = np.zeros((FRAMES, HEIGHT, WIDTH), bool)
    for visit, top in zip(VISITS, (16, 60), strict=True):
        for step, index in enumerate(visit):
            masks[index, top : top + SIDE, 8 + 6 * step : 8 + 6 * step + SIDE] = True
    return masks


def render_frames():
    rng = np.random.default_rng(0)
    scene = cv2.resize(rng.uniform(60, 140, (12, 16, 3)), (WIDTH, HEIGHT))
    frames = scene + rng.normal(0, 1.5, (FRAMES, HEIGHT, WIDTH, 3))
    frames[true_masks()] = (250, 230, 40)
    return frames.round().astype(np.uint8)


def write_video(path, frames):
    source = open_source(frames, fps=FPS)
    with VideoWriter(path, source.format, fps=FPS) as writer:
        for picture in source.pictures():
            writer.write(picture.planes, picture.time)
    return path


def png(image):
    return cv2.imencode(".png", image)[1].tobytes()


class Tab:
    """Every step fails if the page shows a stack trace."""

    def __init__(self, app=None):
        self.app = AppTest.from_file(str(APP)) if app is None else app
        self._view = None
        self.run()

    @property
    def workspace(self):
        return self.app.session_state["workspace"]

    @property
    def errors(self):
        return [re.sub(r"^`+ | `+$", "", error.value) for error in self.app.error]

    @property
    def warnings(self):
        return [re.sub(r"^`+ | `+$", "", warning.value) for warning in self.app.warning]

    @property
    def says_stale(self):
        return any("settings have changed" in warning.value for warning in self.app.warning)

    @property
    def captions(self):
        return [caption for image in self.app.image for caption in image.captions]

    @property
    def views(self):
        return [view.label for view in self.app.tabs]

    def run(self):
        if self._view:  # a browser sends the open tab with every run, but AppTest does not
            self.app.session_state["view"] = self._view
        self.app.run(timeout=_PATIENCE)
        assert not self.app.exception
        if self._view and "view" in self.app.session_state:
            self._view = self.app.session_state["view"]

    def view(self, name):
        self._view = name
        self.run()

    def set(self, key, value):
        self.app.get_by_key(key).set_value(value)
        self.run()

    def set_all(self, **values):
        for key, value in values.items():
            self.app.get_by_key(key).set_value(value)
        self.run()

    def add_area(self, role, numbers):
        self.set_all(tool=role, typed_area=numbers)

    def upload_plate(self, name, content):
        self.app.file_uploader[1].set_value((name, content, "application/octet-stream"))
        self.run()

    def press(self, key):
        self.app.button(key).click()
        self.run()

    def upload(self, *files):
        self.app.file_uploader[0].set_value([(*file, "application/octet-stream") for file in files])
        self.run()
