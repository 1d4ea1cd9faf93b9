"""OME-TIFF metadata: several images in one file, and one image in several files."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tifffile import TiffPage

from vidsep.media.checks import UnreadableError, decoding, first_bytes, is_tiff
from vidsep.media.names import printable
from vidsep.media.read.calibration import Calibration, moment, seconds
from vidsep.media.read.tiff.hyperstack import Axes, Hyperstack, Run
from vidsep.media.read.tiff.pages import opened


def ome_images(path: Path, page: TiffPage) -> list[Hyperstack]:
    """Every image of the set that `path` belongs to. `page` is its first."""
    root = _parsed(page.description)
    own_id = root.get("UUID")
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        home = _beside(path, pointer.get("MetadataFile", ""))
        try:
            root = _parsed(_metadata_in(home))
        except UnreadableError:
            return []
    else:
        home = path
    links = [entry.find("{*}UUID") for entry in root.iterfind(".//{*}TiffData")]
    names = {None if link is None else link.get("FileName") for link in links}

    def file_of(entry: Element) -> Path:
        link = entry.find("{*}UUID")
        if link is None:
            return home
        # A file that was renamed is still known by its UUID, or by being the only one.
        if len(names) == 1 or (own_id and (link.text or "").strip() == own_id):
            return path
        return _beside(path, link.get("FileName", ""))

    images: list[Hyperstack] = []
    next_page = 0
    for image in root.iterfind("{*}Image"):
        if (pixels := image.find("{*}Pixels")) is not None:
            stack = _hyperstack(image.get("Name", ""), pixels, page.samplesperpixel, file_of)
            began = moment(image.findtext("{*}AcquisitionDate"))
            stack.calibration = stack.calibration._replace(began=began)
            stack.runs = stack.runs or [Run(0, stack.planes, path, next_page)]
            next_page += stack.planes
            images.append(stack)
    return images


def _parsed(text: str) -> Element:
    try:
        return ElementTree.fromstring(text.strip())
    except ElementTree.ParseError:  # most often a stray & in a name; the sizes still hold
        tags = re.findall(r"<(?:\w+:)?Pixels(\s[^>]*?)/?>", text)
        images = "".join(f"<Image><Pixels{fields}/></Image>" for fields in tags)
        return ElementTree.fromstring(f"<OME>{images}</OME>")


def _beside(path: Path, name: str) -> Path:
    """Metadata is never followed out of the file's own folder."""
    return path.parent / re.split(r"[/\\]", name)[-1]


def _metadata_in(path: Path) -> str:
    """Of a set's master TIFF, or of its companion file."""
    with decoding(printable(path)):
        if not is_tiff(first_bytes(path)):
            return path.read_text("utf-8-sig", "replace")
        with opened(path) as tiff:
            return tiff.pages.first.description


def _hyperstack(
    name: str, pixels: Element, samples: int, file_of: Callable[[Element], Path]
) -> Hyperstack:
    channels = pixels.findall("{*}Channel")
    if channels:
        samples = int(channels[0].get("SamplesPerPixel", samples))
    sizes = {axis: int(pixels.get(f"Size{axis}", 1)) for axis in "TZC"}
    sizes["C"] //= max(samples, 1)
    order = pixels.get("DimensionOrder", "XYCZT")[:1:-1]
    axes = [(axis, sizes[axis]) for axis in order if sizes[axis] > 1]
    planes = math.prod(size for _, size in axes)
    runs = []
    for entry in pixels.iterfind("{*}TiffData"):
        first = _plane_number(entry, "First", axes)
        length = int(entry.get("PlaneCount", 1 if "IFD" in entry.attrib else planes)) or planes
        page = int(entry.get("IFD", 0))
        runs.append(Run(first, min(length, planes - first), file_of(entry), page))
    times = {
        _plane_number(plane, "The", axes): time
        for plane in pixels.iterfind("{*}Plane")
        if (time := seconds(plane.get("DeltaT"), plane.get("DeltaTUnit", "s"))) is not None
    }
    calibration = Calibration.stated(
        *(
            (pixels.get(key), pixels.get(f"{key}Unit", unit))
            for key, unit in (
                ("TimeIncrement", "s"),
                ("PhysicalSizeX", "um"),
                ("PhysicalSizeY", "um"),
            )
        )
    )
    channel_names = [channel.get("Name", "") for channel in channels]
    return Hyperstack(axes, sorted(runs), calibration, name, channel_names, times)


def _plane_number(element: Element, prefix: str, axes: Axes) -> int:
    number = 0
    for axis, size in axes:
        number = number * size + int(element.get(prefix + axis, 0))
    return number
