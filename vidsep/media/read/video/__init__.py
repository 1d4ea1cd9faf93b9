"""Reading video files through PyAV."""

from vidsep.media.read.video.source import VideoSource

__all__ = ["VideoSource"]
