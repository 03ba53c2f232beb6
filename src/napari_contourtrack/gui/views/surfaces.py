"""Keep the 3-D view's surfaces in step with the document, from another thread."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Surface
from napari.utils.color import ColorValue
from qtpy.QtCore import QObject

from napari_contourtrack.gui.job import Job
from napari_contourtrack.gui.layers.outputs import no_surface
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.meshes import Mesh, Part, meshes_of
from napari_contourtrack.gui.state.notes import Note

_LOOK_EVERY_MS = 30


class SurfaceUpdates(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self._job: Job | None = None
        self._meshes: Mapping[Part, Mesh] = {}
        self._meshed: Document | None = None  # that of the job, or else of the meshes
        self._shown: Any = None
        self._look = debounced(self, _LOOK_EVERY_MS, partial(session.guard, self._update))
        session.revised.connect(self._on_change)

    @property
    def settled(self) -> bool:
        return not self._look.isActive()

    def _on_change(self) -> None:
        current = self._session.current
        if self._meshed or (current and current.outputs.get("surfaces")):
            self._look.start()

    def _update(self) -> None:
        current = self._session.current
        if current is None or (layer := current.outputs.get("surfaces")) is None:
            return self._forget()
        if self._job and self._job.is_alive():
            return self._look.start()
        if self._job:
            job, self._job = self._job, None
            if job.error:
                return self._session.say(Note(job.error, "error"))
            self._meshes = job.latest
        look = tuple(layer.scale), current.rendering.hidden, current.document.shown_legend
        wanted = layer.unique_id, self._meshes, look
        if wanted != self._shown:
            self._shown = wanted
            _show(layer, current, self._meshes)
        if current.document is not self._meshed:
            self._meshed, layout, step = current.document, current.layout, current.steps[0] / current.steps[1]
            self._job = Job(meshes_of(current.document, layout.frames, layout.frame_shape, step, self._meshes))
            self._job.start()
            self._look.start()

    def _forget(self) -> None:
        if self._job:
            self._job.cancel()
        self._job, self._meshes, self._meshed, self._shown = None, {}, None, None


def _show(layer: Surface, opened: OpenDocument, meshes: Mapping[Part, Mesh]) -> None:
    layout, legend = opened.layout, opened.document.shown_legend
    vertices, faces, colours, count = [], [], [], 0
    for (obj, _), (outlines, surface) in meshes.items():
        if surface is not None and obj not in opened.rendering.hidden:
            placed = layout.to_layer(first := min(outlines), surface.vertices[:, 1:])
            placed[:, layout.axes[0]] += surface.vertices[:, 0] - first
            placed = placed.clip(0, np.subtract(layout.shape, 1))  # or the sliders would start elsewhere
            vertices.append(placed * opened.image.scale / layer.scale)
            faces.append(surface.faces + count)
            colours.append(np.tile(ColorValue(legend.colour(obj)), (len(placed), 1)))
            count += len(placed)
    layer.vertex_colors = None
    layer.data = (np.concatenate(vertices), np.concatenate(faces)) if count else no_surface(layout)
    if count:
        layer.vertex_colors = np.concatenate(colours)
