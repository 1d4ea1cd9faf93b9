import itertools
import shutil
import subprocess

import av
import pytest

from tests.media.read.stream.reading import IMAGES, assert_shows, read, total
from tests.media.read.stream.servers import (
    PASSWORD,
    USER,
    document,
    encode,
    http_server,
    redirect,
    site,
)
from tests.outputs.clips import FRAMES
from vidsep import InputError
from vidsep.media.read.stream.address import locate

pytestmark = pytest.mark.usefixtures("notices")
END = "#EXT-X-ENDLIST\n"


def packaged(folder, **options):
    """The files of a finished playlist, /a.m3u8, with a segment for each second."""
    clip, options = encode(folder / "clip.mkv", IMAGES, sound="aac"), {"hls_time": "1", **options}
    (folder := folder / "site").mkdir()
    with (
        av.open(str(clip)) as source,
        av.open(str(folder / "a.m3u8"), "w", options=options) as playlist,
    ):
        streams = [playlist.add_stream_from_template(stream) for stream in source.streams]
        for packet in source.demux():
            if packet.size:
                packet.stream = streams[packet.stream_index]
                playlist.mux(packet)
    return {f"/{file.name}": file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return packaged(tmp_path_factory.mktemp("hls"))


def playlist(*segments, tags="", end=END):
    entries = "".join(f"#EXTINF:1,\r\n{segment}\r\n" for segment in segments)
    return f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{tags}{entries}{end}".encode()


@pytest.mark.parametrize(
    ("options", "ranges"),
    [
        ({}, False),
        ({"hls_segment_type": "fmp4"}, True),
        ({"hls_flags": "single_file"}, True),
        ({"hls_flags": "single_file"}, False),
    ],
)
def test_hls_plays_over_https_with_a_password(tmp_path, tls, options, ranges):
    visit = site(packaged(tmp_path, **options), ranges)
    with http_server(then=visit, tls=tls.trusted, guarded=True) as server:
        feed, [frames] = read(f"https://{USER}:{PASSWORD}@{server.place}/a.m3u8")
    assert_shows(feed, frames, IMAGES)
    assert any(frame.sound for frame in frames)


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("trusted_segments", [0, 3])
def test_each_segment_needs_a_trusted_certificate(files, tls, capfd, scheme, trusted_segments):
    with http_server(then=site(files), tls=tls.stranger) as stranger:
        places = [""] * trusted_segments + [f"https://{stranger.place}/"] * (4 - trusted_segments)
        mixed = playlist(*(f"{place}a{number}.ts" for number, place in enumerate(places)))
        context = tls.trusted if scheme == "https" else None
        with http_server(then=site({**files, "/a.m3u8": mixed}), tls=context) as server:
            with pytest.raises(InputError, match="certificate is not trusted"):
                read(url := f"{scheme}://{server.place}/a.m3u8")
            assert not stranger.paths
            feed, [frames] = read(locate(url, verify=False))
    assert_shows(feed, frames, IMAGES)
    assert capfd.readouterr().err == ""


def test_links_are_followed_from_where_a_redirect_has_led(files):
    moved = {f"/far{path}": file for path, file in files.items()} | {
        "/live": redirect("/near/master"),
        "/near/master": b"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=9\nlow.m3u8\n",
        "/near/low.m3u8": redirect("/far/a.m3u8"),
    }
    with http_server(then=site(moved)) as server:
        feed, [frames] = read(f"http://{server.place}/live")
    assert_shows(feed, frames, IMAGES)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to encrypt")
def test_encrypted_segments_are_played(files):
    key, iv = bytes(range(16)), "0f" * 16
    command = ["openssl", "aes-128-cbc", "-K", key.hex(), "-iv", iv]
    locked = {
        path: subprocess.run(command, input=file, capture_output=True, check=True).stdout
        for path, file in files.items()
    }
    tags = f'#EXT-X-KEY:METHOD=AES-128,URI="key",IV=0x{iv}\n'
    locked |= {"/key": key, "/a.m3u8": playlist(*(f"a{n}.ts" for n in range(4)), tags=tags)}
    with http_server(then=site(locked)) as server:
        feed, [frames] = read(f"http://{server.place}/a.m3u8")
    assert_shows(feed, frames, IMAGES)


def test_a_missing_segment_is_told(files, caplog):
    holed = {path: file for path, file in files.items() if path != "/a2.ts"}
    with http_server(then=site(holed | {"/b.m3u8": playlist("gone.ts")})) as server:
        _, [frames] = read(f"http://{server.place}/a.m3u8")
        assert len(frames) >= FRAMES - 12 and frames[-1].time == pytest.approx(3.9)
        assert caplog.text.count("a part of the stream is missing") == 1
        with pytest.raises(InputError, match="404"):
            read(f"http://{server.place}/b.m3u8")


def test_a_live_playlist_is_followed_and_not_played_again_once_it_has_ended(files, caplog):
    names = [f"a{number}.ts" for number in range(4)]
    versions = itertools.chain([playlist(*names[:3], end="")], itertools.repeat(playlist(*names)))
    growing = {**files, "/a.m3u8": lambda handler: document(next(versions))(handler)}
    with http_server(then=site(growing)) as server:
        url = f"http://{server.place}/a.m3u8"
        feed, [frames] = read(url, until=lambda _: "only its recording is left" in caplog.text)
    assert_shows(feed, frames, IMAGES)
    assert frames[0].is_live


def test_a_live_playlist_that_stops_growing_is_a_stall(files, caplog):
    stuck = playlist("a0.ts", "a1.ts", "a2.ts", end="")
    with http_server(then=site({**files, "/a.m3u8": stuck})) as server:
        read(f"http://{server.place}/a.m3u8", until=total(FRAMES), timeout=2)
    assert "no picture for 2 s; reconnecting" in caplog.text
