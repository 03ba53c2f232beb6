"""Between a document and the project that is saved, exported or kept as a recovery copy.

The keys of a project's view, of which any may be missing:
    scale, translate, rotate, shear, affine, units: Where the layer lies in napari's world.
    contrast_limits, gamma, colormap: How it is shown.
    channels: If the stack is several layers, those three keys for each, with its `name`, `rgb` and `additive`.
    untracked: True if nothing has been tracked yet.
    new_training: If training was chosen after the last run, the `preset` that was chosen with it.
    family_colours: Whether cells are coloured by family.
    deleted_places: The (frame, row, column) of each deleted cell.
    side_shapes: The (vertices, kind) of each shape that lies across the frames.
"""

from __future__ import annotations

import logging
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.gui.state.colours import with_neighbours_apart
from napari_contourtrack.gui.state.document import Document, by_frame, has_more_than_keyframes
from napari_contourtrack.gui.state.notes import KINDS
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.state.reading import Reading
from napari_contourtrack.gui.state.shapes import Shape
from napari_contourtrack.io.saved.pixels import MissingPixels, difference, ordered_like, with_data
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.series import open_series
from napari_contourtrack.measures.lineage import descendants
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import NOTHING_THERE, Record, Status
from napari_contourtrack.model.series import as_frames
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.training import Training
from napari_contourtrack.tracking.finishing.competition import uncovered
from napari_contourtrack.tracking.finishing.measures import drawn_measures
from napari_contourtrack.tracking.inputs import as_keyframes
from napari_contourtrack.tracking.planning.overruling import with_constraints
from napari_contourtrack.tracking.planning.revision import Work, revise
from napari_contourtrack.tracking.progress import complete

# Keys of a project's view.
_UNTRACKED, _SIDE_SHAPES, _FAMILY_COLOURS = "untracked", "side_shapes", "family_colours"
_DELETED = "deleted_places"
_NEW_TRAINING = "new_training"  # chosen since the result was tracked: None, or {"preset": the one chosen with it}


class _NotYetUsed(Training):
    """That of a result which was saved before it was tracked with it. It equals no `Training`, so Track starts anew."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that writing needs. Any thread may use it.

    Attributes:
        stack: With the tracking axis first, and the scale and units that its layer has now.
        view: How the stack's layer is shown, as JSON values.
        reading: Of the layer with further outlines, if there is one.
        file: What napari's own reader has read the stack from.
        inputs: Other files that the work was made from, which no write may replace.
    """

    document: Document
    stack: Stack
    axis: int
    view: Mapping[str, Any] = field(default_factory=dict)
    reading: Reading | None = None
    file: str | None = None
    inputs: tuple[Path, ...] = ()

    @classmethod
    def of_tracked(cls, document: Document) -> Snapshot:
        if (project := document.project) is None:
            raise ContourTrackError("There is no result yet. Open Plugins > ContourTrack > Track, and press Track.")
        return cls(document, project.stack, project.axis, project.view, inputs=project.inputs)

    def to_export(self) -> Project:
        """As the user sees it: edits are keyframes, and the frames beside them stay, marked to be tracked again."""
        project, work = self._project(self.document)
        return _measured(project, work)

    def to_save(self, measure: bool = True) -> Project:
        """It also knows its stack's file. Without `measure`, no pixel under an edit is read."""
        document = self.reading.contents().added_to(self.document) if self.reading else self.document
        project, work = self._project(document)
        if measure:
            try:
                _measured(project, work)
            except Exception:  # the outlines matter most when the stack's disk has gone
                logging.getLogger(__name__).warning("Saving without the edits' intensities", exc_info=True)
        return _with_found_source(project, self.file)

    def _project(self, document: Document) -> tuple[Project, Work]:
        options, whole = document.options, range(self.stack.data.shape[0])
        project = document.project or Project(
            self.stack,
            self.axis,
            options.frames or whole,
            {},
            options.method,
            options.preset,
            options.resolved,
            options.training,
            options.seed,
            chosen=frozenset(options.settings),
            new_objects=options.new_objects,
        )
        view = {
            **self.view,
            _UNTRACKED: document.project is None,
            _NEW_TRAINING: {"preset": options.preset} if project.training != options.training else None,
            _FAMILY_COLOURS: document.family_colours,
            _DELETED: [[frame, float(row), float(column)] for frame, row, column in document.deleted_places],
            _SIDE_SHAPES: [[shape.vertices.tolist(), shape.kind] for shape in document.side_shapes],
        }
        frames = project.frames if all(frame in project.frames for frame, _ in document.keyframes) else whole
        project = replace(project, stack=self.stack, frames=frames, training=options.training)
        project = replace(
            project, legend=document.legend, view=view, inputs=self.inputs, heart=options.heart.among(document.objects)
        )
        if not (document.waiting or document.side_edits):
            return project, Work()
        try:
            return _revised(project, document)
        except ContourTrackError:
            return _unchecked(project, document), Work()


def document_of(project: Project) -> Document:
    """The inverse of `Snapshot.to_save`."""
    options = Options.of(project)
    if isinstance(chosen := project.view.get(_NEW_TRAINING), Mapping):
        options = replace(options, preset=next((x for x in KINDS if x == chosen.get("preset")), project.preset))
        project = replace(project, training=_NotYetUsed(**vars(project.training)))
    tracked = Document(
        legend=project.legend, options=options, project=project, timeline=project.stack.geometry.timeline
    )
    tracked = with_neighbours_apart(replace(tracked, family_colours=bool(project.view.get(_FAMILY_COLOURS))))
    side_shapes: tuple[Shape, ...] = ()
    with suppress(TypeError, ValueError):  # another program may have written the view
        saved = project.view.get(_SIDE_SHAPES, ())
        side_shapes = tuple(Shape(np.array(points, float).reshape(-1, 3), str(kind)) for points, kind in saved)
    with suppress(TypeError, ValueError, OverflowError):
        places = tuple((int(t), float(row), float(column)) for t, row, column in project.view.get(_DELETED, ()))
        tracked = replace(tracked, deleted_places=places)
    untracked = project.view.get(_UNTRACKED) or not (
        any(tracked.tracked_keyframes.values()) or has_more_than_keyframes(project)
    )
    if untracked:
        tracked = replace(tracked, keyframes=tracked.tracked_keyframes, project=None, side_edits=project.side_outlines)
        return replace(tracked, side_shapes=side_shapes)
    return replace(tracked, keyframes=tracked.tracked_keyframes, side_shapes=side_shapes)


def _revised(project: Project, document: Document) -> tuple[Project, Work]:
    edits = as_keyframes(by_frame(document.edits), project.frames, project.shape[1:])
    revised, work = revise(project, edits, document.removed, document.stated, document.side_edits)
    for span in work.spans:
        for frame in span.frames:
            old, records = document.records(frame).get(span.obj), revised.records[frame]
            if old and span.obj not in records:
                above = [record.outline for record in records.values() if record.outline]
                left = old.outline and uncovered(old.outline, above, project.shape[1:])
                revised.records[frame] = {**records, span.obj: replace(old, outline=left, provisional=True)}
    return revised, Work(unmeasured=work.unmeasured)


def _unchecked(project: Project, document: Document) -> Project:
    """Work that no run would take yet, such as an open path or no outline at all, must be saved all the same."""
    edited, kept = {obj for _, obj in document.waiting}, {obj for _, obj in document.keyframes}
    kept |= project.drafted | project.objects_drawn_sideways
    kept |= descendants(document.parents, kept)
    records = project.records.copy()
    for frame in {*records, *(frame for frame, _ in document.waiting)}:
        found = {
            obj: replace(record, provisional=True) if obj in edited else record
            for obj, record in document.records(frame).items()
            if obj in kept
        }
        for obj, outline in document.edits_on(frame).items():
            measures = drawn_measures(outline, project.shape[1:]) if outline else NOTHING_THERE
            found[obj] = Record(Status.DRAWN if outline else Status.ABSENT, outline, measures, provisional=True)
        records[frame] = found
    project = with_constraints(project, {}, document.side_edits)
    return replace(project, keyframes=dict(sorted(by_frame(document.keyframes).items())), records=records)


def _measured(project: Project, work: Work) -> Project:
    if work.unmeasured and not isinstance(project.stack.data, MissingPixels):
        complete(project, work, None)
    return project


def _with_found_source(project: Project, file: str | None) -> Project:
    """A layer that napari has read by itself knows only its file. Point at that, if it holds the same stack."""
    if project.stack.source is None and file is not None:
        with suppress(ContourTrackError), warnings.catch_warnings(action="ignore"):
            found = as_frames(open_series(file)) if project.stack.geometry.timeline else open_stack(file)
            candidate = with_data(project, ordered_like(found, project.stack).data, found.source)
            if not difference(candidate, project.stack.data.shape):
                return candidate
    return project
