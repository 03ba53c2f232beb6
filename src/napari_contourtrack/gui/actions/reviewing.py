"""Look at the result: the frames that need it most, the particles, and all of it in 3-D."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.gui.actions import clicking, objects
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.layers import viewing
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import MENDING, Note
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.tracking.suggest_volumes import suggest

_ROUND = 10  # suggestions, before the first comes again
_MOST_VOXELS = 2**30  # in 3-D, where napari holds all the labels at once
_OBLIQUE = 0, -25, 60  # the camera's angles, from which all three axes show
_HIDDEN_FOR_3D = "contourtrack_hidden_for_3d"  # in a layer's metadata


def go_to(session: Session, frame: int, obj: int | None = None) -> None:
    layout = session.required().layout
    session.selection.go_to(layout, min(max(frame, 0), layout.frames[-1]))
    if obj is not None:
        objects.choose(session, obj)
    session.changed.emit()


def go_along_plot(session: Session, place: int) -> None:
    """The plot of volumes runs through time, so the slice stays."""
    if timeline := session.required().layout.timeline:
        place = timeline.frame(min(max(place, 0), timeline.count - 1), timeline.place(session.frame)[1])
    go_to(session, place)


def next_to_check(session: Session) -> None:
    """Go where one more outline would help most. Asked again, go to the next best place."""
    project, document = session.result(), session.document
    shown = session.suggested[1] if session.suggested[0] is project else 0
    places = suggest(project, _ROUND)
    if not places:
        session.say(Note("Every frame is a keyframe, so there is nothing left to check."))
        return
    frame, obj = places[shown % len(places)]
    session.suggested = project, shown + 1
    session.viewer.dims.ndisplay = 2
    go_to(session, frame, obj)
    if not clicking.has_other_tool(session):
        clicking.use_clicks(session)
    outline, mend = ("click on it", MENDING) if session.clicks.in_hand else ("draw it", "Mend it if not.")
    record, place = project.record_of(obj, frame), document.place(frame)
    if record is None or record.outline is None:
        missing = f"{document.title(obj)} was not {'found' if record else 'tracked'} on {place}."
        session.say(Note(f"{missing} If it is there, {outline}; if not, press Absent here. Then press K."))
    else:
        session.say(Note(f"Is {document.name(obj)} right on {place}? {mend} Then press K to keep it."))


def show_particles(session: Session, shown: bool) -> None:
    session.particles = shown
    session.moved.emit()
    current = session.current
    layer = current and current.outputs.get("particles")
    if layer and not layer.nshapes:
        session.say(Note("There are no particles on this frame. Keyframes have none."))


def toggle_3d(session: Session) -> None:
    """Only the objects are shown, as surfaces: the image would hide them."""
    viewer, current = session.viewer, session.required()
    if viewer.dims.ndisplay == 3:
        viewer.dims.ndisplay = 2
        viewing.fit_view(viewer, current.image)
        return session.say(next_step(session))
    project = session.result()
    if math.prod(project.shape) > _MOST_VOXELS:
        raise ContourTrackError(f"The stack has over {_MOST_VOXELS:,} voxels, too many for 3-D. Export the labels.")
    labels = current.outputs.ensure_labels()
    for layer in viewer.layers:
        if layer != labels and layer.visible:
            layer.visible, layer.metadata[_HIDDEN_FOR_3D] = False, True
    labels.metadata[_HIDDEN_FOR_3D] = labels.opacity, viewer.dims.order, viewer.dims.point
    labels.visible, labels.opacity, labels.rendering, labels.iso_gradient_mode = True, 1, "iso_categorical", "smooth"
    viewer.layers.selection.active, labels.mode = labels, "pan_zoom"
    axes = [axis + viewer.dims.ndim - current.image.ndim for axis in current.layout.axes]
    viewer.dims.order = (*(axis for axis in viewer.dims.order if axis not in axes), *axes)
    viewer.dims.ndisplay = 3
    viewer.scene.camera.angles = _OBLIQUE
    corners = _corners_of_objects(current)
    viewing.look_at(viewer, labels, corners if len(corners) else labels.extent.data)
    stack = current.described_stack()
    measured = stack.units is not None and all(unit in METRES for unit in stack.units)
    size = "in true proportions" if measured else "with the layer's scale, since the step between frames has no length"
    session.say(Note(f"This is the result {size}. Drag to turn it, and press 2-D to go back."))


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


def answer_display(session: Session) -> None:
    """However the user goes back to 2-D, the layers come back as they were."""
    if session.viewer.dims.ndisplay == 2:
        for layer in session.viewer.layers:
            if (before := layer.metadata.pop(_HIDDEN_FOR_3D, None)) is True:
                layer.visible = True
            elif before:
                layer.opacity, order, point = before
                if len(order) == session.viewer.dims.ndim:
                    session.viewer.dims.order, session.viewer.dims.point = order, point
    session.changed.emit()
