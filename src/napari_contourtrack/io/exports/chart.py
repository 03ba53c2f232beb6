"""A frame of weather as a chart: north up, with its outlines, its time, a grid, coasts and a colour bar."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.appearance import Colouring, time_of
from napari_contourtrack.io.exports.graticule import Graticule
from napari_contourtrack.measures.ruler import ruler_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status
from napari_contourtrack.model.storm import Centre

_LAND = "#ffe9a8"
_MOST_NUMBERED = 30  # objects on a frame
_TOP_MARGIN = 0.9  # of a panel's height
_MOST_SAMPLES = 2000  # per side
_TICK_INCHES = 0.7, 0.45  # the room that a label of longitude, and of latitude, needs
CIRCLE = np.column_stack([np.sin(np.linspace(0, 2 * np.pi, 49)), np.cos(np.linspace(0, 2 * np.pi, 49))])


def outlined(width: float, colour: str = "black") -> dict[str, Any]:
    """The arguments of a line or a text that shows on any cloud."""
    return {"path_effects": [withStroke(linewidth=width, foreground=colour)]}


def _name_above(axes: Any, name: str, ring: np.ndarray) -> Any:
    """Above the outline, which would cover it if the object is small; or within, where there is no room above."""
    heights = axes.transLimits.transform(ring)[:, 1]
    top, side = ring[heights.argmax()], -1 if heights.max() > _TOP_MARGIN else 1
    style = {"ha": "center", "va": "center", "size": "small", "color": "white", "zorder": 5, "parse_math": False}
    return axes.annotate(name, top, (0, 7 * side), textcoords="offset points", **style, **outlined(2))


class Chart:
    """What all panels of one picture share. `window` may reach beyond the frame."""

    def __init__(self, project: Project, window: Window) -> None:
        self.project, self.window = project, window
        self.seen = window & Window.whole(project.shape[1:])
        geo, self._graticule = project.stack.geo, dict[int, Graticule]()
        self._order = [0, 1] if geo and geo.transposed else [1, 0]  # of row and column, as x and y
        middle = np.add((self.seen.top, self.seen.left), np.divide(self.seen.shape, 2))
        steps = middle + self.xy(np.array([(0, 0), (1, 0), (0, 1)]))
        self._sides, self._forwards = np.ones(2), (True, False)
        if (ruler := ruler_of(project.stack)) and np.isfinite(places := ruler.places(0, steps)).all():
            self._sides = ruler.distances(places[[0, 0]], places[1:])
            if geo:
                along_x, along_y = places[1:] - places[0]
                north_up, handedness = along_y[1] > 0, along_x[0] * along_y[1] - along_x[1] * along_y[0] > 0
                self._forwards = north_up == handedness, north_up

    @cached_property
    def colouring(self) -> Colouring:
        return Colouring.of(self.project, self.seen)

    @property
    def aspect(self) -> float:
        """Width over height."""
        width, height = self.xy(np.array(self.window.shape)) * self._sides
        return float(np.clip(width / height, 0.2, 8))

    def xy(self, points: np.ndarray) -> np.ndarray:
        return points[..., self._order]

    def frame_axes(self, axes: Any) -> None:
        window = self.window
        corners = self.xy(np.array([(window.top, window.left), (window.bottom, window.right)]) - 0.5).T
        x, y = (ends if forwards else ends[::-1] for ends, forwards in zip(corners, self._forwards, strict=True))
        axes.set(xlim=x, ylim=y, aspect=self._sides[1] / self._sides[0], facecolor="0.25", xticks=[], yticks=[])
        axes.set_autoscale_on(False)

    def draw_image(self, axes: Any, pixels: np.ndarray) -> Any:
        """From the stack's values within `seen`."""
        seen, stride = self.seen, max(self.seen.shape) // _MOST_SAMPLES + 1
        image = self.colouring.rgb(pixels[::stride, ::stride])
        extent = self.xy(np.array([(seen.top, seen.left), (seen.bottom, seen.right)]) - 0.5).T.ravel()
        image = image if self._order == [1, 0] else image.swapaxes(0, 1)
        return axes.imshow(
            image, origin="lower", extent=tuple(extent), aspect=axes.get_aspect(), interpolation="bilinear"
        )

    def draw_geography(self, axes: Any, frame: int, inches: float) -> list[Any]:
        """On a panel that is so wide."""
        if (geo := self.project.stack.geo) is None:
            return []
        frame = frame if geo.moves else 0
        if frame not in self._graticule:
            counts = np.clip(np.array([inches, inches / self.aspect]) / _TICK_INCHES, 3, 8).astype(int)
            self._graticule = {frame: Graticule.of(geo, frame, self.window, (counts[0], counts[1]))}
        lines = self._graticule[frame]
        for axis, isolines in enumerate([lines.meridians, lines.parallels]):
            edge = (axes.get_ylim, axes.get_xlim)[axis]()[0]
            ends = [(text, end) for text, line in isolines for end in self.xy(line[[0, -1]])]
            ticks = {end[axis]: text for text, end in ends if abs(end[1 - axis] - edge) < 1e-6}
            (axes.xaxis, axes.yaxis)[axis].set_ticks(list(ticks), list(ticks.values()))
        grid = [self.xy(line) for _, line in (*lines.meridians, *lines.parallels)]
        return [
            axes.add_collection(LineCollection(grid, colors="white", linewidths=0.4, alpha=0.55)),
            *axes.plot(*self.xy(lines.borders).T, color=_LAND, linewidth=0.4, alpha=0.8),
            *axes.plot(*self.xy(lines.coasts).T, color=_LAND, linewidth=0.8),
        ]

    def draw_objects(self, axes: Any, records: Mapping[int, Record]) -> list[Any]:
        legend, shown = self.project.legend, {obj: record for obj, record in records.items() if record.outline}
        rings, colours, artists = [], [], []
        for obj, record in shown.items():
            assert record.outline is not None
            rings += [np.vstack([ring, ring[: record.outline.closed]]) for ring in record.outline.rings]
            colours += [legend.colour(obj)] * len(record.outline.rings)
            if centre := Centre.among(record.extras.columns):
                circle = centre.point + centre.error * CIRCLE
                artists += axes.plot(*self.xy(circle).T, color="white", linewidth=0.8, **outlined(1.6))
                artists += axes.plot(*self.xy(centre.point), "w+", markersize=5, **outlined(2))
            elif 1 < len(shown) <= _MOST_NUMBERED:
                artists.append(_name_above(axes, legend.names.get(obj, str(obj)), self.xy(record.outline.rings[0])))
        lines = LineCollection(
            list(map(self.xy, rings)), colors=colours, linewidths=1.4, zorder=3, **outlined(2.4, "white")
        )
        return [*artists, axes.add_collection(lines)]

    def title(self, frame: int, records: Mapping[int, Record]) -> str:
        stack = self.project.stack
        time, dated = time_of(stack, frame), stack.times is not None and stack.times.dtype.kind == "M"
        lost = any(record.status is Status.LOST for record in records.values())
        when = f"{time} UTC" if dated else time or f"frame {frame}"
        return f"{when}, lost" if lost else when

    def add_colour_bar(self, figure: Figure, axes: Any) -> None:
        """Colour pictures have none."""
        colouring, stack = self.colouring, self.project.stack
        if stack.data.shape[3:] in ((3,), (4,)):
            return
        colours = ScalarMappable(Normalize(colouring.low, colouring.high), ListedColormap(colouring.palette / 255))
        bar = figure.colorbar(colours, ax=axes, fraction=0.04, pad=0.015, aspect=30, shrink=0.85)
        scale = colouring.infrared
        bar.set_label(f"{scale.quantity} ({scale.unit})" if scale else stack.value_unit or "", parse_math=False)
