"""Read a source through a Feed, and check what it gave."""

import itertools
import time

import numpy as np

from tests.media.read.stream.servers import jpegs
from tests.outputs.clips import render
from vidsep.media.read.stream.address import Address, locate
from vidsep.media.read.stream.feed import Feed

IMAGES = render()[0]
PICTURES = jpegs(IMAGES)
PATIENCE = 120  # seconds, which only keep a broken test from hanging


def read(source, *, until=lambda _: False, each=lambda _: None, timeout=PATIENCE, **options):
    """The feed, and the frames of each connection that had any. The callbacks get those so far."""
    got, deadline = [], time.monotonic() + PATIENCE
    address = source if isinstance(source, Address) else locate(str(source))
    feed = Feed(
        address, lambda: until(got) or time.monotonic() > deadline, timeout=timeout, **options
    )
    for frames in feed.connections():
        for count, frame in enumerate(frames):
            got += [] if count else [[]]
            got[-1].append(frame)
            each(got)
    assert time.monotonic() < deadline
    return feed, got


def total(count):
    return lambda got: sum(map(len, got)) >= count


def assert_shows(feed, frames, images):
    assert len(frames) == len(images)
    for frame, image in zip(frames, images, strict=True):
        error = np.abs(feed.format.to_image(frame.planes) - image.astype(float))
        assert error.mean() < 4 and error[..., 1].max() < 40


def assert_rises(got):
    frames = list(itertools.chain(*got))
    assert np.all(np.diff([frame.time for frame in frames]) > 0)
    assert np.all(np.diff([frame.index for frame in frames]) > 0)
