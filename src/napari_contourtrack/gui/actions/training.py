"""Collect example shapes. `obj` is the object that they are for, or None for all."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari.layers import Layer

from napari_contourtrack.gui.actions import left_out, models
from napari_contourtrack.gui.actions.layers import ensure_drawing
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.examples import Example, examples_in
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.io.saved import library
from napari_contourtrack.io.saved.model import is_model
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.training import Training
from napari_contourtrack.model.wording import counted
from napari_contourtrack.tracking.training_input import as_training

Entry = tuple[int | None, Outline]


def entries_of(training: Training) -> list[Entry]:
    own = [(obj, outline) for obj in sorted(training.own) for outline in training.own[obj]]
    return [*((None, outline) for outline in training.shared), *own]


def draw_examples(session: Session) -> Layer:
    """In a layer of their own, which is never taken for outlines."""
    current, layers = session.required(), session.viewer.layers
    layer = next((layer for layer in layers if layer.metadata.get(style.EXAMPLES) == current.image.name), None)
    if layer is None:
        metadata = {style.EXAMPLES: current.image.name}
        layer = style.empty_shapes(current.image, current.layout, name="training shapes", metadata=metadata)
        layer.current_edge_color = style.NO_OBJECT
        layers.append(layer)
    session.select(layer, "add_polygon_lasso")
    session.say(Note("Draw what the object may look like, at any size and place. Then press Add."))
    return layer


def add_from_layer(session: Session, layer: Layer, obj: int | None) -> None:
    dims = session.viewer.dims
    examples = examples_in(layer, sorted(axis - dims.ndim for axis in dims.order[-2:]))
    _add(session, examples, obj, f"in {layer.name!r}", lambda: _stop_tracking_layer(session, layer))


def add_from_keyframes(session: Session, obj: int | None) -> None:
    """Also those that are drawn and not yet tracked."""
    document, reading = session.document, session.required().reading()

    def examples() -> Iterable[Example]:
        keyframes = (reading.contents().added_to(document) if reading else document).keyframes
        yield from ((key[1], outline) for key, outline in keyframes.items() if outline and obj in (None, key[1]))

    _add(session, examples(), obj, "among the keyframes")


def add_from_frame(session: Session, obj: int | None) -> None:
    session.result()
    examples = [example for example in session.document.outlines(session.frame).items() if obj in (None, example[0])]
    _add(session, examples, obj, f"on {session.document.place(session.frame)}")


def _stop_tracking_layer(session: Session, layer: Layer) -> None:
    """Shapes that were drawn as examples before the first run are no objects, though their layer was the chosen one."""
    current = session.current
    if current and layer == current.drawing and current.document.project is None:
        current.release_drawing()
        if style.FOLLOWS in layer.metadata:
            layer.metadata[style.EXAMPLES], layer.name = layer.metadata.pop(style.FOLLOWS), "training shapes"
        left_out.pass_over(session, layer)
        session.select(ensure_drawing(session), "add_polygon_lasso")
        session.selection.obj = 1
        text = "They are examples now, and are not tracked. Drag around the object itself."
        session.say(
            Note(
                f"{session.note.text.partition('. ')[0].rstrip('.')}. {text}",
                offers={"Track them too": partial(_track_too, layer=layer)},
            )
        )
    elif current and layer != current.drawing:
        left_out.pass_over(session, layer)


def _track_too(session: Session, layer: Layer) -> None:
    session.passed_over.pop(layer.unique_id, None)
    left_out.take_layers(session, [layer])


def remove(session: Session, places: Collection[int]) -> None:
    """`places` count through `entries_of`."""
    _keep(session, [entry for k, entry in enumerate(entries_of(session.options.training)) if k not in places])


def save_library(session: Session, path: Path) -> None:
    library.save_library(session.options.training, path, overwrite=True)
    session.say(Note(f"Saved the training shapes as {path.name}."))


def load_library(session: Session, path: Path) -> None:
    """Its shapes join those that are there, so that none is lost."""
    if is_model(path):
        return models.load_model(session, path)
    _extend(session, entries_of(library.load_library(path)))
    if current := session.current:
        current.inputs.add(path)


def _add(
    session: Session, examples: Iterable[Example], obj: int | None, where: str, then: Callable[[], None] = lambda: None
) -> None:
    def collect() -> list[Entry]:
        found = list(examples)
        # A layer that does not number this object is a library of its own.
        outlines = [outline for owner, outline in found if owner == obj] or [outline for _, outline in found]
        if not outlines:
            raise ContourTrackError(f"There is no shape{f' of object {obj}' if obj else ''} {where}.")
        return [(obj, outline) for outline in as_training(outlines).shared]

    def take(new: list[Entry]) -> None:
        _extend(session, new)
        then()

    session.require_idle()
    session.runner.start("Collecting shapes", once(collect), take, session.report)


def _extend(session: Session, new: list[Entry]) -> None:
    old = entries_of(session.options.training)
    entries = list(dict.fromkeys(old + new))
    _keep(session, entries)
    count = len(entries) - len(old)
    added = f"Added {counted(count, 'training shape')}. The next Track uses {'it' if count == 1 else 'them'}."
    session.say(Note(added if count else "Those shapes are there already."))


def _keep(session: Session, entries: list[Entry]) -> None:
    groups = {obj: tuple(outline for owner, outline in entries if owner == obj) for obj in dict(entries)}
    own = {obj: outlines for obj, outlines in groups.items() if obj is not None}
    session.choose_options(
        "the change of training shapes",
        training=replace(session.options.training, shared=groups.get(None, ()), own=own),
    )
