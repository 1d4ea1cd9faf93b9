import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vidsep
from vidsep.core.urls import hide_passwords
from vidsep.ui.clips import local_clips, typed_path

ODD = st.text("@:/?#&=%; '\"\\[]*é\n1.a", max_size=6)


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("rtsp://admin:secret@cam:554/live", "rtsp://***@cam:554/live"),
        ("rtsp://admin:12/3@10.0.0.5/live", "rtsp://***@10.0.0.5/live"),
        ("RTSP:/admin:p%40ss@cam/live", "RTSP:/***@cam/live"),
        ("admin:secret@10.0.0.5/live", "***@10.0.0.5/live"),
        ("--plate=https://token@cam/a.png", "--plate=https://***@cam/a.png"),
        ("http://cam/a.cgi?user=me&PWD=a&b", "http://cam/a.cgi?user=me&PWD=***"),
        ("http://10.0.0.5:81/a?loginpas=a@b", "http://10.0.0.5:81/a?loginpas=***"),
        ("http://cam:81/a?password=a@b", "http://***"),
        ("rtsp://cam/user=me_password=x_channel=1", "rtsp://cam/user=me_password=***"),
    ],
)
def test_a_password_becomes_stars(typed, shown):
    assert hide_passwords(typed) == shown == hide_passwords(shown)


@pytest.mark.parametrize(
    "text",
    ["clip@2x.mp4", "C:/me@home/a.mp4", "00:10", "pass=0,0,9,9", "tcp://a:8786", "http://a/b@2x"],
)
def test_other_text_is_left_alone(text):
    assert hide_passwords(text) == text


@settings(max_examples=500)
@given(ODD, ODD, st.sampled_from(["cam", "cam.local:554", "10.0.0.5", "[::1]:81"]))
def test_no_password_shows_whatever_it_holds(before, after, host):
    password = f"{before}Z{after}Q"
    for url in (
        f"rtsp://admin:{password}@{host}/live",
        f"http://{host}/video?user=admin&password={password}&size=2",
        f"http://admin:{password}@{host}/video?access_token={password}",
    ):
        assert not set("ZQ") & set(hide_passwords(url))


def test_the_library_and_the_app_refuse_a_url_without_its_password(tmp_path):
    url, out = "rtsp://admin:ZQ@127.0.0.1:9/live", tmp_path / "out"
    for call in (
        lambda: vidsep.separate(url),
        lambda: vidsep.batch([url], out),
        lambda: vidsep.evaluate(url, out),
        lambda: local_clips(f' "{url}" ', out),
    ):
        with pytest.raises(
            vidsep.InputError, match=r"^rtsp://\*\*\*@127.0.0.1:9/live: .*not a URL"
        ):
            call()
    assert not out.exists()
    assert "ZQ" not in str(typed_path(url))
