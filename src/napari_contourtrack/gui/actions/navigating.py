"""Move the crosshair, turn the canvas the right way up, and hide what covers the image."""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np
from napari.layers import Image, Labels, Shapes, Surface
from scipy import ndimage

from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.layers import style, viewing
from napari_contourtrack.gui.layers.clicks import MODE
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.facing import facing
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, bounds, pixels_of
from napari_contourtrack.model.plane import Plane, Voxel

_OPACITY = "contourtrack_opacity"  # in the metadata of a layer that is made clear: what it had before


class Tool(Enum):
    NONE, CLICK, LASSO, BRUSH, ERASER = (auto() for _ in range(5))


def tool_in_hand(session: Session) -> Tool:
    """The side views go by the mode of napari's active layer."""
    active = session.viewer.layers.selection.active
    if session.clicks.in_hand:
        return Tool.CLICK if active.mode == MODE else Tool.NONE
    if isinstance(active, Surface) and style.ROLE in active.metadata and session.document.is_volume:
        return Tool.CLICK  # the surface is mended from the side views
    if isinstance(active, Shapes) and active.mode.startswith("add_"):
        return Tool.LASSO
    if isinstance(active, Labels):
        return {"paint": Tool.BRUSH, "erase": Tool.ERASER}.get(active.mode, Tool.NONE)
    return Tool.NONE


def go_to_voxel(session: Session, voxel: Voxel) -> None:
    """In all three views."""
    current = session.required()
    session.selection.go_to(current.layout, voxel[0], voxel[1:])
    viewing.bring_into_view(session.viewer)


def point_at(session: Session, plane: Plane, point: np.ndarray) -> None:
    _go_within(session, np.insert(np.floor(point + 0.5), plane.axis, plane.at))


def step(session: Session, axis: int, count: int) -> None:
    _go_within(session, np.add(session.voxel, count * (np.arange(3) == axis)))


def zoom(session: Session, factor: float, plane: Plane, point: np.ndarray) -> None:
    """The point stays where it is on the canvas. From a side view, the canvas is zoomed about the crosshair."""
    current = session.required()
    voxel = np.insert(point, plane.axis, plane.at) if plane == session.plane else np.array(session.voxel)
    viewing.zoom_about(session.viewer, current.image, current.layout.to_layer(voxel[:1], voxel[None, 1:])[0], factor)


def go_to_end(session: Session, last: bool) -> None:
    """Of the chosen object. In a series, within the volume in view."""
    current, obj = session.required(), session.selection.obj
    document = current.document
    for frame in session.volume[:: -1 if last else 1]:
        if outline := document.outlines(frame).get(obj):
            go_to_voxel(session, (frame, *middle_of(outline, current.layout.frame_shape)))
            verb = "ends" if last else "begins"
            return session.say(Note(f"{document.title(obj)} {verb} on {document.place(frame)}. Is that right?"))
    raise ContourTrackError(f"{document.title(obj)} has no outline yet. Click on it, or drag a box around it.")


def go_to_object(session: Session) -> None:
    """To the middle of the chosen one's largest cross-section, so that all three views show it. It may have none."""
    current, obj = session.required(), session.selection.obj
    outlines = {frame: outline for frame in session.volume if (outline := current.document.outlines(frame).get(obj))}
    if outlines:
        frame = max(outlines, key=lambda frame: math.prod(bounds(outlines[frame]).shape))
        go_to_voxel(session, (frame, *middle_of(outlines[frame], current.layout.frame_shape)))


def middle_of(outline: Outline, shape: tuple[int, int]) -> tuple[int, int]:
    """The pixel that lies deepest in it."""
    window, mask = pixels_of(outline, shape)
    depth = np.asarray(ndimage.distance_transform_edt(np.pad(mask, 1)))
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return window.top + int(row) - 1, window.left + int(column) - 1


def face_canvas(session: Session) -> bool:
    """Show a volume's plane as the side views do. False if the canvas shows none."""
    current, plane = session.current, session.plane
    if not (current and plane and (current.directions is not None or current.document.options.traits.slices)):
        return False
    if current.document.options.traits.slices:
        session.selection.axes = current.layout.axes  # turning the canvas now gives a side view of the same slices
    face = facing(plane.axis, current.directions)
    signs = None if current.directions is None else face.signs
    viewing.face(session.viewer, current.image, [current.layout.axes[axis] for axis in face.axes], signs)
    return True


def toggle_bare(session: Session) -> None:
    show_bare(session, not session.display.bare)
    session.say(
        Note("Only the image is shown. Press H to see the rest.") if session.display.bare else next_step(session)
    )


def show_bare(session: Session, bare: bool) -> None:
    """The layers are made clear, since napari takes the tool out of the user's hand when its layer is hidden."""
    if bare == session.display.bare:
        return
    session.display.bare = bare
    for layer in session.viewer.layers:
        if bare and (style.ROLE in layer.metadata or not isinstance(layer, Image)):
            layer.metadata[_OPACITY], layer.opacity = layer.opacity, 0
        elif _OPACITY in layer.metadata:
            layer.opacity = layer.metadata.pop(_OPACITY)
    session.changed.emit()


def _go_within(session: Session, voxel: np.ndarray) -> None:
    volume, shape = session.volume, session.required().layout.frame_shape
    frame, row, column = (
        np.clip(voxel, (volume.start, 0, 0), np.subtract((volume.stop, *shape), 1)).astype(int).tolist()
    )
    go_to_voxel(session, (frame, row, column))
