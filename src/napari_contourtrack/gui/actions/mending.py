"""Edit the result by hand."""

from __future__ import annotations

from typing import TYPE_CHECKING

from napari.layers import Shapes

from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.layers.drawing import objects_of
from napari_contourtrack.gui.work.notes import Note, frames_named
from napari_contourtrack.io.saved.pixels import MissingPixels

if TYPE_CHECKING:
    from napari_contourtrack.gui.session import Session


def next_step(session: Session, drawn: bool = False) -> Note:
    """What to do next, as things stand."""
    study, layer = session.study, session.choice.drawing
    project = study and study.draft.project
    if session.choice.image is None:
        return Note(
            "Drop a stack on the window: a video, a scan or a folder of frames.", offers={"Try a sample": _sample}
        )
    if project and isinstance(missing := project.stack.data, MissingPixels):
        return Note(f"The project's stack is missing: {missing.reason}. Find it to go on tracking.", "warning")
    if study and study.draft.edits:
        press = "Press K to keep that and track around it." if project else "Press Track when you are ready."
        return Note(f"You have edited {frames_named(study.draft.edits)}. {press}", offers={"Discard edit": discard})
    if project and not drawn:
        return Note("Move the slider to see the result, or press N for the frame that most needs a look.")
    if drawn or (isinstance(layer, Shapes) and layer.nshapes):
        return Note("Press Track. You can first draw more objects, or the same one on other frames.")
    if layer is None:
        return Note("Press Draw, then drag around the object.")
    if isinstance(layer, Shapes):
        return Note("Go to a frame where the object is clear, and drag around it.")
    return Note("Press Track once the object is painted on at least one frame. Each label is an object.")


def use_brush(session: Session, mode: str = "paint") -> None:
    labels = session.tracked_study().outputs.ensure_labels()
    labels.selected_label = session.choice.obj
    session.select(labels, mode)
    verb = "Paint what is missing" if mode == "paint" else "Rub out what does not belong"
    session.say(Note(f"{verb}, then press K. The keys [ and ] change the size of the brush."))


def use_vertices(session: Session) -> None:
    study, frame = session.tracked_study(), session.frame
    contours = study.outputs.ensure_contours()
    contours.catch_up(frame, study.table)
    session.select(contours.layer, "direct")
    here = [study.layout.frame_of(vertices[:1]) == frame for vertices in contours.layer.data]
    mine = (objects_of(contours.layer) == session.choice.obj) & here if here else []
    contours.layer.selected_data = {index for index, chosen in enumerate(mine) if chosen}
    session.revised.emit()
    session.say(Note("Click inside an outline and drag its vertices, then press K."))


def discard(session: Session) -> None:
    """Drop the edits on the frame in view. From any other frame, first show the nearest that has some."""
    study, frame = session.begin_study(), session.frame
    study.draft.settle()
    nearest = min((other for other, _ in study.draft.edits), key=lambda other: abs(other - frame), default=frame)
    if nearest != frame:
        session.choice.go_to(study.layout, nearest)
        session.say(Note(f"This is the edit on frame {nearest}.", offers={"Discard edit": discard}))
        return
    study.discard(session.desk(), frame)
    session.revised.emit()
    session.say(next_step(session))


def _sample(session: Session) -> None:
    session.viewer.open_sample(PLUGIN, "echocardiogram")
