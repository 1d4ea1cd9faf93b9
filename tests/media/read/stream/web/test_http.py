import gzip
import hashlib
import itertools
from urllib.request import parse_http_list, parse_keqv_list

import cv2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.media.read.stream.reading import IMAGES, PICTURES, assert_shows, read, total
from tests.media.read.stream.servers import (
    PASSWORD,
    USER,
    document,
    encode,
    http_server,
    mjpeg,
    redirect,
    site,
)
from tests.outputs.clips import FPS, FRAMES
from vidsep import InputError
from vidsep.media.read.stream.address import locate
from vidsep.media.read.stream.web.mjpeg import pictures_in

pytestmark = pytest.mark.usefixtures("notices")
CAMERA = mjpeg(PICTURES[:5], then="drop")


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    return encode(tmp_path_factory.mktemp("in") / "a.ts", IMAGES).read_bytes()


@pytest.mark.parametrize("first_hop", [None, "http", "https"])
@pytest.mark.parametrize("name", ["trusted", "misnamed", "stranger"])
def test_every_hop_needs_a_trusted_certificate_unless_told_otherwise(tls, first_hop, name):
    with (
        http_server(then=CAMERA, tls=getattr(tls, name)) as camera,
        http_server(
            then=redirect(url := f"https://{camera.place}/"),
            tls=tls.trusted if first_hop == "https" else None,
        ) as first,
    ):
        url = f"{first_hop}://{first.place}/" if first_hop else url
        if name != "trusted":
            with pytest.raises(InputError, match=r"certificate is not trusted: .*--insecure"):
                read(url)
            assert not camera.paths
        assert read(locate(url, verify=name == "trusted"), until=total(1))[1]


def test_https_may_not_lead_to_http_unless_told_otherwise(tls):
    with (
        http_server(then=CAMERA) as camera,
        http_server(then=redirect(f"http://{camera.place}/"), tls=tls.trusted) as first,
    ):
        with pytest.raises(InputError, match="from https to http, which cannot be verified"):
            read(f"https://{first.place}/")
        assert read(locate(f"https://{first.place}/", verify=False), until=total(1))[1]


def test_a_password_follows_a_redirect_only_to_its_own_server(tls):
    with (
        http_server(then=CAMERA, guarded=True) as other,
        http_server(then=CAMERA, guarded=True, tls=tls.trusted) as secure,
    ):
        moves = {"/a": "/camera", "/b": f"https://{secure.place}/", "/c": f"http://{other.place}/"}
        files = {"/camera": CAMERA} | {path: redirect(to) for path, to in moves.items()}
        with http_server(then=site(files), guarded=True) as server:
            url = f"http://{USER}:{PASSWORD}@{server.place}"
            assert read(f"{url}/a", until=total(1))[1] and read(f"{url}/b", until=total(1))[1]
            with pytest.raises(InputError, match="401"):
                read(f"{url}/c")


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256"])
def test_digest_is_preferred_and_a_wrong_password_is_sent_once(algorithm):
    def digest(*parts):
        return hashlib.new(algorithm.replace("-", ""), ":".join(parts).encode()).hexdigest()

    def guard(handler):
        scheme, _, answer = (handler.headers["Authorization"] or "").partition(" ")
        if scheme == "Digest":
            said = parse_keqv_list(parse_http_list(answer))
            secret, asked = digest(USER, "cam", PASSWORD), digest("GET", handler.path)
            if said["response"] == digest(secret, "n", said["nc"], said["cnonce"], "auth", asked):
                return CAMERA(handler)
        handler.send_response(401)
        handler.send_header("WWW-Authenticate", 'Basic realm="cam"')
        challenge = f'Digest realm="cam", nonce="n", qop="auth", algorithm={algorithm}'
        handler.send_header("WWW-Authenticate", challenge)
        handler.end_headers()

    with http_server(then=guard) as server:
        with pytest.raises(InputError, match="401"):
            read(f"http://{USER}:Zq@{server.place}/a?b=1")
        assert len(server.paths) == 2
        assert read(f"http://{USER}:{PASSWORD}@{server.place}/a b?c=é", until=total(1))[1]


@pytest.mark.parametrize("path", ["/video.mjpg", "/live.m3u8", "/a.jpg", "/moved"])
@pytest.mark.parametrize(
    "page",
    [
        document(b"\n<!DOCTYPE html><form>Password</form>", Content_Length=None),
        document(b"Please log in", Content_Type="text/html; charset=utf-8"),
        document(gzip.compress(b"<html>Log in</html>"), Content_Encoding="gzip"),
    ],
)
def test_a_login_page_is_named(path, page):
    with (
        http_server(then=site({path: page, "/moved": redirect("/in"), "/in": page})) as server,
        pytest.raises(InputError, match="a web page, perhaps one to log in"),
    ):
        read(f"http://{server.place}{path}")


@pytest.mark.parametrize(
    ("length", "headers"),
    [
        (0, {}),
        (2**31 - 1, {"Accept_Ranges": "bytes"}),
        (2_000_000_000, {"Last_Modified": "Thu, 01 Jan 1970 00:00:00 GMT"}),
        (999_999_999, {}),
        (2**63 - 1, {}),
        (12_345_678, {}),
    ],
)
def test_a_stream_with_a_dummy_length_is_reconnected(stream, length, headers):
    with http_server(then=document(stream, Content_Length=length, **headers)) as server:
        feed, got = read(f"http://{server.place}/", until=total(FRAMES + 1))
    assert_shows(feed, got[0], IMAGES)
    assert len(got) == 2


def test_a_true_length_is_a_recording_s(stream):
    with http_server(document(stream), document(stream, len(stream) // 2, ETag='"1"')) as server:
        assert len(read(f"http://{server.place}/")[1]) == 1
        with pytest.raises(InputError, match="broke off"):
            read(f"http://{server.place}/")


def test_an_mp4_with_its_index_at_the_end_is_read_by_ranges(tmp_path):
    images = list(IMAGES) * 3
    files = {"/a.mp4": encode(tmp_path / "a.mp4", images, crf="1").read_bytes()}
    with http_server(site(files), then=site(files, ranges=True)) as server:
        with pytest.raises(InputError, match="index at the end"):
            read(f"http://{server.place}/a.mp4")
        feed, [frames] = read(f"http://{server.place}/a.mp4")
    assert_shows(feed, frames, images)


@pytest.mark.parametrize(
    ("kind", "head", "length"),
    [
        ("multipart/x-mixed-replace;boundary=b", "--b\r\nContent-Length: {}\r\n\r\n", None),
        ("multipart/x-mixed-replace;boundary=b", "--b\r\n\r\n", None),
        ("multipart/x-mixed-replace;boundary=b", "b\r\nContent-Type: image/jpeg\r\n\r\n", None),
        ('multipart/x-mixed-replace; boundary="--b"', "--b\nContent-Length: 0\n\n", 100),
        ("multipart/x-mixed-replace", "--c\r\nContent-Type: image/jpg\r\n\r\n", None),
        ("text/html", "b\r\nContent-type: image/jpeg\r\n\r\n", None),
        (None, "--b\r\n\r\n", None),
    ],
)
def test_mjpeg_may_break_the_rules_of_multipart(kind, head, length):
    data = b"".join(head.format(len(jpeg)).encode() + jpeg + b"\r\n" for jpeg in PICTURES[:8])
    with http_server(document(data, Content_Type=kind, Content_Length=length)) as server:
        feed, [frames] = read(f"http://{server.place}/", until=total(8), fps=FPS)
    assert_shows(feed, frames, IMAGES[:8])
    assert frames[-1].is_live


def jpeg(*flags, thumbnail=False):
    data = cv2.imencode(".jpg", IMAGES[0][:24, :24], flags)[1].tobytes()
    segment = b"\xff\xe1" + (len(data) + 2).to_bytes(2) + data if thumbnail else b""
    return data[:2] + segment + data[2:]


def found_in(data, sizes):
    sizes, blocks = itertools.cycle(sizes), []
    while data:
        blocks.append(data[: (size := next(sizes))])
        data = data[size:]
    return list(pictures_in(lambda _: blocks.pop(0) if blocks else b""))


@given(st.lists(st.integers(1, 900), min_size=1), st.binary(max_size=9))
def test_pictures_are_found_however_their_bytes_arrive(sizes, between):
    pictures = [
        jpeg(thumbnail=True),
        jpeg(cv2.IMWRITE_JPEG_PROGRESSIVE, 1),
        jpeg(cv2.IMWRITE_JPEG_RST_INTERVAL, 1),
        jpeg(cv2.IMWRITE_JPEG_QUALITY, 1),
    ]
    assert found_in(between.replace(b"\xd8", b"").join([b"", *pictures, b""]), sizes) == pictures


def test_a_picture_without_its_end_is_torn_unless_all_are_so():
    whole = jpeg()
    assert found_in(whole + whole[:-20] + whole, [50]) == [whole, b"torn", whole]
    assert found_in(3 * whole[:-2], [50]) == 2 * [whole[:-2]]
