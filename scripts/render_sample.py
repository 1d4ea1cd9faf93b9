#!/usr/bin/env python3
"""Render the sample: a street with its true masks, background and positions.

python scripts/render_sample.py [FOLDER]     # default: sample_data/
"""

import argparse
import csv
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np

WIDTH, HEIGHT, FPS, FRAMES = 480, 270, 25, 250
SEED = 7
NOISE = 2.5  # grey levels, before compression
FINE = 4  # drawn this many times too large, then shrunk, for smooth edges

Colour = tuple[int, int, int]
GLASS, TYRE, SKIN = (150, 200, 225), (18, 18, 22), (238, 178, 128)


class Canvas:
    """An RGBA picture, clear at first, to draw on in final pixels."""

    def __init__(self, width: int, height: int) -> None:
        self.size = (width, height)
        self.pixels = np.zeros((height * FINE, width * FINE, 4), np.uint8)

    def shape(self, colour: Colour, *corners: tuple[float, float]) -> None:
        cv2.fillPoly(self.pixels, [np.rint(np.array(corners) * FINE).astype(int)], (*colour, 255))

    def box(self, colour: Colour, x: float, y: float, w: float, h: float) -> None:
        self.shape(colour, (x, y), (x + w, y), (x + w, y + h), (x, y + h))

    def disc(self, colour: Colour, x: float, y: float, radius: float) -> None:
        centre = (round(x * FINE), round(y * FINE))
        cv2.circle(self.pixels, centre, round(radius * FINE), (*colour, 255), cv2.FILLED)

    def finish(self) -> np.ndarray:
        """Float RGBA, the colour already multiplied by the cover."""
        return cv2.resize(self.pixels.astype(np.float32), self.size, interpolation=cv2.INTER_AREA)


def vary(colour: Colour, amount: float, random: np.random.Generator) -> Colour:
    red, green, blue = np.clip(np.array(colour) * random.normal(1, amount), 0, 255).astype(int)
    return int(red), int(green), int(blue)


def draw_house(street: Canvas, x: int, top: int, wall: Colour, random: np.random.Generator) -> None:
    street.box(vary(wall, 0.01, random), x, top, 88, 122 - top)
    for row, y in enumerate(range(top, 120, 5)):
        for left in range(x + 5 * (row % 2), x + 80, 11):
            street.box(vary(wall, 0.06, random), left, y, 10, 4)
    street.shape((104, 82, 84), (x - 3, top), (x + 8, top - 14), (x + 80, top - 14), (x + 91, top))
    for left, y in [(x + 10 + 26 * n, top + 9) for n in range(3)] + [(x + 10, 88), (x + 62, 88)]:
        street.box((238, 234, 222), left, y, 17, 21)
        for across, down in np.ndindex(2, 2):
            pane = vary((92, 122, 150), 0.1, random)
            street.box(pane, left + 1.5 + 7.5 * across, y + 1.5 + 9.5 * down, 6.3, 8.3)
    street.box((238, 234, 222), x + 34, 88, 21, 34)
    street.box(vary((84, 112, 104), 0.1, random), x + 36, 90, 17, 32)


def draw_street(random: np.random.Generator) -> np.ndarray:
    street = Canvas(WIDTH, HEIGHT)
    for y in range(122):
        street.box((140 + y // 2, 186 + y // 3, 226), 0, y, WIDTH, 1)
    for x in range(0, WIDTH, 3):
        street.disc(vary((92, 138, 84), 0.12, random), x, random.uniform(98, 120), 7)
    for x, top, wall in [(8, 42, (186, 122, 100)), (100, 30, (214, 194, 152)),
                         (262, 46, (158, 172, 184)), (380, 34, (196, 142, 112))]:  # fmt: skip
        draw_house(street, x, top, wall, random)
    street.box((104, 80, 60), 222, 70, 7, 52)
    for x, y in random.normal((225, 56), (12, 13), (260, 2)):
        street.disc(vary((76, 132, 70), 0.18, random), x, y, random.uniform(2, 6))
    street.box((156, 150, 142), 0, 122, WIDTH, 34)
    for row, column in np.ndindex(4, 31):
        slab = vary((192, 186, 174), 0.035, random)
        street.box(slab, 16 * column - 8 * (row % 2), 122.5 + 8 * row, 15, 7)
    street.box((104, 106, 112), 0, 156, WIDTH, 92)
    for x in range(6, WIDTH, 44):
        street.box((226, 224, 214), x, 203, 24, 2.5)
    street.box((186, 182, 174), 0, 246, WIDTH, 4)
    street.box((102, 148, 80), 0, 250, WIDTH, 20)
    for x, y in random.uniform((0, 252), (WIDTH, HEIGHT), (900, 2)):
        street.disc(vary((102, 148, 80), 0.18, random), x, y, 1.4)
    grain = random.normal(0, 1, (2, HEIGHT, WIDTH))
    texture = 9 * cv2.GaussianBlur(grain[0], (0, 0), 0.8) + 50 * cv2.blur(grain[1], (25, 13))
    return street.finish()[..., :3] + texture[..., None]


def draw_vehicle(paint: Colour, length: int, height: int, boot: float) -> np.ndarray:
    """Faces right. `boot` is the share of its length behind the cabin."""
    car = Canvas(length, height)
    waist, back, front = 0.42 * height, boot * length, 0.86 * length
    car.shape(paint, (back, waist), (back + 7, 0), (front - 11, 0), (front, waist))
    car.shape(GLASS, (back + 5, waist), (back + 10, 3), (front - 13, 3), (front - 5, waist))
    car.box(paint, (back + front) / 2 - 2, 0, 3, waist)
    car.box(paint, 0, waist, length, height - 6 - waist)
    car.box((255, 244, 200), length - 4, waist + 2, 4, 4)
    for x in (0.2 * length, 0.8 * length):
        car.disc(TYRE, x, height - 7.5, 7)
        car.disc((205, 205, 212), x, height - 7.5, 3)
    return car.finish()


def draw_walker(coat: Colour, stride: float) -> np.ndarray:
    walker = Canvas(22, 44)
    for foot in (11 + 7 * stride, 11 - 7 * stride):
        walker.shape((30, 36, 72), (7, 26), (15, 26), (foot + 2.5, 44), (foot - 2.5, 44))
    walker.box(coat, 5.5, 9, 11, 19)
    walker.disc((52, 30, 20), 11, 5, 5)
    walker.disc(SKIN, 11, 6.5, 3.6)
    return walker.finish()


def draw_ball() -> np.ndarray:
    ball = Canvas(10, 10)
    ball.disc((240, 60, 160), 5, 5, 4.7)
    return ball.finish()


@dataclass(frozen=True)
class Mover:
    name: str
    poses: list[np.ndarray]  # shown in turn, a frame each
    top: int
    route: dict[int, int]  # its left edge at these frames; steady in between

    def layer(self, frame: int) -> np.ndarray:
        """The mover alone, on a clear picture of the frame's size."""
        left = round(np.interp(frame, list(self.route), list(self.route.values())))
        shift = np.array([[1, 0, left], [0, 1, self.top]], np.float32)
        return cv2.warpAffine(self.poses[frame % len(self.poses)], shift, (WIDTH, HEIGHT))


def cast() -> list[Mover]:
    """Each keeps to its own lane or its own time, so that none hides another."""
    strides = np.sin(np.linspace(0, np.pi, 9, endpoint=False))
    walker = [draw_walker((122, 40, 170), stride) for stride in strides]
    van = draw_vehicle((250, 196, 30), 92, 42, boot=0)
    red, blue = (draw_vehicle(paint, 72, 30, 0.14) for paint in [(214, 36, 40), (24, 96, 220)])
    return [
        Mover("van", [van], 158, {9: -92, 28: 190, 158: 190, 177: WIDTH}),
        Mover("walker", walker, 104, {19: WIDTH, 170: -22}),
        Mover("red car", [np.fliplr(red).copy()], 212, {54: WIDTH, 120: -72}),
        Mover("ball", [draw_ball()], 256, {69: -10, 160: WIDTH}),
        Mover("blue car", [np.fliplr(blue).copy()], 212, {214: WIDTH, 245: -72}),
    ]


def daylight(frame: int) -> np.ndarray:
    """Gain by column. It averages 1 over the clip, where the true background is taken."""
    phase = 2 * np.pi * frame / FRAMES
    return 1 + 0.05 * np.sin(phase) + 0.02 * np.cos(phase) * np.linspace(-1, 1, WIDTH)[:, None]


def to_bytes(image: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


def position(mask: np.ndarray) -> list[object]:
    rows, columns = np.nonzero(mask)
    box = cv2.boundingRect(mask.astype(np.uint8))
    return [*box, f"{columns.mean():.2f}", f"{rows.mean():.2f}", rows.size]


def render(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    street, movers = draw_street(random), cast()
    (folder / "groundtruth").mkdir(parents=True, exist_ok=True)
    cv2.imwrite(str(folder / "background.png"), to_bytes(street)[..., ::-1])
    rows: list[list[object]] = []
    with av.open(folder / "sample.mp4", "w", options={"movflags": "faststart"}) as clip:
        stream = clip.add_stream("libx264", FPS, {"crf": "20", "threads": "1"})
        assert isinstance(stream, av.VideoStream)
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = WIDTH, HEIGHT, "yuv420p"
        codec.colorspace = 6  # BT.601, which the conversion from RGB uses
        for frame in range(FRAMES):
            image, truth = street, np.zeros((HEIGHT, WIDTH), np.uint8)
            for mover in movers:
                layer = mover.layer(frame)
                image = image * (1 - layer[..., 3:] / 255) + layer[..., :3]
                if (mask := layer[..., 3] >= 128).any():
                    truth[mask] = 255
                    rows.append([frame, f"{frame / FPS:.2f}", mover.name, *position(mask)])
            image = image * daylight(frame) + random.normal(0, NOISE, image.shape)
            clip.mux(stream.encode(av.VideoFrame.from_ndarray(to_bytes(image), format="rgb24")))
            path = folder / "groundtruth" / f"gt{frame:06d}.png"
            cv2.imwrite(
                str(path), truth, [cv2.IMWRITE_PNG_BILEVEL, 1, cv2.IMWRITE_PNG_COMPRESSION, 9]
            )
        clip.mux(stream.encode())
    header = ["frame", "time", "mover", "x", "y", "width", "height", "centre_x", "centre_y", "area"]
    with (folder / "truth.csv").open("w", newline="") as table:
        csv.writer(table, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Render the sample clip and its ground truth.")
    default = Path(__file__).resolve().parents[1] / "sample_data"
    parser.add_argument("folder", nargs="?", type=Path, default=default)
    render(parser.parse_args().folder)
