"""Which layer the outlines are drawn in, and along which axis."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from napari.layers import Layer

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.features import set_objects
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session


def ensure_drawing(session: Session) -> Layer:
    current = session.required()
    if current.drawing is None and (left := current.unused_drawing()):
        current.drawing = left
        session.revised.emit()
    if current.drawing is None:
        image = current.image
        layer = style.empty_shapes(
            image, current.layout, name=f"outlines ({image.name})", metadata={style.FOLLOWS: image.name}
        )
        set_objects(layer, [])
        session.viewer.layers.append(layer)
        current.drawing = layer
        session.revised.emit()
    return current.drawing


def use_drawing(session: Session, layer: Layer | None) -> None:
    """What was drawn in the last one and not tracked stays there."""
    current = session.required()
    if layer == current.drawing:
        return
    current.release_drawing()
    current.drawing = layer
    if layer is not None:
        session.passed_over.pop(layer.unique_id, None)
        if legend := layer.metadata.get(style.LEGEND):
            current.history.amend(replace(current.document, legend=legend | current.document.legend))
        fresh, before = current.history.to_undo is None, current.document
        session.take_changes()
        current.unfollowed = None  # choosing a layer is no edit
        if fresh and current.document is not before:  # what a layer comes with is no step of the user's
            current.history.forget()
    session.announce()


def put_aside(session: Session, opened: OpenDocument, layer: Layer) -> None:
    """Its labels have gone into the result. The layer stays as it is, but no run reads it again."""
    if opened.drawing == layer:
        opened.drawing = None
    layer.visible, session.passed_over[layer.unique_id] = False, set()
    if layer.source.path:
        opened.inputs.add(Path(layer.source.path))


def choose_axis(session: Session, axis: int | None) -> None:
    """Each axis has a result of its own. Untracked shapes go along, if they lie on the new frames too.

    With no `axis`, the layer is tracked through both its slices and its times.
    """
    last = session.required()
    layer, painted = last.drawing, last.drawing is not None and not last.link
    if axis is None:
        session.selection.choose_volumes()
    else:
        session.selection.choose_axis(axis)
    layout = session.selection.layout()
    moves = layout != last.layout and layout.axes[1:] == last.layout.axes[1:] and last.document.project is None
    if moves:
        last.release_drawing()
    current = session.required()
    if current.drawing is None and (moves or painted):
        current.drawing = layer
    if layer is not None and layer != current.drawing and layer == session.viewer.layers.selection.active:
        session.select(ensure_drawing(session), layer.mode if not painted else "pan_zoom")
    session.take_changes()
    session.announce()
