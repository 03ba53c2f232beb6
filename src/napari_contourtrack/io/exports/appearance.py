"""How a stack's values and frames are shown in pictures: one scale of colours, and a caption."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.axes.axis import in_seconds
from napari_contourtrack.geo.infrared import Scale, infrared_scale, scale_named
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.timeline import frame_name

_CLOCKS = (86400.0, "d"), (3600.0, "h"), (60.0, "min"), (1.0, "s"), (1e-3, "ms")


@dataclass(frozen=True)
class Colouring:
    """Values from `low` to `high` run from black to white, or through the colours of `infrared`."""

    low: float
    high: float
    infrared: Scale | None = None

    @classmethod
    def of(cls, project: Project, window: Window) -> Colouring:
        require_pixels(project)
        stack, frame = project.stack, project.drawn_frames[0]
        if stack.data.ndim == 3 and stack.geometry.affine is None:
            stride = max(max(project.shape[1:]) // 500, 1)
            may_be = project.traits.weather or stack.geo is not None or scale_named(stack.value_unit)
            sky = np.asarray(stack.data[frame, ::stride, ::stride]) if may_be else np.empty(0)
            if scale := infrared_scale(stack.value_unit, sky):
                return cls(min(scale.colours), max(scale.colours), scale)
        return cls(*levels(np.asarray(stack.data[(frame, *window.slices)])))

    @property
    def palette(self) -> np.ndarray:
        """256 colours as bytes."""
        colours = self.infrared.colours if self.infrared else {self.low: "#000000", self.high: "#ffffff"}
        channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours.values()]).T
        values = np.linspace(self.low, self.high, 256)
        return np.column_stack([np.interp(values, list(colours), each) for each in channels]).round().astype(np.uint8)

    def rgb(self, pixels: np.ndarray) -> np.ndarray:
        """As bytes. What was not observed is black."""
        scaled = bytes_of(pixels, self.low, self.high)
        return scaled if scaled.ndim == 3 else self.palette[scaled] * np.isfinite(_channels(pixels))[..., None]


def is_charted(project: Project) -> bool:
    """Whether its pictures are charts, with axes and a colour bar."""
    return not project.stack.geometry.timeline and (project.stack.geo is not None or project.traits.weather)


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
    if not len(values):
        return 0.0, 1.0
    for share in 0.5, 0.0:
        low, high = np.percentile(values, (share, 100 - share))
        if high > low:
            return float(low), float(high)
    return 0.0, 1.0


def time_of(stack: Stack, frame: int) -> str | None:
    """The frame's date, or the time since the first frame."""
    if (times := stack.times) is None:
        return None
    seconds = in_seconds(times)
    step = abs(seconds[-1]) / max(len(seconds) - 1, 1)
    if times.dtype.kind == "M" and (step >= 1 or not step):
        return str(np.datetime_as_string(times[frame], "s" if 0 < step < 60 else "m")).replace("T", " ")
    size, unit = next((clock for clock in _CLOCKS if abs(seconds[-1]) >= 3 * clock[0]), _CLOCKS[3])
    return f"{seconds[frame] / size:.{0 if step % size == 0 else 1 if step >= size / 10 else 2}f} {unit}"


def caption(stack: Stack, frame: int, records: Mapping[int, Record]) -> str:
    statuses = {record.status for record in records.values()}
    tracked = [record.measures.confidence for record in records.values() if record.status is Status.TRACKED]
    if Status.LOST in statuses:
        state = "lost"
    elif tracked:
        state = f"confidence {min(tracked):.2f}"
    else:
        state = "drawn" if Status.DRAWN in statuses else "absent" if statuses else "untracked"
    return f"{frame_name(frame, stack.geometry.timeline)}  {state}"
