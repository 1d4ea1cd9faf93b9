"""Real servers on loopback, and the footage that they play."""

import base64
import os
import re
import socketserver
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import chain, repeat
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from tests.outputs.clips import FPS

USER, PASSWORD = "admin", "s3cr:et@Zq/9# ?é"
TONE = 440  # Hz
SYSTEM_PYTHON = "/usr/bin/python3"


def encode(path, images, format=None, codec="libx264", sound=None, loud=(0, np.inf), **options):
    """A video at FPS. With a `sound` codec, a tone is heard between the times `loud`."""
    if codec == "libx264":
        options = {"crf": "12", "preset": "veryfast", "g": str(FPS), "threads": "1", **options}
    elif codec == "mjpeg":
        options = {"qmax": "2", **options}
    with av.open(str(path), "w", format=format) as container:
        video = container.add_stream(codec, FPS, options)
        coder = video.codec_context
        coder.height, coder.width = images[0].shape[:2]
        coder.pix_fmt = {"mjpeg": "yuvj420p", "png": "rgb24"}.get(codec, "yuv420p")
        rate = 8000 if sound == "pcm_s16le" else 48000
        audio = container.add_stream(sound, rate, layout="mono") if sound else None
        for index, image in enumerate(images):
            container.mux(video.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
            if audio:
                times = (index + np.arange(rate // FPS) / (rate // FPS)) / FPS
                wave = np.sin(2 * np.pi * TONE * times) * (loud[0] <= times) * (times < loud[1])
                block = av.AudioFrame.from_ndarray(np.float32([wave / 2]), "fltp", "mono")
                block.sample_rate, block.time_base = rate, Fraction(1, rate)
                block.pts = index * rate // FPS
                container.mux(audio.encode(block))
        for stream in container.streams:
            container.mux(stream.encode())
    return path


def loud_times(path):
    """When a file's sound is loud: the first time and the last."""
    with av.open(str(path)) as container:
        blocks = [(block.time, block.to_ndarray()[0]) for block in container.decode(audio=0)]
    times = [time for time, samples in blocks if np.abs(samples).max() > 0.1]
    return times[0], times[-1]


def jpegs(images):
    quality = [cv2.IMWRITE_JPEG_QUALITY, 95]
    return [cv2.imencode(".jpg", image[..., ::-1], quality)[1].tobytes() for image in images]


def mjpeg(pictures, *, then, period=0.0):
    """A visit to an MJPEG camera. `then` it will "drop", "stall", or "tear" a last picture."""

    def serve(handler):
        handler.send_response(200)
        handler.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        handler.end_headers()
        for picture in pictures:
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(picture)}\r\n\r\n"
            part = head.encode() + picture + b"\r\n"
            handler.wfile.write(part)
            time.sleep(period)
        if then == "tear":
            handler.wfile.write(part[: len(part) * 3 // 4])
        elif then == "stall":
            silence(handler)

    return serve


def silence(handler):
    handler.server.closing.wait()


def status(code):
    return lambda handler: handler.send_error(code)


def document(data, sent=None, code=200, **headers):
    """A file on a web server, of which only `sent` bytes may come. None leaves a header out."""

    def serve(handler):
        handler.send_response(code)
        for name, value in {"Content_Length": len(data), **headers}.items():
            if value is not None:
                handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(data[:sent])

    return serve


def redirect(url):
    return document(b"", code=302, Location=url)


def site(files, ranges=False):
    """A visit to one of `files`, which are bytes or visits, by their paths."""

    def serve(handler):
        file = files.get(handler.path, status(404))
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", handler.headers["Range"] or "")
        if callable(file):
            file(handler)
        elif ranges and asked:
            first, last = int(asked[1]), int(asked[2] or len(file) - 1)
            span = f"bytes {first}-{last}/{len(file)}"
            document(file[first : last + 1], code=206, Content_Range=span)(handler)
        else:
            document(file)(handler)

    return serve


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        login = "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        with suppress(OSError):
            if server.is_guarded and self.headers["Authorization"] != login:
                self.send_response(401)
                self.send_header("WWW-Authenticate", 'Basic realm="camera"')
                self.send_header("Content-Length", "0")
                self.end_headers()
                return
            server.paths.append(self.path)
            next(server.visits)(self)

    def log_message(self, *_):
        pass


@contextmanager
def http_server(*visits, then=silence, guarded=False, tls=None):
    """Serves each request with the next of `visits`, and any further ones with `then`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.visits, server.is_guarded, server.paths = chain(visits, repeat(then)), guarded, []
        server.closing, server.place = threading.Event(), f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@contextmanager
def rtsp_answer(answer, tls=None):
    """The place of a server that gives this answer to a first request."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while self.rfile.readline().strip():
                pass
            self.wfile.write(f"RTSP/1.0 {answer}\r\nCSeq: 1\r\n\r\n".encode())

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # a client that distrusts it hangs up
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


class RtspServer:
    def __init__(self, process, port):
        self._process, self.place = process, f"127.0.0.1:{port}"

    def tell(self, order):
        print(order, file=self._process.stdin, flush=True)


@contextmanager
def rtsp_server(path):
    """Plays a Matroska file of H.264 and PCM to USER with PASSWORD."""
    missing = pytest.fail if os.environ.get("VIDSEP_REQUIRE_RTSP") else pytest.skip
    reason = "needs Debian's gir1.2-gst-rtsp-server-1.0, with what .ci/run installs beside it"
    if not Path(SYSTEM_PYTHON).exists():
        missing(reason)
    command = [
        SYSTEM_PYTHON,
        "-I",
        Path(__file__).with_name("rtsp_server.py"),
        path,
        USER,
        PASSWORD,
    ]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            if not (port := process.stdout.readline().strip()):
                missing(reason)
            yield RtspServer(process, port)
        finally:
            process.kill()
