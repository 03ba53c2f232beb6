"""Make the outlines to track from."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels, Shapes

from napari_contourtrack.gui.actions.mending import next_step
from napari_contourtrack.gui.actions.tracking import undo
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.drawing import Key, ShapesDrawing, objects_of, set_objects
from napari_contourtrack.gui.layers.polygons import shapes_of
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.work.notes import Note
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline

if TYPE_CHECKING:
    from napari_contourtrack.gui.session import Session

_EDITING_MODES = ("select", "direct")


def has_outlines(session: Session) -> bool:
    layer = session.choice.drawing
    return layer is not None and (isinstance(layer, Labels) or layer.nshapes > 0)


def get_ready(session: Session) -> None:
    """A new stack gets a drawing layer, and saved work gets its layers back."""
    study, choice = session.study, session.choice
    if study and study.draft.project and choice.never_drawn:
        _new_layer(session).visible = False
        study.outputs.want_all()
        session.select(study.outputs.ensure_labels(), "pan_zoom")
        session.revised.emit()
    elif choice.never_drawn:
        choice.drawing = choice.likely_drawing(choice.unused_drawings())
        if choice.drawing is None:
            draw(session)
    session.say(next_step(session))


def draw(session: Session) -> None:
    layer = session.choice.drawing or _new_layer(session)
    if isinstance(layer, Labels):
        layer.selected_label = session.choice.obj
    elif not layer.selected_data:
        layer.current_edge_color = style.colour(session.choice.obj)
    session.viewer.dims.ndisplay = 2
    session.select(layer, "paint" if isinstance(layer, Labels) else "add_polygon_lasso")
    session.say(Note(f"{'Paint' if isinstance(layer, Labels) else 'Drag around'} object {session.choice.obj}."))


def choose_object(session: Session, obj: int) -> None:
    """Shapes that the user has picked with the Select tool become this object's."""
    session.choice.obj, session.choice.insist = obj, True
    layer, study = session.choice.drawing, session.study
    if isinstance(layer, Shapes):
        picked, layer.selected_data = list(layer.selected_data), set()
        if picked and layer.mode in _EDITING_MODES and layer == session.viewer.layers.selection.active:
            objects = objects_of(layer)
            objects[picked] = obj
            set_objects(layer, objects)
        layer.current_edge_color = style.colour(obj)
    for labels in (layer, study and study.outputs.get("labels")):
        if isinstance(labels, Labels) and obj <= np.iinfo(labels.dtype).max:
            labels.selected_label = obj
    session.changed.emit()


def new_object(session: Session) -> None:
    study, desk, layer = session.begin_study(), session.desk(), session.choice.drawing
    known = list(study.draft.objects)
    if isinstance(layer, Shapes):
        layer.selected_data = set()
        known += objects_of(layer).tolist()
    elif desk:
        known += [layer.selected_label, *(obj for (_, obj), _ in desk.drawing.read(session.frame))]
    choose_object(session, max(known, default=0) + 1)
    draw(session)


def take_new_shape(session: Session) -> None:
    """Say which object a shape that has just been drawn is taken for."""
    chosen, desk = session.choice.obj, session.desk()
    if desk is None or desk.last is None or not isinstance(desk.drawing, ShapesDrawing):
        return
    frame, obj = desk.last
    tracked = session.begin_study().draft.project is not None
    press = "Press K to track from it." if tracked else "Press Track, or first draw more."
    if obj != chosen and desk.drawing.shapes(other := (frame, chosen)):
        offers = {
            f"Replace object {chosen}": partial(_merge, new=desk.last, into=other, keep=False),
            f"Add to object {chosen}": partial(_merge, new=desk.last, into=other, keep=True),
        }
        session.say(Note(f"Object {chosen} is already drawn here, so this is object {obj}. {press}", offers=offers))
    else:
        session.say(Note(f"This is object {obj} on frame {frame}. {press}"))


def mark_absent(session: Session) -> None:
    study, desk = session.begin_study(), session.desk()
    key = session.frame, session.choice.obj
    study.edit(desk, key, None)
    session.revised.emit()
    step = next_step(session)
    press = "Press K to track with that." if study.draft.project else "Press Track when you are ready."
    session.say(Note(f"Object {key[1]} is marked absent on frame {key[0]}. {press}", offers=step.offers))


def snap_outline(session: Session) -> None:
    """Pull the object's outline on this frame, drawn or tracked, to the nearest boundary."""
    from napari_contourtrack.methods.snap import snap

    session.require_idle()
    study, desk = session.begin_study(), session.desk()
    study.draft.settle()
    key = frame, obj = session.frame, session.choice.obj
    drawn = dict(desk.drawing.read(frame)).get(key) if desk and key not in study.draft.edits else None
    if (rough := drawn or study.draft.outlines(frame).get(obj)) is None:
        raise ContourTrackError(f"Object {obj} has no outline on frame {frame}. Draw a rough one first.")
    pixels = study.stack(session.choice.channels).along(study.layout.tracking_axis).data

    def take(snapped: Outline) -> None:
        if drawn and desk and isinstance(desk.drawing, ShapesDrawing):
            study.redraw(desk, {key: shapes_of(snapped)})
        else:
            study.edit(desk, key, snapped)
            study.outputs.ensure_labels()
        session.revised.emit()
        step = next_step(session, drawn=True)
        session.say(Note(f"Snapped to the image. {step.text}", offers=step.offers or {"Undo": undo}))

    session.runner.start("Snapping", once(lambda: snap(pixels[frame], rough)), take, session.report)


def _merge(session: Session, new: Key, into: Key, keep: bool) -> None:
    desk = session.desk()
    if desk and isinstance(drawing := desk.drawing, ShapesDrawing) and (shapes := drawing.shapes(new)):
        session.begin_study().redraw(desk, {new: [], into: drawing.shapes(into) * keep + shapes})
        session.choice.obj = into[1]
    session.say(next_step(session, drawn=True))


def _new_layer(session: Session) -> Shapes:
    image, study = session.choice.required_image(), session.study
    layer = style.empty_shapes(
        image, session.choice.layout(), name=f"outlines ({image.name})", metadata={style.FOLLOWS: image.name}
    )
    set_objects(layer, objects_of(layer))
    session.viewer.layers.append(layer)
    session.choice.drawing = layer
    if study:
        study.show_keyframes(study.desk(layer, session.frame))
    return layer
