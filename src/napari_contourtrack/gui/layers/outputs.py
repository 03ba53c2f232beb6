"""The layers that show one document's result. Each is made once, and known afterwards whatever the user calls it."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Image, Labels, Layer, Points, Shapes, Surface, Tracks

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.arrays import FrameArray
from napari_contourtrack.gui.layers.contours import ContoursLink, is_crowded
from napari_contourtrack.gui.layers.features import prepare_for_writing
from napari_contourtrack.gui.layers.infrared import is_in_infrared_colours
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.transforms import placement
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.rendering import Rendering
from napari_contourtrack.gui.state.shapes import shapes_of
from napari_contourtrack.model import render
from napari_contourtrack.model.storm import CENTRE_COLUMNS

FILL = 0.12  # the labels' opacity, once the widget paints their outlines over the canvas

_LARGEST_TRACK_ID = 2**16  # napari keeps a table as long as the largest


def labels_data(rendering: Rendering, layout: Layout) -> FrameArray:
    return FrameArray(layout, rendering.dtype, rendering.labels, rendering.canvas)


def labels_arguments(rendering: Rendering) -> dict[str, Any]:
    colours = style.label_colours(rendering.history.current, rendering.hidden)
    return {"colormap": colours, "metadata": {style.ROLE: "labels", style.RENDERING: rendering}}


def no_surface(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """One face without area. napari's sliders cannot span a layer without vertices."""
    return layout.to_layer(0, np.zeros((3, 2))), np.array([[0, 1, 2]])


def warm_up() -> None:
    """Do on another thread what would hold the window when napari shows its first Labels and Tracks."""
    import scipy.sparse
    import scipy.spatial  # noqa: F401

    with suppress(ImportError):
        from vispy.visuals.line.dash_atlas import DashAtlas

        DashAtlas()  # only numpy, and vispy keeps the patterns


class Outputs:
    def __init__(self, layers: Any, image: Image, layout: Layout, rendering: Rendering) -> None:
        self._wanted: list[str] = []
        self._layers, self._image, self._layout, self._rendering = layers, image, layout, rendering
        self._contours: ContoursLink | None = None
        self._colours: Any = None

    @property
    def _document(self) -> Document:
        return self._rendering.history.current

    def get(self, role: str) -> Any:
        """The layer of this role, or None if there is none yet or the user has deleted it."""
        return next((layer for layer in self.layers() if layer.metadata[style.ROLE] == role), None)

    @property
    def contours(self) -> ContoursLink | None:
        return self._contours if self.get("contours") else None

    def ensure_labels(self) -> Labels:
        if (layer := self.get("labels")) and not isinstance(layer.data, FrameArray):
            del layer.metadata[style.ROLE]  # the user has put an array of their own into it, so it is theirs now
        if (layer := self.get("labels")) is None:
            data = labels_data(self._rendering, self._layout)
            layer = self._add(
                "labels", Labels(data, opacity=FILL, **labels_arguments(self._rendering), **placement(self._image))
            )
            layer.brush_size = max(round(max(self._layout.frame_shape) / 40), 1)
            if self._document.options.traits.storms or is_in_infrared_colours(self._image):
                # A fill would falsify the colours.
                layer.contour, layer.opacity = math.ceil(style.line_width(self._layout.frame_shape)), 1.0
        return layer

    def ensure_surfaces(self) -> Surface:
        """A new one is empty."""
        if (layer := self.get("surfaces")) is None:
            look = {"shading": "smooth", "blending": "opaque"}
            layer = self._add("surfaces", Surface(no_surface(self._layout), **look, **placement(self._image)))
        return layer

    def want_all(self) -> None:
        """Ask for the layers that are missing. Until then, one that the user has deleted stays deleted."""
        self._wanted = ["labels", "uncertainty", "extras", "contours", "tracks"]

    def make_next(self, table: pd.DataFrame | None) -> bool:
        """Each new layer holds the window for a moment, so they come one by one. False if none can be made now."""
        role = self._wanted[0] if self._wanted else None
        if role == "labels":
            self.ensure_labels()
        elif role == "uncertainty":
            self._ensure_overlay(role, render.paint_uncertainty, contrast_limits=(0, 0.6), visible=False)
        elif role is None or table is None:  # the others wait for the run to end
            return False
        elif role == "extras":
            self._ensure_extras()
        elif role == "contours":
            if any(outline and not outline.closed for outline in self._document.keyframes.values()):
                self.ensure_contours().layer.visible = True  # a curve is too thin to see among the labels
            elif not is_crowded(self._document):
                self.ensure_contours()
        else:
            self.show_centroids(table, create=True)
        del self._wanted[0]
        return True

    def _ensure_extras(self) -> None:
        """The further images of a method, such as its "spread"."""
        tops: dict[str, float] = {}
        for frame in self._layout.frames:
            for record in self._document.records(frame).values():
                for name, image in record.extras.images.items():
                    tops[name] = max(tops.get(name, 1e-6), float(image.values.max()))
        for name, top in tops.items():
            self._ensure_overlay(name, partial(render.paint_extra, name), contrast_limits=(0, top), visible=False)

    def ensure_contours(self) -> ContoursLink:
        if (contours := self.contours) is None:
            layer = style.empty_shapes(self._image, self._layout, visible=False)
            contours = self._contours = ContoursLink(layer, self._image, self._layout)
            self._add("contours", layer)
        return contours

    def show_centroids(self, table: pd.DataFrame, create: bool = False) -> None:
        """As Tracks. These need time on the first of at most four axes; otherwise as Points."""
        document, hidden = self._document, self._rendering.hidden
        storms = CENTRE_COLUMNS[0] in table
        place = list(CENTRE_COLUMNS[:2]) if storms else ["centroid_row", "centroid_column"]
        rows = table.dropna(subset=place[0])
        self._show_error_circles(rows if storms else rows[:0], create)
        layer = self.get("tracks")
        if rows.empty:  # a Tracks layer cannot be
            return self._remove(layer)
        points = self._layout.to_layer(rows["frame"].to_numpy(), rows[place].to_numpy())
        features = rows.select_dtypes("number").reset_index(drop=True)
        ids = rows["object"] if rows["object"].max() <= _LARGEST_TRACK_ID else rows["object"].rank(method="dense")
        tracks = np.column_stack([ids, points])
        if layer is None and create:
            arguments = {
                "visible": storms or bool(document.parents),
                "blending": "translucent",
                **placement(self._image),
            }
            if self._layout.axes[0] == 0 and self._layout.time is None and len(self._layout.shape) <= 4:
                whole = {"tail_length": self._span, "head_length": self._span} if storms else {}
                layer = Tracks(tracks, tail_width=3, **whole, **arguments)
            else:
                layer = Points(points, size=4 * style.line_width(self._layout.frame_shape), **arguments)
            self._add("tracks", layer)
        if isinstance(layer, Tracks):
            layer.color_by = "track_id"  # new data drops the features
            layer.data = tracks
            layer.features = features
            track = dict(zip(rows["object"].tolist(), map(int, ids), strict=True))
            layer.graph = {track[obj]: [track[m]] for obj, m in document.parents.items() if obj in track and m in track}
            layer.colormaps_dict = {"object": style.label_colours(document, hidden)}
            layer.color_by = "object"
        elif layer is not None:
            layer.data = points
            layer.features, layer.face_color = features, [style.colour(document, obj, hidden) for obj in rows["object"]]

    @property
    def _span(self) -> int:
        """More frames than there are, so that a track has not faded by either end."""
        return 10 * len(self._layout.frames)

    def _show_error_circles(self, rows: pd.DataFrame, create: bool) -> None:
        """Around each storm's centre: a dot, and the circle that holds the true centre nine times in ten."""
        layer = self.get("centres")
        if rows.empty:
            return self._remove(layer)
        if layer is None and not create:
            return None
        points = self._layout.to_layer(rows["frame"].to_numpy(), rows[list(CENTRE_COLUMNS[:2])].to_numpy())
        points, width = np.vstack([points, points]), style.line_width(self._layout.frame_shape) / 2
        layer = layer or self._add("centres", Points(points, canvas_size_limits=(2, 10_000), **placement(self._image)))
        layer.data, layer.face_color, layer.border_width_is_relative = points, "transparent", False
        layer.size, layer.border_width = np.r_[2 * rows[CENTRE_COLUMNS[2]], np.full(len(rows), 2 * width)], width
        layer.border_color = ["transparent" if obj in self._rendering.hidden else "white" for obj in rows["object"]] * 2
        layer.selected_data, layer.editable = set(), False

    def show_particles(self, frame: int | None) -> None:
        """The outlines of the tracker's particles on one frame; with None, no such layer."""
        layer: Shapes | None = self.get("particles")
        if frame is None:
            return self._remove(layer)
        if layer is None:
            layer = self._add("particles", style.empty_shapes(self._image, self._layout))
            layer.opacity, layer.current_edge_width = 0.7, layer.current_edge_width / 2
        records = self._document.records(frame)
        found = [(s, obj) for obj in records for outline in records[obj].extras.particles for s in shapes_of(outline)]
        prepare_for_writing(layer)
        layer.remove(list(range(layer.nshapes)))
        if found:
            layer.add(
                [self._layout.to_layer(frame, shape.vertices) for shape, _ in found],
                shape_type=[shape.kind for shape, _ in found],
                edge_color=[style.colour(self._document, obj, self._rendering.hidden) for _, obj in found],
            )
        layer.editable = False

    def repaint(self) -> None:
        rendering, document, labels = self._rendering, self._document, self.get("labels")
        if labels and isinstance(labels.data, FrameArray):
            if labels.data.dtype != rendering.dtype:
                labels.data = labels_data(rendering, self._layout)
            colours = document.shown_legend.colours, rendering.hidden, document.objects
            if colours != self._colours and (document.shown_legend.colours or rendering.hidden or self._colours):
                labels.colormap = style.label_colours(document, rendering.hidden)
                self._colours = colours if document.shown_legend.colours or rendering.hidden else None
        for layer in self.layers():
            if isinstance(layer, Labels | Image):
                layer.refresh(extent=False)

    def _remove(self, layer: Layer | None) -> None:
        if layer is not None:
            self._layers.remove(layer)

    def _ensure_overlay(self, role: str, paint: render.Painter, **arguments: Any) -> None:
        if self.get(role) is None:
            data = FrameArray(self._layout, np.float32, partial(self._rendering.overlay, paint))
            look = {"colormap": style.overlay_colours(), "rgb": False, "blending": "translucent_no_depth"}
            self._add(role, Image(data, **look, **arguments, **placement(self._image)))

    def _add(self, role: str, layer: Any) -> Any:
        where = "".join(f" [{self._image.axis_labels[axis]}: {index}]" for axis, index in self._layout.fixed)
        layer.name = f"{role}{where} ({self._image.name})"
        layer.metadata.update({style.ROLE: role, style.RENDERING: self._rendering})
        active = self._layers.selection.active
        self._layers.append(layer)
        if role != "labels" or (active is not None and style.IN_USE in active.metadata):
            self._layers.selection.active = active
        return layer

    def layers(self) -> list[Layer]:
        return [
            x for x in self._layers if style.ROLE in x.metadata and x.metadata.get(style.RENDERING) is self._rendering
        ]
