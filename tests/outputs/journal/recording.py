"""Record numbered frames, with foreground of given areas."""

from contextlib import closing

import numpy as np

from tests.outputs.clips import read_video
from vidsep.core.pixels import PixelFormat
from vidsep.media.read.stream.feed import LiveFrame
from vidsep.outputs.footage import Footage
from vidsep.outputs.journal.folder import open_journal
from vidsep.outputs.journal.recorder import Plan, Recorder
from vidsep.tracking.events import EventFinder, Foreground

FPS, SIDE, BITS = 10, 96, 12
FORMAT = PixelFormat(SIDE, SIDE, "grey", np.uint8)


def picture(number):
    """Its number, in bars."""
    bars = np.uint8(255 * (number >> np.arange(BITS) & 1))
    return np.tile(bars.repeat(SIDE // BITS), (SIDE, 1))


def number_in(image):
    return int((image[SIDE // 2, 4 :: SIDE // BITS, 0] > 128) @ (1 << np.arange(BITS)))


def record(out, areas, pad=1.0, min_duration=None, is_live=True):
    finder, records = EventFinder(SIDE, SIDE, FPS, min_duration=min_duration), []
    plan = Plan(Footage(FORMAT, FPS, 0, 0.0, None), pad, finder.delay + (min_duration or 0), [])
    with open_journal(out) as journal, closing(Recorder(journal, plan, records.append)) as recorder:
        journal.begin()
        for number, area in enumerate(areas):
            time, planes = number / FPS, (picture(number),)
            frame = LiveFrame(number, time, 1.8e9 + time, planes, (SIDE, SIDE), (), is_live)
            finished = finder.push(number, time, Foreground(area, (4, 4, 8, 8)))
            recorder.push(frame, finished, finder.current)
        recorder.flush(finder.flush())
    return records


def frames_of(out, event):
    return [number_in(image) for image in read_video(out / event["clip"])[0]]
