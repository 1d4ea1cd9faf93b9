"""The cameras of a Mac and of Windows, which FFmpeg lists among other things."""

import re
from contextlib import suppress

import av
import av.device
import av.logging

_DSHOW_CAMERA = re.compile(r'\([^()\n]*video[^()\n]*\)\s*Alternative name "(.+)"')


def mac_cameras() -> dict[str, str]:
    """Their names, by their numbers of the moment. The screens have the numbers after theirs."""
    return {
        device.name: device.description
        for device in av.device.enumerate_input_devices("avfoundation")
        if "video" in device.media_types and not device.description.startswith("Capture screen ")
    }


def find_mac_camera(url: str, name: str) -> str | None:
    """Its URL now. Once it is unplugged, its number passes to another camera or to a screen."""
    urls = [f"{number}:none" for number, found in mac_cameras().items() if found == name]
    return url if url in urls else next(iter(urls), None)


def windows_cameras() -> list[str]:
    """The names by which they are opened."""
    try:
        devices = av.device.enumerate_input_devices("dshow")
    except av.FFmpegError:  # which is FFmpeg's answer if there is no microphone, or no camera
        return _DSHOW_CAMERA.findall(_dshow_listing())
    return [device.name for device in devices if "video" in device.media_types]


def _dshow_listing() -> str:
    level = av.logging.get_level()
    av.logging.set_level(av.logging.INFO)
    try:
        with av.logging.Capture() as logs, suppress(av.FFmpegError):  # it always ends in one
            av.open("none", "r", format="dshow", options={"list_devices": "true"}).close()
    finally:
        av.logging.set_level(level)
    return "".join(message for _, _, message in logs)
