from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vidsep import InputError
from vidsep.media.read.stream.address import locate


@settings(max_examples=200)
@given(st.text("@:/?#&=; '\"\\[]é1a", max_size=8), st.sampled_from(["cam.local", "127.0.0.1:81"]))
def test_a_password_typed_as_it_is_goes_to_the_right_host(odd, host):
    password = f"Z{odd.replace('@', '@-').replace(':', ':-')}Q"
    address = locate(f"rtsp://admin:{password}@{host}/live?a=1")
    parts = urlsplit(address.url)
    assert (parts.netloc.rpartition("@")[2], parts.path, parts.query) == (host, "/live", "a=1")
    assert unquote(parts.password) == password
    assert "Z" not in repr(address)


@pytest.mark.parametrize(
    "url", ["http://me:p%40ss@cam/a", "http://cam:81/a@2x", "rtsp://me:pw@10.0.0.5/a?to=me@home"]
)
def test_a_well_formed_url_is_used_as_it_is(url):
    assert locate(url).url == url


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("", "name is empty"),
        ("missing.mp4", "no such file"),
        (".", "this is a folder"),
        ("ftp://me:ZQ@cam/a", r"^ftp://\*\*\*@cam/a: a URL must begin with one of rtsp"),
        ("rtsp://me:ZQ@/a", "no valid host"),
        ("http://cam:port/a", "no valid host"),
    ],
)
def test_what_is_no_source_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        locate(source)
