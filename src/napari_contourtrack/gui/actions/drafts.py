"""Ask whether another tool's labels of a volume are a draft or are final, and take them as that."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from napari.layers import Labels

from napari_contourtrack.gui.actions.layers import put_aside
from napari_contourtrack.gui.layers.segmentations import has_labels_in_a_row, legend_of
from napari_contourtrack.gui.open_document import Edit, OpenDocument
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state import drafts
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError

DRAFT, FINAL = "A draft", "Final"


def question(session: Session) -> Note | None:
    """None unless labels of a whole volume wait to be taken."""
    current = session.required()
    if not current.document.is_volume:
        return None
    layer, axis = _unread_labels(current), current.layout.axes[0] - current.image.ndim
    if layer is not None and current.ask_labels(DRAFT, partial(has_labels_in_a_row, layer, axis, drafts.LEAST_SLICES)):
        what = f"the labels in {layer.name!r}"
    elif drafts.fill_slices(drafts.imported(current.document)):
        what = "these outlines"
    else:
        return None
    text = f"Are {what} a draft, to find errors in, or are they final? Track carries them on to further slices."
    return Note(text, offers={DRAFT: partial(_take, final=False), FINAL: partial(_take, final=True)})


def _unread_labels(opened: OpenDocument) -> Labels | None:
    """The drawing layer, if it is one of labels that no run has read."""
    return opened.drawing if isinstance(opened.drawing, Labels) and opened.document.project is None else None


def _take(session: Session, final: bool) -> None:
    session.require_idle()
    current = session.required()
    before, layer, layout = current.document, _unread_labels(current), current.layout
    reading, stack, pixels = current.reading() if layer is not None else None, current.stack(), current.pixels
    drawings = session.selection.drawings()

    def work() -> Document:
        document = reading.contents().added_to(before) if reading else before
        if not (outlines := drafts.imported(document)):
            raise ContourTrackError("No label lies on this stack. Check that they belong to it, and have its scale.")
        if layer is not None:
            legend = legend_of(layer, {obj for _, obj in outlines}, drawings)
            document = replace(document, legend=legend | document.legend, last_read={})
        if final:
            return drafts.as_final(document, document.options.frames or layout.frames)
        return drafts.as_draft(document, stack, layout.tracking_axis, pixels)

    def take(after: Document) -> None:
        session.take_changes()
        if session.current is not current or current.document is not before:
            raise ContourTrackError("The outlines or the stack in view have changed meanwhile. Try again.")
        if layer is not None:
            put_aside(session, current, layer)
        elif current.drawing is not None:
            current.drawing.visible = False
        current.history.commit(after, "the final labels" if final else "the draft")
        session.selection.obj = min(after.outlined_objects - before.tracked_objects or after.outlined_objects)
        session.announce()
        session.follow(Edit.DRAWN)

    session.say(Note(""))
    session.runner.start("Reading the labels", once(work), take, session.report)
