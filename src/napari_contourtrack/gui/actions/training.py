"""Collect example shapes. `obj` is the object that they are for, or None for all."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from napari.layers import Layer

from napari_contourtrack.gui.layers.examples import Example, examples_in
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.work.keyframes import keyframes_of
from napari_contourtrack.gui.work.notes import Note
from napari_contourtrack.io.saved import library
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.training import TrainingShapes
from napari_contourtrack.tracking.inputs import as_training

if TYPE_CHECKING:
    from napari_contourtrack.gui.session import Session

Entry = tuple[int | None, Outline]


def entries_of(training: TrainingShapes) -> list[Entry]:
    own = [(obj, outline) for obj in sorted(training.own) for outline in training.own[obj]]
    return [*((None, outline) for outline in training.shared), *own]


def add_from_layer(session: Session, layer: Layer, obj: int | None) -> None:
    dims = session.viewer.dims
    _add(session, examples_in(layer, sorted(axis - dims.ndim for axis in dims.order[-2:])), obj, f"in {layer.name!r}")


def add_from_keyframes(session: Session, obj: int | None) -> None:
    """Also those that are drawn and not yet tracked."""
    study, desk = session.begin_study(), session.desk()
    study.draft.settle()
    drawn, seen = (desk.drawing.read(), dict(desk.seen)) if desk else ((), {})
    tracked, edits = keyframes_of(study.draft.project), dict(study.draft.edits)

    def examples() -> Iterable[Example]:
        keyframes = tracked | {key: outline for key, outline in drawn if seen.get(key) != outline} | edits
        yield from ((key[1], outline) for key, outline in keyframes.items() if outline and obj in (None, key[1]))

    _add(session, examples(), obj, "among the keyframes")


def add_from_frame(session: Session, obj: int | None) -> None:
    draft = session.tracked_study().draft
    draft.settle()
    examples = [example for example in draft.outlines(session.frame).items() if obj in (None, example[0])]
    _add(session, examples, obj, f"on frame {session.frame}")


def remove(session: Session, places: Collection[int]) -> None:
    """`places` count through `entries_of`."""
    _keep(session, [entry for k, entry in enumerate(entries_of(session.options.training)) if k not in places])


def save_library(session: Session, path: Path) -> None:
    library.save_library(session.options.training, path, overwrite=True)
    session.say(Note(f"Saved the training shapes as {path.name}."))


def load_library(session: Session, path: Path) -> None:
    """Its shapes join those that are there, so that none is lost."""
    _extend(session, entries_of(library.load_library(path)))


def _add(session: Session, examples: Iterable[Example], obj: int | None, where: str) -> None:
    def collect() -> list[Entry]:
        found = list(examples)
        # A layer that does not number this object is a library of its own.
        outlines = [outline for owner, outline in found if owner == obj] or [outline for _, outline in found]
        if not outlines:
            raise ContourTrackError(f"There is no shape{f' of object {obj}' if obj else ''} {where}.")
        return [(obj, outline) for outline in as_training(outlines).shared]

    session.require_idle()
    session.runner.start("Collecting shapes", once(collect), lambda new: _extend(session, new), session.report)


def _extend(session: Session, new: list[Entry]) -> None:
    old = entries_of(session.options.training)
    entries = list(dict.fromkeys(old + new))
    _keep(session, entries)
    count = len(entries) - len(old)
    added = f"Added {count} training shape{'s' * (count != 1)}. Press Track to use them."
    session.say(Note(added if count else "Those shapes are there already."))


def _keep(session: Session, entries: list[Entry]) -> None:
    groups = {obj: tuple(outline for owner, outline in entries if owner == obj) for obj in dict(entries)}
    own = {obj: outlines for obj, outlines in groups.items() if obj is not None}
    session.choose_options(training=TrainingShapes(groups.get(None, ()), own))
