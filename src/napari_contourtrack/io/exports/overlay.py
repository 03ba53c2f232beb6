"""Frames with their outlines drawn on them, for people to look at."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.axes.placement import placement_of
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status
from napari_contourtrack.model.timeline import Timeline, frame_name

_FRACTION_BITS = 4


@dataclass(frozen=True)
class Overlay:
    """Shows `window` at `size` (width, height), from `black` to `white`: one scale, so that frames compare."""

    window: Window
    size: tuple[int, int]
    black: float
    white: float
    north_down: bool
    colours: Mapping[int, tuple[int, ...]]
    timeline: Timeline | None

    @classmethod
    def of(cls, project: Project, window: Window, longest: int) -> Overlay:
        """The longer side becomes `longest`, and pixels of unequal sides get their true shape."""
        require_pixels(project)
        stack, placement = project.stack, placement_of(project.stack)
        sides = np.array(window.shape, float)
        if all(placement.known[1:]):
            sides *= np.linalg.norm(placement.affine[:3, 1:3], axis=0)
        height, width = (max(2 * round(side / sides.max() * longest / 2), 16) for side in sides)  # video needs even
        black, white = levels(np.asarray(stack.data[(project.drawn_frames[0], *window.slices)]))
        north_down = False
        if stack.geo is not None:
            row, column = np.divide(project.shape[1:], 2)
            north_down = bool(np.diff(stack.geo.to_lonlat(0, [(row, column), (row + 1, column)])[:, 1])[0] > 0)
        colours = {obj: project.legend.rgb(obj) for obj in project.objects}
        return cls(window, (width, height), black, white, north_down, colours, stack.geometry.timeline)

    def draw(self, pixels: np.ndarray, frame: int, records: Mapping[int, Record]) -> np.ndarray:
        """RGB bytes, from the stack's values within the window."""
        image = self._shown(pixels)
        zoom = np.divide(self.size, self.window.shape[::-1])
        thickness = max(round(max(self.size) / 500), 2)
        for obj, record in records.items():
            if record.outline:
                corner = self.window.left - 0.5, self.window.top - 0.5
                rings = [((ring[:, ::-1] - corner) * zoom - 0.5) * 2**_FRACTION_BITS for ring in record.outline.rings]
                lines = [ring.round().clip(-(2**30), 2**30).astype(np.int32) for ring in rings]
                closed, colour = record.outline.closed, self.colours[obj]
                cv2.polylines(image, lines, closed, colour, thickness, cv2.LINE_AA, _FRACTION_BITS)
        image = np.ascontiguousarray(image[::-1]) if self.north_down else image
        _caption(image, _text(frame_name(frame, self.timeline), records))
        return image

    def _shown(self, pixels: np.ndarray) -> np.ndarray:
        scaled = bytes_of(pixels, self.black, self.white)
        shrinks = self.size[0] < self.window.shape[1]
        image = cv2.resize(scaled, self.size, interpolation=cv2.INTER_AREA if shrinks else 1)
        return image if image.ndim == 3 else cv2.cvtColor(image, cv2.COLOR_GRAY2RGB)


def bytes_of(pixels: np.ndarray, black: float, white: float) -> np.ndarray:
    return np.nan_to_num((_channels(pixels) - black) * (255 / (white - black))).clip(0, 255).round().astype(np.uint8)


def _channels(pixels: np.ndarray) -> np.ndarray:
    """Colour, or else grey."""
    pixels = np.atleast_3d(pixels).astype(np.float64 if pixels.dtype.itemsize > 2 else np.float32)
    return pixels[..., :3] if pixels.shape[2] in (3, 4) else pixels.mean(axis=2)


def levels(pixels: np.ndarray) -> tuple[float, float]:
    """The values to show as black and as white."""
    if pixels.dtype == np.uint8 and pixels.ndim == 3:
        return 0.0, 255.0
    values = _channels(pixels)
    values = values[np.isfinite(values)]
    for share in (0.5, 0.0) if len(values) else ():
        low, high = np.percentile(values, (share, 100 - share))
        if high > low:
            return float(low), float(high)
    return 0.0, 1.0


def _text(frame: str, records: Mapping[int, Record]) -> str:
    statuses = {record.status for record in records.values()}
    tracked = [record.measures.confidence for record in records.values() if record.status is Status.TRACKED]
    if Status.LOST in statuses:
        return f"{frame}  lost"
    if tracked:
        return f"{frame}  confidence {min(tracked):.2f}"
    return f"{frame}  {'drawn' if Status.DRAWN in statuses else 'absent' if statuses else 'untracked'}"


def _caption(image: np.ndarray, text: str) -> None:
    scale = max(image.shape[1] / 1400, 0.45)
    (width, height), below = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, scale, 1)
    image[: height + below + 8, : width + 10] //= 3
    cv2.putText(image, text, (5, height + 4), cv2.FONT_HERSHEY_SIMPLEX, scale, (255, 255, 255), 1, cv2.LINE_AA)
