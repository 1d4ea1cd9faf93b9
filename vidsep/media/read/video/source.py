"""A video file as a source of frames.

Threads and seeks change how a decoder hides damage. So that every pass gives the same pixels, a
stretch between two key frames in which damage shows is always decoded by a new decoder on one
thread. The rest is decoded at full speed.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import av
from av.video.reformatter import VideoReformatter

from vidsep.core.errors import InputError
from vidsep.core.pixels import Picture
from vidsep.media.checks import check_size, unreadable
from vidsep.media.names import printable
from vidsep.media.read.choice import Choice, ChoiceError, listed
from vidsep.media.read.source import DEFAULT_FPS, RATE_NOT_APPLIED, Source
from vidsep.media.read.video import container as header
from vidsep.media.read.video.clock import Clock
from vidsep.media.read.video.decoder import Decoded, decode
from vidsep.media.read.video.deinterlace import container_field_order, deinterlaced
from vidsep.media.read.video.faults import Faults
from vidsep.media.read.video.integrity import is_cut_short
from vidsep.media.read.video.layout import Layout, checksum, has_known_matrix
from vidsep.media.read.video.packets import skim
from vidsep.media.read.video.timeline import Checkpoint, PacketId, Timeline

_MAX_LEADING_FRAMES = 32

NumberedFrames = Generator[tuple[int, av.VideoFrame], None, None]


class _DamageFoundError(Exception):
    """Ends a fast run, so that its stretch is decoded again with care."""


class _FalseKeyFrameError(Exception):
    """Decoding from a checkpoint did not give the frame that decoding up to it gave."""


class VideoSource(Source):
    def __init__(self, path: Path, fps: float | None, jobs: int, choice: Choice) -> None:
        super().__init__(printable(path))
        self._parts, self._jobs = header.parts_of(path, choice.series), jobs
        self.files = (path.absolute(),)
        with header.open_video(self._parts[0]._replace(path=path)) as (container, stream):
            if choice.series is None:
                self._warn_of_other_streams(header.video_streams(self.name, container), stream)
            check_size(self.name, stream.codec_context.width, stream.codec_context.height)
            self._has_stamps = container.format.name not in header.BARE_STREAMS
            rate = header.running_rate(container, stream)
            self.fps = float((rate or fps if self._has_stamps else fps or rate) or DEFAULT_FPS)
            self.fps_is_assumed = not (self._has_stamps or fps or rate)
            self._began = header.recording_start(container, stream)
            self._field_order = container_field_order(stream)
            self._timeline = Timeline(Clock(header.as_fraction(stream.time_base), self.fps))
            self.frame_count_hint = header.declared_frames(container, stream, self.fps)
            self._stream_seconds = header.stream_seconds(stream) if self._has_stamps else None
            cut_short = is_cut_short(path, container, stream)
            aspect = header.as_fraction(stream.sample_aspect_ratio)
        for part in self._parts[1:]:
            with header.open_video(part) as (container, stream):
                more = header.declared_frames(container, stream, self.fps)
                self.frame_count_hint = (self.frame_count_hint or 0) + (more or 0) or None
        self._faults = Faults(self._warnings, self.frame_count_hint or 0, cut_short)
        first = self._first_frame(path)
        # Interlaced H.264 may have a packet for each field, so its packets cannot be counted.
        countable = self._has_stamps and first.is_key and not first.frame.interlaced_frame
        self._skim_origin = first.stamp if countable else None
        self._layout = Layout.of(first.frame, aspect)
        self.format = self._layout.format
        if choice.channel is not None and (choice.channel or self.format.kind != "grey"):
            raise ChoiceError(f"{self.name}: --channel is for stacks and images; this is a video")
        if self.format.kind == "yuv" and not has_known_matrix(first.frame):
            self._warnings["matrix"] = (
                f"its colour matrix (code {int(first.frame.colorspace)} of H.273) is not"
                " supported, so colours are only approximate"
            )
        if fps and self._has_stamps and abs(fps / self.fps - 1) > 0.01:
            self._warnings["fps"] = f"it has timestamps of its own, so {fps:g} {RATE_NOT_APPLIED}"

    @property
    def seconds_hint(self) -> float | None:
        return max(super().seconds_hint or 0, self._stream_seconds or 0) or None

    def _warn_of_other_streams(self, streams: list[av.VideoStream], read: av.VideoStream) -> None:
        if len(header.lasting(streams)) > 1:
            self._warnings["series"] = (
                f"it holds {len(streams)} video streams ({listed(header.stream_labels(streams))}),"
                f" of which {streams.index(read)} was read; choose another with --series"
            )

    def _first_frame(self, path: Path) -> Decoded:
        with closing(decode(self._parts, None, lambda _: None, threads=1, strict=False)) as frames:
            first = next(frames, None)
        if first is None:
            header.check_declared_size(path)
            raise InputError(f"{self.name}: no frame of the video can be decoded")
        check_size(self.name, first.frame.width, first.frame.height)
        return first

    def _pictures(self, start: float, end: float) -> Generator[Picture, None, None]:
        timeline = self._timeline
        if start > 0 and self._skim_origin is not None:
            timeline.skim(skim(self._parts[0], self._skim_origin, start))
        first = timeline.first_index(start)
        if timeline.complete and first == len(timeline.times):
            return
        scaler = VideoReformatter()
        # From one frame earlier, which the deinterlacer needs.
        with closing(self._frames(max(first - 1, 0))) as frames:
            conforming = ((index, self._conform(index, frame, scaler)) for index, frame in frames)
            try:
                for index, frame in deinterlaced(conforming, self._field_order):
                    time = timeline.times[index]
                    if time >= end:
                        return
                    if time >= start:
                        yield Picture(index, time, self._layout.planes(frame))
            except av.FFmpegError as error:
                raise unreadable(self.name, error) from error

    def _conform(self, index: int, frame: av.VideoFrame, scaler: VideoReformatter) -> av.VideoFrame:
        if (frame.width, frame.height) != self._layout.stored_size:
            height, width = self._layout.orientation.pair(frame.height, frame.width)
            usual = f"{self.format.width}x{self.format.height}"
            self._faults.resized(index, f"{width}x{height}", usual)
        return self._layout.conform(frame, scaler)

    def _frames(self, wanted: int) -> NumberedFrames:
        """Every frame from number `wanted` on, over as many runs of the decoder as it takes."""
        timeline = self._timeline
        while True:
            checkpoint = timeline.checkpoint_for(wanted)
            try:
                with closing(self._run(checkpoint)) as run:
                    for index, frame in run:
                        if frame is None:
                            wanted = max(wanted, index)
                            break
                        if index >= wanted:
                            wanted = index + 1
                            yield index, frame
                    else:
                        self._finish()
                        return
            except _DamageFoundError:
                continue
            except _FalseKeyFrameError:
                timeline.drop(checkpoint)

    def _run(self, start: Checkpoint) -> Generator[tuple[int, av.VideoFrame | None], None, None]:
        """Numbered frames from `start`. A frame of None asks for a new run from that number."""
        timeline, careful = self._timeline, start.damaged
        index = start.index

        def on_damage(packet: PacketId | None) -> None:
            if not careful:
                timeline.checkpoint_for(max(index - 1, start.index)).damaged = True
                raise _DamageFoundError
            if index > start.index or not start.packet:  # before that, it is the seek's doing
                self._faults.damaged(index, packet)

        threads = 1 if careful else self._jobs
        run = decode(self._parts, start.packet, on_damage, threads=threads, strict=not careful)
        with closing(run):
            for decoded in _from_checkpoint(start, run):
                if timeline.is_new(index):
                    self._record(index, decoded)
                while timeline.was_lost(index, decoded.stamp):
                    yield index, decoded.frame  # stands in, to keep numbers already given out
                    index += 1
                stretch = timeline.checkpoint_for(index)
                if stretch is not start and (careful or stretch.damaged):
                    yield index, None
                yield index, decoded.frame
                index += 1

    def _record(self, index: int, decoded: Decoded) -> None:
        checkpoint = None
        if (
            decoded.is_key
            and decoded.packet
            and decoded.packet.position is not None
            and not decoded.frame.is_corrupt
            and self._timeline.wants_checkpoint(index)
        ):
            checkpoint = Checkpoint(index, decoded.packet, checksum(decoded.frame))
        self._timeline.record(index, decoded.stamp if self._has_stamps else None, checkpoint)

    def _finish(self) -> None:
        times = self._timeline.times
        self._timeline.complete = True
        self.frame_count_hint = len(times)
        self._faults.finished(len(times), times[-1] + 1 / self.fps if times else 0.0)


def _from_checkpoint(start: Checkpoint, run: Iterator[Decoded]) -> Iterator[Decoded]:
    """The run from the checkpoint's frame on. In an open group of pictures, others come first."""
    if packet := start.packet:
        leading = islice(run, _MAX_LEADING_FRAMES)
        key = next((decoded for decoded in leading if packet.is_same(decoded.packet)), None)
        if key is None or start.checksum not in (None, checksum(key.frame)):
            raise _FalseKeyFrameError
        yield key
        del key
    yield from run
