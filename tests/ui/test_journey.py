"""Whole jobs, on the real server in a real browser."""

import math
import os
import re
import shutil
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import av
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.outputs.wells import WELLS, render_plate
from tests.ui import arena
from tests.ui.browsing import DESKTOP, PHONE, Visit, see, serving, wait_until
from tests.ui.driving import FPS, FRAMES, HEIGHT, SIDE, VISITS, WIDTH, png, write_video

QUIET_CHROMIUM = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]


@pytest.fixture(scope="module")
def server_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="module")
def port(server_folder):
    with serving(server_folder) as port:
        yield port


@pytest.fixture
def visit(port):
    chromium = shutil.which("chromium")
    if chromium is None:
        give_up = pytest.fail if os.environ.get("VIDSEP_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("there is no `chromium` on PATH")
    url, requests = f"http://127.0.0.1:{port}", []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)

        def open_page(viewport):
            context = browser.new_context(viewport=viewport, has_touch=viewport is PHONE)
            context.set_default_timeout(60_000)
            context.on("request", lambda request: requests.append(request.url))
            return Visit(context, url)

        yield open_page
    assert [seen for seen in requests if not seen.startswith((url, "data:", "blob:"))] == []


def status_of(port, path, headers=None):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path, headers=headers or {})
        with connection.getresponse() as response:
            return response.status


def test_one_track_an_animal_with_a_scale_and_zones(visit, tmp_path):
    user = visit(DESKTOP)
    page = user.page
    user.look("desktop-start")
    user.drag_handle(0, 330, expected=(9.9, 10))
    user.drag_handle(0, -400, expected=(0, 10))
    expect(page.get_by_label("From", exact=True)).to_have_value("", timeout=60_000)
    footage = write_video(tmp_path / "mouse.mp4", arena.render_frames()).read_bytes()
    name = "**mouse** :smile: www.lab.example <b>.mp4"
    user.upload((name, footage))
    see(page.get_by_role("heading", name=name))
    user.fill("Number of animals", "1")

    user.press("Circle", "radio")
    x, y, radius = arena.NEST
    user.drag((x, y), (x + radius, y))
    user.fill("The zone's name", "nest")
    user.press("Polygon", "radio")
    user.press("Look only here", "radio")
    user.click_picture(*arena.FLOOR, arena.FLOOR[0])
    user.press("Box", "radio")
    user.press("Ignore", "radio")
    user.drag((200, 20), (arena.WIDTH + 5, -2))
    user.press("Scale", "radio")
    user.click_picture((20, 20), (40, 20))
    user.click_picture((20, 170))
    user.fill("Length", "50")  # of the line that is half drawn, not of the first
    user.see("No scale yet: click both ends")
    user.click_picture((220, 170))
    user.look("desktop-areas")

    page.get_by_role("button", name="Separate").click()
    see(page.get_by_role("button", name="Cancel").or_(page.get_by_text("Found 1 track")))
    page.reload()
    user.see("Found 1 track")
    user.playing(3 * arena.WIDTH, arena.HEIGHT)
    user.look("desktop-result")
    user.press("Overlay", "radio")
    user.playing(arena.WIDTH, arena.HEIGHT)
    user.look("desktop-overlay")
    user.press("Areas and scale", "tab")
    expect(page.get_by_label("Length", exact=True)).to_have_value("50")
    expect(page.get_by_label("Number of animals", exact=True)).to_have_value("1")

    user.press("Tracks", "tab")
    see(page.get_by_alt_text("The paths over the empty scene"))
    user.look("desktop-tracks")
    [track] = pd.read_csv(user.download("track-summary-csv").path()).itertuples()
    assert track.unit == "cm"
    assert track.distance == pytest.approx(arena.DISTANCE * 50 / 200, rel=0.1)
    assert track.time_in_nest == pytest.approx(arena.FRAMES_IN_NEST / FPS, abs=0.3)
    assert track.entries_nest == 1

    user.press("Download", "tab")
    user.look("desktop-download")
    flags = dict(re.findall(r"--(\w+) (\S+)", user.see("vidsep separate").inner_text()))
    assert flags["count"] == "1"
    assert flags["ignore"] == f"200,0,{arena.WIDTH - 200},20"
    assert flags["region"] == ",".join(str(number) for point in arena.FLOOR for number in point)
    assert flags["zone"] == f"nest={x},{y},{radius}"

    page.get_by_role("slider", name="Minimum area").press("End")
    user.see(": 0 pixels of foreground")
    user.see("The settings have changed")
    page.get_by_role("slider", name="Minimum area").press("Home")
    user.look("desktop-frames")
    user.press("How it works", "tab")
    user.look("desktop-method")

    user.upload(("day 1.mp4", footage), ("day 2.mp4", footage))
    user.press("Separate all 2")
    user.see("Separated 2 clips")
    user.look("desktop-batch")
    gathered = pd.read_csv(user.download("all-tracks").path())
    assert list(gathered["clip"]) == ["day 1.mp4", "day 2.mp4"]
    assert list(gathered["time_in_nest"]) == [track.time_in_nest] * 2


@pytest.mark.parametrize("screen", ["desktop", "phone"])
def test_a_plate_in_two_files_from_a_grid_to_its_bins(visit, tmp_path, screen):
    user = visit(PHONE if screen == "phone" else DESKTOP)
    page, frames = user.page, render_plate()
    if screen == "phone":
        page.get_by_test_id("stExpandSidebarButton").click()
    halves = {"a.mp4": frames[:40], "b.mp4": frames[40:]}
    user.upload(*((it, write_video(tmp_path / it, halves[it]).read_bytes()) for it in halves))
    see(page.get_by_role("button", name="Join into one recording").first)
    user.settle()  # a click while the upload's runs are under way is lost
    user.press("Join into one recording")
    see(page.get_by_role("button", name="Take them one by one").first)
    user.see("Time bins and immobility").click()
    user.fill("Time bin, in seconds", "2")
    user.look(f"{screen}-plate-sidebar")
    if screen == "phone":
        page.get_by_test_id("stSidebarCollapseButton").get_by_role("button").click()
    user.press("Grid", "radio")
    if screen == "phone":
        user.tap_picture((4, 4), (188, 124))
    else:
        user.drag((4, 4), (188, 124))
    user.fill("Rows", "1")
    expect(page.locator("#board text")).to_have_text(["A1", "A2", "A3"])
    user.fill("Rows", "2")
    user.press("Zone", "radio")
    user.fill("Draw another, or type it", "4,4,60,4,60,60,44,60,44,20,4,20")  # an L
    user.look(f"{screen}-plate-areas")
    assert page.locator("#board svg").evaluate(
        """svg => [...svg.querySelectorAll("text")].every((text, number) => {
            const { x, y, width, height } = text.getBBox();
            const area = svg.querySelectorAll(".outline")[number];
            return [x, x + width].every(at => area.isPointInFill({ x: at, y: y + height / 2 }));
        })"""
    )
    user.press("Separate")
    user.see("Found 5 tracks")
    user.press("Tracks", "tab")
    user.press("Heat map", "radio")
    see(page.get_by_alt_text("Where the time was spent"))
    user.look(f"{screen}-plate-heat")
    see(page.get_by_test_id("stVegaLiteChart")).scroll_into_view_if_needed()
    user.look(f"{screen}-plate-bins")
    bins = pd.read_csv(user.download("track-bins-csv").path())
    assert bins.groupby("arena").end.max().to_dict() == dict.fromkeys(WELLS, 8)
    user.press("Download", "tab")
    command = user.see("vidsep separate a.mp4 b.mp4").inner_text()
    assert "--arenas 2x3=4,4,184,120 --bin 2" in command


def wipe_and_matte(user):
    """Of the clip in which a yellow square crosses."""
    page, square = user.page, (8 + 6 * 7 + SIDE // 2, 16 + SIDE // 2)  # in frame 12

    def shows(place, colour, within=30):
        page.wait_for_function(
            """([canvas, place, colour, within]) => {
                const found = canvas.getContext("2d").getImageData(...place, 1, 1).data;
                return colour.every((value, n) => Math.abs(found[n] - value) < within);
            }""",
            arg=[page.locator("canvas#screen").element_handle(), place, colour, within],
        )

    user.press("Clean shot", "radio")
    see(page.get_by_role("button", name="Pause")).click()
    page.get_by_label("Time", exact=True).fill(str(round(12.5 / FRAMES, 3)))
    page.get_by_label("Wipe", exact=True).fill("1")
    shows(square, (250, 230, 40))
    page.get_by_label("Wipe", exact=True).fill("0.2")
    shows(square, (100, 100, 100), within=45)
    user.look("phone-wipe")
    assert user.download("watched-file").suggested_filename.endswith("removed.mp4")

    user.press("Matte", "radio")
    page.get_by_label("Over a colour").fill("#2040c0")
    shows((5, 90), (32, 64, 192))
    shows(square, (250, 230, 40))
    red = {"name": "red.png", "mimeType": "image/png", "buffer": png(np.uint8([[[0, 0, 200]]]))}
    page.get_by_label("Over a picture").set_input_files(red)
    shows((5, 90), (200, 0, 0))
    user.look("phone-matte")
    assert user.download("watched-file").suggested_filename.endswith("matte.mov")


def test_one_clip_an_event_on_a_phone_until_the_tab_closes(visit, video, port, server_folder):
    others = set(server_folder.glob("vidsep-app-*"))
    user = visit(PHONE)
    page = user.page
    [folder] = set(server_folder.glob("vidsep-app-*")) - others
    expect(page.get_by_role("tab")).to_have_count(0)
    user.look("phone-start")
    page.get_by_test_id("stExpandSidebarButton").click()
    user.upload((video.name, video.read_bytes()))
    user.see("Back to the sample")
    user.see("Events and videos").click()
    user.fill("Seconds kept around each clip", "0.3")
    user.look("phone-sidebar")
    page.get_by_test_id("stSidebarCollapseButton").get_by_role("button").click()
    user.settle()
    user.tap_picture((2, 50))
    user.swipe((60, 90), (64, 30))
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollTop") > 0
    expect(page.get_by_label("The zone's name")).to_have_count(0)
    user.tap_picture((WIDTH - 2, HEIGHT - 2))
    expect(page.get_by_label("Its place, in pixels")).to_have_value("2,50,124,44")
    user.look("phone-areas")

    user.press("Separate")
    user.see(f"Separated {FRAMES} frames")
    user.look("phone-result")
    wipe_and_matte(user)
    for view in ("Tracks", "Frames", "How it works", "Download", "Events"):
        user.press(view, "tab")
        user.look(f"phone-{view.lower()}")
    expect(page.get_by_alt_text("A still of event")).to_have_count(len(VISITS))
    expect(page.locator(".st-key-card-2")).to_contain_text("zone1")
    expect(page.locator(".st-key-card-1")).not_to_contain_text("zone1")

    download = user.download("event-2")
    assert download.suggested_filename == "yard-event-0002.mp4"
    with av.open(download.path()) as clip:
        frames = sum(1 for _ in clip.decode(video=0))
    assert math.isclose(frames, len(VISITS[1]) + 2 * 0.3 * FPS, abs_tol=1)

    page.set_viewport_size(DESKTOP)
    user.look("desktop-events")
    page.set_viewport_size(PHONE)
    play = page.locator(".st-key-play-2").get_by_role("button")
    play.click()
    user.playing(WIDTH, HEIGHT)
    user.press("Close")
    play.click()
    served = urlsplit(user.playing(WIDTH, HEIGHT)).path
    user.look("phone-playing")

    assert status_of(port, served) == 200
    page.close()
    wait_until(lambda: not folder.exists())
    assert status_of(port, served) == 404


@pytest.mark.parametrize(
    ("name", "status"), [("localhost", 101), ("127.0.0.1", 101), ("lab.example", 403)]
)
def test_only_loopback_names_get_a_session(port, name, status):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Host": f"{name}:{port}"}
    assert status_of(port, "/_stcore/stream", upgrade) == status
