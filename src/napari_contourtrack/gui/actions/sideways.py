"""Clicks, lassos and strokes on any plane of a volume."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from skimage.draw import ellipse

from napari_contourtrack.gui.actions import navigating, objects
from napari_contourtrack.gui.actions.guidance import choose_kind
from napari_contourtrack.gui.actions.history import stop_tracking
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.open_document import Edit
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.gestures import Gesture, Stroke
from napari_contourtrack.gui.state.notes import KINDS, Note
from napari_contourtrack.gui.state.numbering import object_in_volume
from napari_contourtrack.gui.state.planes import sections
from napari_contourtrack.gui.state.shapes import Shape, outline_in
from napari_contourtrack.gui.state.side_view import flat_axis
from napari_contourtrack.gui.state.volume_clicks import without_side_outline
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.plane import Plane

_TOO_SMALL = "That shape is too small or outside the image, so it was left out."


def click(session: Session, plane: Plane, points: np.ndarray, takes_away: bool, reach: np.ndarray) -> None:
    """`points` are a click, or a box's corners. `reach` is the radius of a mark."""
    current, what = session.required(), "That click" if len(points) == 1 else "That box"
    low, high = _ends(session, plane)
    session.display.shift_clicked = takes_away
    if (points.max(axis=0) + 0.5 < low).any() or (points.min(axis=0) + 0.5 >= high).any():
        return session.say(Note(f"{what} is outside the image, so it was left out.", "warning"))
    if plane.axis and not (current.document.is_volume or (current.document.project and len(points) == 1)):
        return session.say(_refusal(session, what))
    if session.clicks.layer is not None:
        session.clicks.layer.metadata[style.IN_USE] = True
    first, second = np.clip(np.floor(points.mean(axis=0) + 0.5), low, high - 1).astype(int).tolist()
    gesture = Gesture(plane, (first, second), points if len(points) > 1 else None, takes_away, tuple(reach))
    navigating.show_bare(session, False)
    if session.display.three_views:
        navigating.go_to_voxel(session, gesture.voxel)
    session.work_out(gesture)


def lasso(session: Session, plane: Plane, points: np.ndarray) -> None:
    session.take_changes(finish=True)
    navigating.show_bare(session, False)
    if plane.axis and not session.document.is_volume:
        return session.say(_refusal(session, "That outline"))
    if (outline := outline_in([Shape(points, "polygon")], _shape(session, plane))) is None:
        return session.say(Note(_TOO_SMALL, "warning"))
    where = "in a side view" if plane.axis else f"on {session.document.place(plane.at)}"
    session.commit(with_outline(session, session.document, plane, outline), f"the drawing {where}")
    session.follow(Edit.DRAWN)


def take_side_shapes(session: Session) -> None:
    """Those that were drawn on the canvas while it was turned. They are part of the step that drew them."""
    current = session.required()
    document, shapes = replace(current.document, side_shapes=()), current.document.side_shapes
    for shape in shapes:
        plane = Plane(axis := flat_axis(shape) or 0, round(shape.vertices[0, axis]))
        outline = outline_in([Shape(shape.vertices[:, plane.axes], shape.kind)], _shape(session, plane))
        if outline and outline.closed and 0 <= plane.at < current.layout.frame_shape[axis - 1]:
            document = with_outline(session, document, plane, outline)
        else:
            session.say(Note("An outline in a side view must be closed, and lie on the image.", "warning"))
    current.history.amend(document)
    session.announce()
    session.follow(Edit.DRAWN)


def with_outline(session: Session, document: Document, plane: Plane, outline: Outline) -> Document:
    """Its object becomes the chosen one."""
    selection = session.selection
    found = sections(document, plane, session.volume, session.required().layout.frame_shape)
    regions = {obj: section.outline for obj, section in found.items()}
    obj = selection.obj if selection.insist else object_in_volume(outline, regions, document, selection.obj)
    objects.choose(session, obj)
    return document.with_outline(plane, obj, outline)


def remove_outline(session: Session, plane: Plane) -> None:
    """The chosen object's side outline."""
    stop_tracking(session)
    project = without_side_outline(session.result(), plane, session.selection.obj)
    session.commit(replace(session.document, project=project), "the removal of a side outline")
    session.follow(Edit.DRAWN)


def brush_radii(session: Session, plane: Plane) -> np.ndarray:
    """Along the plane's axes. The brush is round on the screen, and at least one voxel wide."""
    steps, size = session.required().steps, session.viewer.layers.selection.active.brush_size
    return np.maximum(size / 2 * steps[1:].min() / steps[plane.axes], 0.5)


def stroke(session: Session, plane: Plane, points: np.ndarray, erases: bool) -> None:
    current, radii = session.required(), brush_radii(session, plane)
    obj = int(session.viewer.layers.selection.active.selected_label) or session.selection.obj
    if plane.axis and not current.document.is_volume:
        return session.say(_refusal(session, "That stroke"))
    mask = np.zeros(_shape(session, plane), bool)
    for start, stop in pairwise(points):
        for centre in np.linspace(start, stop, int(np.abs(stop - start).max()) + 2):
            first, second = np.floor(centre + 0.5)
            mask[ellipse(first, second, radii[0], radii[1], mask.shape)] = True
    if not mask.any():
        return None
    navigating.show_bare(session, False)
    if plane.axis == 0:
        current.rendering.canvas(plane.at)[mask] = 0 if erases else obj
        session.take_changes()
    elif erases:
        for each, section in sections(current.document, plane, session.volume, current.layout.frame_shape).items():
            if each not in current.rendering.hidden and (shared := section.outline.to_mask(mask.shape) & mask).any():
                session.work_out(Stroke(plane, each, Outline.from_mask(shared), True))
    else:
        session.work_out(Stroke(plane, obj, Outline.from_mask(mask), False))
    return None


def _shape(session: Session, plane: Plane) -> tuple[int, int]:
    first, second = _ends(session, plane)[1].tolist()
    return first, second


def _ends(session: Session, plane: Plane) -> tuple[np.ndarray, np.ndarray]:
    """The first indices on the plane, and those past the last."""
    volume, shape = session.volume, session.required().layout.frame_shape
    return np.array([volume.start, 0, 0])[plane.axes], np.array([volume.stop, *shape])[plane.axes]


def _refusal(session: Session, what: str) -> Note:
    if session.document.timeline:
        text = "With slices and time, outlines are drawn on the slices. A side view takes clicks once you have tracked."
        return Note(f"{what} was left out. {text}", "warning")
    offers = {f'Use "{KINDS["slices"]}"': partial(choose_kind, preset="slices")}
    return Note(f"{what} was left out: outlines in another view are for a volume.", "warning", offers)
