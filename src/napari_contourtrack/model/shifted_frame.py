"""A frame in other coordinates: one that travels with an object, or one that goes on round the globe."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import Extras


def shifted_frame(frame: Frame, by: np.ndarray, shape: tuple[int, int], periods: tuple[int, int] = (0, 0)) -> Frame:
    """A frame of `shape` whose pixels lie `by` whole rows and columns further on. It is NaN where the frame has none.

    Along an axis with a period, the frame repeats.
    """

    def read(window: Window) -> np.ndarray:
        wanted = window.shifted(-int(by[0]), -int(by[1]))
        rows = _stretches(wanted.top, wanted.bottom, frame.shape[0], periods[0])
        columns = _stretches(wanted.left, wanted.right, frame.shape[1], periods[1])
        parts = [(Window(i, j, i + h, j + w), top, left) for i, h, top in rows for j, w, left in columns]
        if len(parts) == 1 and parts[0][0].shape == window.shape:
            return frame.read(parts[0][0])
        values = [frame.read(part) for part, _, _ in parts] or [frame.read(Window(0, 0, 1, 1))]
        pixels = np.full((*window.shape, values[0].shape[2]), np.nan, np.promote_types(values[0].dtype, np.float32))
        for (part, top, left), held in zip(parts, values, strict=False):
            pixels[top : top + part.shape[0], left : left + part.shape[1]] = held
        return pixels

    def others(index: int) -> Frame:
        return shifted_frame(frame.sibling(index), by, shape, periods)

    return replace(frame, shape=shape, read=read, others=others)


def shifted_outline(outline: Outline, by: np.ndarray) -> Outline:
    points = outline.control_points and [ring + by for ring in outline.control_points]
    moved = Outline([ring + by for ring in outline.rings], closed=outline.closed, control_points=points)
    return moved.with_centre(outline.centre + by) if outline.centre else moved


def shifted_field(field: Field, by: np.ndarray) -> Field:
    return Field(field.grid.shifted(*by), field.values)


def shifted_extras(extras: Extras, by: np.ndarray) -> Extras:
    """The columns stay as they are."""
    return replace(
        extras,
        particles=tuple(shifted_outline(outline, by) for outline in extras.particles),
        images={name: shifted_field(image, by) for name, image in extras.images.items()},
        between={offset: shifted_outline(outline, by) for offset, outline in extras.between.items()},
    )


def _stretches(start: int, stop: int, side: int, period: int) -> list[tuple[int, int, int]]:
    """Of each run of pixels that the frame has: its first in the frame, its length, and its first from `start`."""
    origins = range(start // period * period, stop, period) if period else [0]
    runs = [(origin, max(start, origin), min(stop, origin + (period or side))) for origin in origins]
    return [(first - origin, last - first, first - start) for origin, first, last in runs if last > first]
