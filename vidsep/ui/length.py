"""How long a clip lasts with its pauses, without reading it through."""

from contextlib import closing

from vidsep.media import Source
from vidsep.media.read.video import VideoSource
from vidsep.media.read.video.container import Part, open_video, stream_seconds


def seconds_of(source: Source, frames: int, series: int | None) -> float:
    if not isinstance(source, VideoSource):
        return _last_time(source, frames) + 1 / source.fps
    with open_video(Part(source.files[0], series)) as (_, stream):
        stated = stream_seconds(stream) or 0
    # Some headers round their duration, or guess it.
    return stated if stated > (frames + 1) / source.fps + 1 else frames / source.fps


def _last_time(source: Source, frames: int) -> float:
    """By bisection. Stills and stacks find a time at once, and read nothing beyond their end."""
    found, beyond = 0.0, float("inf")
    guess = (frames - 1) / source.fps
    while beyond - found > 0.5 / source.fps:
        with closing(source.pictures(guess)) as following:
            picture = next(following, None)
        if picture is None:
            beyond = guess
        elif picture.index == frames - 1:
            return picture.time
        else:
            found = max(picture.time, guess)
        guess = min((found + beyond) / 2, 16 * (found + 1))
    return found
