"""Look at the result in three dimensions, and go back to its frames."""

from __future__ import annotations

from itertools import product

import numpy as np

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.layers import viewing
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.outline import bounds

_OBLIQUE = 0, -25, 60  # the camera's angles, from which all three axes show
_HIDDEN = "contourtrack_hidden_for_3d"  # in a layer's metadata
_BEFORE = "contourtrack_before_3d"  # in that of the surfaces: the order of the axes, and the active layer's id


def toggle_3d(session: Session) -> None:
    """Only the objects are shown, as surfaces: the image would hide them."""
    viewer, current = session.viewer, session.required()
    if viewer.dims.ndisplay == 3:
        viewer.dims.ndisplay = 2
        viewing.fit_view(viewer, current.image)
        return session.say(next_step(session))
    session.result()
    active, point = viewer.layers.selection.active, viewer.dims.point
    surfaces = current.outputs.ensure_surfaces()
    surfaces.metadata[_BEFORE] = viewer.dims.order, active and active.unique_id
    viewer.layers.selection.active = surfaces
    for layer in viewer.layers:
        if layer != surfaces and layer.visible:
            layer.visible, layer.metadata[_HIDDEN] = False, True
    axes = [axis + viewer.dims.ndim - current.image.ndim for axis in current.layout.axes]
    viewer.dims.order = (*(axis for axis in viewer.dims.order if axis not in axes), *axes)
    viewer.dims.ndisplay, viewer.dims.point = 3, point
    if current.directions is None:
        viewer.scene.camera.orientation = "towards", *viewer.scene.camera.orientation2d
        viewer.scene.camera.angles = _OBLIQUE
    else:
        viewing.look_at_patient(viewer, current.image, current.layout.axes, current.directions)
    surfaces.scale = viewing.scale_for_shading(viewer, current.image, current.layout.axes)
    corners = _corners_of_objects(current)
    viewing.look_at(viewer, current.image, corners if len(corners) else current.image.extent.data)
    session.revised.emit()
    stack, word = current.described_stack(), current.document.frame_word
    measured = stack.units is not None and all(unit in METRES for unit in stack.units)
    size = "in true proportions" if measured else f"with the layer's scale, since the step between {word}s is unknown"
    session.say(Note(f"This is the result {size}. Drag to turn it, and press 2-D to go back."))


def answer_display(session: Session) -> None:
    """However the user goes back to 2-D, the layers come back as they were."""
    viewer = session.viewer
    if viewer.dims.ndisplay == 2:
        for layer in viewer.layers:
            if layer.metadata.pop(_HIDDEN, False):
                layer.visible = True
        for surfaces in [layer for layer in viewer.layers if _BEFORE in layer.metadata]:
            order, active = surfaces.metadata[_BEFORE]
            viewer.layers.remove(surfaces)
            if len(order) == viewer.dims.ndim:
                viewer.dims.order, viewer.dims.point = order, session.display.point_in_3d
            viewer.layers.selection.active = next((layer for layer in viewer.layers if layer.unique_id == active), None)
    session.revised.emit()


def _corners_of_objects(current: OpenDocument) -> np.ndarray:
    """Of a box around each outline that is shown, in the layer's indices."""
    boxes = [
        (frame, bounds(outline))
        for frame in current.layout.frames
        for obj, outline in current.document.outlines(frame).items()
        if obj not in current.rendering.hidden
    ]
    corners = np.array([(t, *at) for t, box in boxes for at in product((box.top, box.bottom), (box.left, box.right))])
    return current.layout.to_layer(corners[:, 0], corners[:, 1:]) if boxes else corners
