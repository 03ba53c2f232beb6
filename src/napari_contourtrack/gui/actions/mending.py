"""Take up the tools that edit the result by hand."""

from __future__ import annotations

from napari_contourtrack.gui.actions import objects
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note


def use_brush(session: Session, mode: str = "paint") -> None:
    session.result()
    session.select(session.required().outputs.ensure_labels(), mode)
    objects.show(session, session.selection.obj, True)
    objects.choose(session, session.selection.obj)
    verb = "Paint what is missing" if mode == "paint" else "Rub out what does not belong"
    then = "in any view" if session.document.is_volume else "then press K"
    session.say(Note(f"{verb}, {then}. The keys [ and ] change the size of the brush."))


def use_vertices(session: Session) -> None:
    session.result()
    current, key = session.required(), (session.frame, session.selection.obj)
    objects.show(session, key[1], True)
    contours = current.outputs.ensure_contours()
    contours.show(current.document, current.rendering.hidden, key[0])
    session.select(contours.layer, "direct")
    contours.layer.selected_data = contours.places(key)
    session.revised.emit()
    then = "" if current.document.is_volume else ", then press K"
    session.say(Note(f"Click inside an outline and drag its vertices{then}."))
