"""The real server, and a page of it in Chromium."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
from playwright.sync_api import expect

from vidsep.ui import APP

PATIENCE = 300  # seconds: the server may have to compile the kernels
GRACE = 20  # seconds for which the server keeps a closed tab's work
DESKTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return answer


@contextmanager
def serving(folder):
    """Run `vidsep ui` from `folder`, with its temporary files in there, and give its port."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    ours = {name: value for name, value in os.environ.items() if not name.startswith("STREAMLIT_")}
    ours |= {"TMPDIR": str(folder), "PYTHONPATH": str(APP.parent)}
    ours |= {"STREAMLIT_SERVER_HEADLESS": "true"}
    ours |= {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": str(GRACE)}
    command = [sys.executable, "-m", "vidsep", "ui", "--port", str(port)]
    server = psutil.Popen(command, cwd=folder, env=ours, stdin=subprocess.DEVNULL)

    def listening():
        assert server.poll() is None
        return [it.laddr for it in server.net_connections() if it.status == "LISTEN"]

    try:
        assert wait_until(listening) == [("127.0.0.1", port)]
        yield port
    finally:
        server.terminate()
        try:
            server.wait(60)
        finally:
            if server.is_running():
                server.kill()
    assert not list(folder.glob("vidsep*"))


def see(locator):
    expect(locator).to_be_visible(timeout=1000 * PATIENCE)
    return locator


class Visit:
    """A user at a page of the app."""

    def __init__(self, context, url):
        self.page = context.new_page()
        self.page.goto(url)
        see(self.page.get_by_role("heading", name="sample.mp4"))
        self.settle()

    def settle(self):
        self.page.wait_for_timeout(300)  # for the run that the last step began
        see(self.page.locator("[data-test-script-state=notRunning]"))
        expect(self.page.get_by_test_id("stSkeleton")).to_have_count(0, timeout=1000 * PATIENCE)

    def see(self, text):
        return see(self.page.get_by_text(text).first)

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.click()
        self.settle()

    def fill(self, label, text):
        field = self.page.get_by_label(label, exact=True).first
        field.fill(text)
        field.press("Enter")
        self.settle()

    def upload(self, *files):
        given = [{"name": name, "mimeType": "video/mp4", "buffer": data} for name, data in files]
        self.page.locator("input[type=file]").first.set_input_files(given)

    def _on_screen(self, x, y):
        picture = see(self.page.get_by_alt_text("The first frame"))
        picture.scroll_into_view_if_needed()
        box = picture.bounding_box()
        scale = box["width"] / picture.evaluate("picture => picture.naturalWidth")
        return box["x"] + scale * x, box["y"] + scale * y

    def click_picture(self, *points):
        for point in points:
            self.page.mouse.click(*self._on_screen(*point))
        self.settle()

    def drag(self, start, end):
        self.page.mouse.move(*self._on_screen(*start))
        self.page.mouse.down()
        self.page.mouse.move(*self._on_screen(*end))
        self.page.mouse.up()
        self.settle()

    def tap_picture(self, *points):
        for point in points:
            self.page.touchscreen.tap(*self._on_screen(*point))
            self.settle()

    def swipe(self, start, end):
        """A finger over the picture. Playwright itself can only tap."""
        (x0, y0), (x1, y1) = self._on_screen(*start), self._on_screen(*end)
        way = [[{"x": x0 + (x1 - x0) * n / 8, "y": y0 + (y1 - y0) * n / 8}] for n in range(9)]
        kinds = ["touchStart", *["touchMove"] * 8, "touchEnd"]
        browser = self.page.context.new_cdp_session(self.page)
        for kind, points in zip(kinds, [*way, []], strict=True):
            browser.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        self.settle()

    def drag_handle(self, number, pixels, expected):
        """Drag an end of the time range sideways, and check the range."""
        handles = self.page.locator(".st-key-span").get_by_role("slider")
        box = handles.nth(number).locator("../..").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + pixels, y, steps=3)
        self.page.mouse.up()
        for handle, seconds in zip(handles.all(), expected, strict=True):
            expect(handle).to_have_value(str(seconds), timeout=1000 * PATIENCE)
        self.settle()

    def download(self, key):
        with self.page.expect_download() as download:
            self.page.locator(f".st-key-{key}").get_by_role("button").click()
        return download.value

    def playing(self, width, height):
        """The address of the page's video, once it shows moving pictures of this size."""
        self.page.wait_for_function(
            """([width, height]) => {
                const video = document.querySelector("video");
                return video?.videoWidth === width && video.videoHeight === height
                    && video.currentTime > 0.3
                    && video.getVideoPlaybackQuality().totalVideoFrames > 2;
            }""",
            arg=[width, height],
        )
        return self.page.locator("video").evaluate("video => video.currentSrc")

    def look(self, name):
        """Check that nothing sticks out sideways. Pictures go to $VIDSEP_SCREENSHOTS."""
        self.settle()
        if folder := os.environ.get("VIDSEP_SCREENSHOTS"):
            self.page.wait_for_timeout(700)
            self.page.screenshot(path=Path(folder) / f"{name}.png")
        outside = self.page.get_by_test_id("stMain").evaluate(
            """main => [...main.querySelectorAll("button, [type=text], video, img, [role=tab]")]
                .filter(it => it.checkVisibility({opacityProperty: true}))
                .filter(it => it.getBoundingClientRect().right > innerWidth + 1)
                .map(it => it.outerHTML)"""
        )
        assert not outside, outside
