"""Say which outlines would not be tracked, being in another layer or another view, and offer to take them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from napari.layers import Labels, Layer, Shapes

from napari_contourtrack.gui.actions import linking
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.layers import choose_axis, ensure_drawing, put_aside
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.drawing import (
    SIDE,
    Groups,
    Placement,
    number,
    outlines_of,
    reading_of,
    regrouped,
    shapes_in,
)
from napari_contourtrack.gui.layers.features import prepare_for_writing
from napari_contourtrack.gui.layers.segmentations import legend_of
from napari_contourtrack.gui.layers.source import overlaps
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Key, Keyframes
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.gui.state.numbering import numbers_for
from napari_contourtrack.gui.state.reading import Contents
from napari_contourtrack.gui.state.shapes import Shape, outline_in
from napari_contourtrack.gui.state.side_view import flat_axis
from napari_contourtrack.model.division import Division
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.wording import counted


def anywhere(session: Session, contents: Contents | None) -> Note | None:
    """`contents` are what the last run has read in a painted drawing layer."""
    current = session.required()
    if contents and contents.across:
        return from_the_side(session, {current.layout.axes[axis] for axis in contents.across}, "Some of the paint")
    return _side_shapes(session) or in_layers(session, session.selection.drawings())


def in_layers(session: Session, layers: Iterable[Layer]) -> Note | None:
    used = [each.drawing for each in session.documents]
    others = [x for x in layers if x in session.selection.drawings() and x not in used and _has_outlines(session, x)]
    if not others:
        return None
    names = " and ".join(repr(layer.name) for layer in others[:2]) + (" and more layers" * (len(others) > 2))
    offers = {"Take them": partial(take_layers, layers=others), "Leave them out": partial(_leave, layers=others)}
    if len(others) == 1 and (masks := linking.offer_for(session.required(), others[0])):
        return Note(masks.text, "warning", {**masks.offers, **offers})
    return Note(f"The outlines in {names} are left out, since that is not the chosen layer.", "warning", offers)


def from_the_side(session: Session, axes: Collection[int], what: str) -> Note:
    """`axes` are the image's, along which the views looked."""
    current = session.required()
    labels = current.image.axis_labels
    word, along = current.document.frame_word, labels[current.layout.axes[0]]
    text = f"{what} lies across the {word}s, in another view, so it is left out along {along}."
    offers = {f"Track along {labels[axis]}": partial(_turn_to, axis=axis) for axis in sorted(axes)}
    return Note(f"{text} Along its own axis it gets a result of its own.", "warning", offers)


def answer_side_shape(session: Session) -> None:
    """With nothing drawn on the frames, the view that was drawn in is the one that the user means."""
    if not session.document.has_outlines and (axes := _side_axes(session)):
        _turn_to(session, axes[-1])
    elif note := _side_shapes(session):
        session.say(note)


def pass_over(session: Session, layer: Layer) -> None:
    """Say no more of what it holds now."""
    session.passed_over[layer.unique_id] = {v.tobytes() for v in layer.data} if isinstance(layer, Shapes) else set()


def take_layers(session: Session, layers: Sequence[Layer]) -> None:
    """Their outlines are copied. The layers stay as they are."""
    session.require_idle()
    current, frame = session.required(), session.frame
    layers = [layer for layer in layers if layer in session.viewer.layers]
    for layer in layers:
        if isinstance(layer, Shapes):
            take_shapes(session, layer)
    painted = [layer for layer in layers if isinstance(layer, Labels)]
    readings = [reading_of(layer, Placement.of(layer, current.image, current.layout, frame)) for layer in painted]

    def take_painted(found: list[Contents]) -> None:
        for layer, contents in zip(painted, found, strict=True):
            if session.current is current and not contents.outlines and contents.across:
                choose_axis(session, current.layout.axes[min(contents.across)])
                return session.say(in_layers(session, [layer]) or next_step(session))
            require_in_view(session, current)
            if current.document.is_volume:  # it would cover what is mended
                put_aside(session, current, layer)
            pass_over(session, layer)
            legend = legend_of(layer, {obj for _, obj in contents.outlines}, session.selection.drawings())
            take(session, contents.outlines, legend, repr(layer.name))

    if painted:
        work = once(lambda: [reading.contents() for reading in readings])
        session.runner.start("Reading the labels", work, take_painted, session.report)


def take_shapes(session: Session, layer: Shapes) -> None:
    current = session.required()
    groups, shape = _new_shapes(session, layer), current.layout.frame_shape
    groups = regrouped(groups, number(groups, current.document, shape, session.selection.obj, False))
    side = tuple(entry.shape for entry in groups.get(SIDE, ()))
    if style.ROLE not in layer.metadata:
        pass_over(session, layer)
    take(session, outlines_of(groups, shape), Legend(), repr(layer.name), side)


def take(
    session: Session,
    outlines: Keyframes,
    legend: Legend,
    source: str,
    side: tuple[Shape, ...] = (),
    divisions: Mapping[int, Division] | None = None,
) -> None:
    """Add outlines from elsewhere, with the names, colours and divisions that they come with."""
    session.take_changes()
    document = session.document
    numbers = numbers_for(outlines, document)
    own = Legend(*({numbers[k]: v for k, v in part.items() if k in numbers} for part in (legend.names, legend.colours)))
    changes: dict[Key, object] = {(frame, numbers[obj]): outline for (frame, obj), outline in outlines.items()}
    document = replace(document, legend=own | document.legend, side_shapes=document.side_shapes + side)
    if divisions:  # a lineage that is given whole lacks no cell
        stated = {numbers[m]: Division(d.frame, tuple(numbers[k] for k in d.daughters)) for m, d in divisions.items()}
        options = document.options if document.project else replace(document.options, new_cells=False)
        document = replace(document, divisions={**document.divisions, **stated}, options=options)
    session.commit(document.with_keyframes(changes), f"the outlines from {source}")  # type: ignore[arg-type]
    current = session.required()
    if not current.link and current.drawing is not None:
        current.outputs.ensure_labels()
    elif current.document.project is None:
        ensure_drawing(session).visible = True
    if changes and not any(frame == session.frame for frame, _ in changes):
        session.selection.go_to(current.layout, min(changes)[0])
    session.say(
        anywhere(session, None) or next_step(session, f"Took {counted(len(changes), 'outline')} from {source}.")
    )


def require_in_view(session: Session, opened: object) -> None:
    if session.current is not opened:
        raise ContourTrackError("Another stack is in view now, so the outlines were not taken. Try again.")


def _side_axes(session: Session) -> list[int]:
    current = session.required()
    return [current.layout.axes[flat_axis(shape) or 0] for shape in current.document.side_shapes]


def _side_shapes(session: Session) -> Note | None:
    if not (axes := _side_axes(session)):
        return None
    return from_the_side(session, {*axes}, "An outline" if len(axes) == 1 else f"Each of {len(axes)} outlines")


def _turn_to(session: Session, axis: int) -> None:
    """The side shapes that lie on that axis's frames move to its document."""
    last = session.required()
    document, axes = last.document, _side_axes(session)
    moving = [shape for shape, own in zip(document.side_shapes, axes, strict=True) if own == axis]
    if not last.history.ever_drawn:  # its drawing layer goes along, with the shapes in it
        moving = []
    elif moving:
        staying = tuple(shape for shape, own in zip(document.side_shapes, axes, strict=True) if own != axis)
        last.history.commit(replace(document, side_shapes=staying), "the move of an outline to another axis")
    points = [last.layout.to_layer(shape.vertices[:, 0], shape.vertices[:, 1:]) for shape in moving]
    choose_axis(session, axis)
    current = session.required()
    if points:
        session.selection.go_to(current.layout, round(points[-1][0, axis]))
        layer = ensure_drawing(session)
        placement = Placement.of(layer, current.image, current.layout)
        shapes = [Shape(p[:, current.layout.axes], s.kind) for p, s in zip(points, moving, strict=True)]
        prepare_for_writing(layer)
        layer.add([placement.in_layer(SIDE[0], shape) for shape in shapes], shape_type=[s.kind for s in shapes])
        session.take_changes()
    session.say(next_step(session, f"Tracking now runs along {current.image.axis_labels[axis]}."))


def _leave(session: Session, layers: Sequence[Layer]) -> None:
    for layer in layers:
        pass_over(session, layer)
    session.say(next_step(session))


def _has_outlines(session: Session, layer: Layer) -> bool:
    current = session.required()
    if not overlaps(layer, current.image) or not current.image.name.startswith(layer.metadata.get(style.FOLLOWS, "")):
        return False
    if isinstance(layer, Shapes):
        try:
            return bool(_new_shapes(session, layer))
        except ContourTrackError:  # its feature "object" means something else, and so does the layer
            return False
    if layer.unique_id in session.passed_over:
        return False
    return not isinstance(layer.data, np.ndarray) or bool(layer.data.any())  # lazy ones take too long to look through


def _new_shapes(session: Session, layer: Shapes) -> Groups:
    """Those that the user has not passed over, and that are not copies of keyframes."""
    current, seen, data = session.required(), session.passed_over.get(layer.unique_id, set()), layer.data
    groups = shapes_in(layer, Placement.of(layer, current.image, current.layout, session.frame))
    shape, shown = current.layout.frame_shape, current.shown_in(layer)
    new = {
        key: [
            e for e in entries if data[e.place].tobytes() not in seen and (key == SIDE or outline_in([e.shape], shape))
        ]
        for key, entries in groups.items()
        if key not in shown
    }
    return {key: entries for key, entries in new.items() if entries}
