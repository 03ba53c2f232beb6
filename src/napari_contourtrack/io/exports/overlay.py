"""Frames with their outlines, a caption, their time and a scale bar, for people to look at."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.axes.placement import placement_of
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.appearance import Colouring, caption, time_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record
from napari_contourtrack.model.stack import Stack

_FRACTION_BITS = 4
_BAR_SHARE = 0.3  # of the width: the longest that a scale bar gets
_BAR_UNITS = "km", "m", "mm", "µm", "nm"


@dataclass(frozen=True)
class Overlay:
    """Shows `window` at `size` (width, height) in one `colouring`, so that frames compare.

    Attributes:
        bar: The scale bar's length in the picture's pixels, and its label. None if lengths are unknown.
    """

    stack: Stack
    window: Window
    size: tuple[int, int]
    colouring: Colouring
    north_down: bool
    colours: Mapping[int, tuple[int, ...]]
    bar: tuple[int, str] | None

    @classmethod
    def of(cls, project: Project, window: Window, longest: int) -> Overlay:
        """The longer side becomes `longest`, and pixels of unequal sides get their true shape."""
        colouring, stack, placement = Colouring.of(project, window), project.stack, placement_of(project.stack)
        sides = np.array(window.shape, float)
        if all(placement.known[1:]):
            sides *= placement.pixel_sides
        height, width = (max(2 * round(side / sides.max() * longest / 2), 16) for side in sides)  # video needs even
        north_down, bar = False, None
        if stack.geo is not None:
            row, column = np.divide(project.shape[1:], 2)
            north_down = bool(np.diff(stack.geo.to_lonlat(0, [(row, column), (row + 1, column)])[:, 1])[0] > 0)
        elif all(placement.known[1:]) and placement.unit in METRES:
            bar = scale_bar(sides[1] * METRES[placement.unit], width)
        colours = {obj: project.legend.rgb(obj) for obj in project.objects}
        return cls(stack, window, (width, height), colouring, north_down, colours, bar)

    def draw(self, pixels: np.ndarray, frame: int, records: Mapping[int, Record]) -> np.ndarray:
        """RGB bytes, from the stack's values within the window."""
        shrinks = self.size[0] < self.window.shape[1]
        image = cv2.resize(self.colouring.rgb(pixels), self.size, interpolation=cv2.INTER_AREA if shrinks else 1)
        zoom = np.divide(self.size, self.window.shape[::-1])
        thickness = max(round(max(self.size) / 500), 2)
        for obj, record in records.items():
            if record.outline:
                corner = self.window.left - 0.5, self.window.top - 0.5
                rings = [((ring[:, ::-1] - corner) * zoom - 0.5) * 2**_FRACTION_BITS for ring in record.outline.rings]
                lines = [ring.round().clip(-(2**30), 2**30).astype(np.int32) for ring in rings]
                closed, colour = record.outline.closed, self.colours[obj]
                cv2.polylines(image, lines, closed, colour, thickness, cv2.LINE_AA, _FRACTION_BITS)
        picture = Image.fromarray(image[::-1] if self.north_down else image)
        self._annotate(ImageDraw.Draw(picture, "RGBA"), frame, records)
        return np.array(picture)

    def _annotate(self, pen: ImageDraw.ImageDraw, frame: int, records: Mapping[int, Record]) -> None:
        (width, height), size = self.size, max(self.size[0] // 48, 13)
        margin = size // 3

        def write(place: tuple[float, float], text: str, anchor: str) -> None:
            left, top, right, bottom = pen.textbbox(place, text, font_of(size), anchor)
            pen.rectangle((left - margin, top - margin, right + margin, bottom + margin), (0, 0, 0, 170))
            pen.text(place, text, "white", font_of(size), anchor)

        write((margin, margin), caption(self.stack, frame, records), "lt")
        if time := time_of(self.stack, frame):
            write((margin, height - margin), time, "lb")
        if self.bar:
            (length, label), right, bottom = self.bar, width - 2 * margin, height - 2 * margin
            pen.rectangle((right - length - 1, bottom - margin - 1, right, bottom), "white", "black")
            write((right - margin, bottom - 3 * margin), label, "rb")


def scale_bar(metres: float, width: int) -> tuple[int, str]:
    """For a picture that is so wide, the pixels and the label of a length of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(_BAR_SHARE * metres))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= _BAR_SHARE * metres)
    unit = next((unit for unit in _BAR_UNITS if length > 0.99 * METRES[unit]), _BAR_UNITS[-1])
    return round(length / metres * width), f"{length / METRES[unit]:g} {unit}"


@cache
def font_of(size: int) -> ImageFont.FreeTypeFont:
    """Pillow's own lacks µ."""
    return ImageFont.truetype(str(files("matplotlib") / "mpl-data/fonts/ttf/DejaVuSans.ttf"), size)
