"""Link a segmenter's masks into tracks."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any

from napari.layers import Layer

from napari_contourtrack.gui.actions.layers import ensure_drawing, put_aside
from napari_contourtrack.gui.layers.masks import Masks, imported_masks, masks_in
from napari_contourtrack.gui.layers.outputs import warm_up
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.colours import with_neighbours_apart
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.wording import counted
from napari_contourtrack.tracking.link import prepare_link, repairs_in_words
from napari_contourtrack.tracking.linking.masks import link_steps
from napari_contourtrack.tracking.progress import Steps

LINK = "Link them"


def masks_to_link(opened: OpenDocument) -> Masks | None:
    """Those of the layer under Outlines, or those imported."""
    if not _may_link(opened, opened.drawing):
        return None
    return masks_in(opened.drawing, opened.image, opened.layout) or imported_masks(opened.rendering, opened.layout)


def offer(opened: OpenDocument) -> Note | None:
    layer = opened.drawing
    if not _may_link(opened, layer):
        return None
    if opened.ask_labels(LINK, lambda: masks_in(layer, opened.image, opened.layout) is not None):
        return Note(_offer_text(opened, repr(layer.name)), offers={LINK: link})
    masks = imported_masks(opened.rendering, opened.layout)
    return Note(_offer_text(opened, masks.name), offers={LINK: link}) if masks else None


def offer_for(opened: OpenDocument, layer: Layer) -> Note | None:
    """For a layer that is not the one under Outlines."""
    masks = masks_in(layer, opened.image, opened.layout) if _may_link(opened, layer) else None
    return Note(_offer_text(opened, masks.name), offers={LINK: partial(link, layer=layer)}) if masks else None


def _may_link(opened: OpenDocument, layer: Layer | None) -> bool:
    """Masks that have been tracked from are keyframes."""
    document = opened.document
    is_tracked_from = layer is not None and document.project and layer.unique_id in document.last_read
    return not (document.options.traits.slices or document.timeline or is_tracked_from)


def _offer_text(opened: OpenDocument, name: str) -> str:
    replaced = " That replaces the result." * (opened.document.project is not None)
    return f"The masks in {name} fill the frames. Linking makes tracks of them, whatever their ids.{replaced}"


def link(session: Session, layer: Layer | None = None) -> None:
    """The masks in `layer`, or else the `masks_to_link`."""
    session.require_idle()
    opened, options = session.required(), session.options
    masks = masks_to_link(opened) if layer is None else masks_in(layer, opened.image, opened.layout)
    if masks is None:
        raise ContourTrackError("There is nothing to link. Under Outlines, choose a layer with masks on every frame.")
    stack, axis = opened.stack(), opened.layout.tracking_axis
    chosen = {name: getattr(options, name) for name in ("method", "preset", "settings", "frames", "seed")}

    def work() -> Generator[float | Project, None, None]:
        project, given = prepare_link(stack, masks.given, axis=axis, **chosen)
        yield from shares_done(link_steps(replace(project, training=options.training), given), project.frames)

    start_linking(session, work(), _outcome, masks.layer)


def start_linking(
    session: Session,
    steps: Generator[float | Project, None, None],
    outcome: Callable[[Project], str],
    layer: Any = None,
) -> None:
    """What the steps end with replaces the result. `layer` holds the masks that are linked."""
    opened = session.required()
    pixels = opened.pixels

    def take(report: Project) -> None:
        session.take_changes()
        opened.history.commit(_linked(opened.document, report, pixels), "the linking")
        if layer is not None:
            put_aside(session, opened, layer)
        opened.outputs.want_all()
        if session.current is opened:
            session.selection.obj = report.objects[0]
            ensure_drawing(session).visible = False
            session.select(opened.outputs.ensure_labels(), "pan_zoom")
        session.announce()
        session.say(Note(outcome(report)))

    session.say(Note(""))
    session.runner.start("Linking", steps, session.runner.after_shares(take), session.report)


def shares_done(steps: Generator[int, None, Project], frames: range) -> Generator[float | Project, None, None]:
    """The share of these frames that the steps have yielded, and at last what they return."""
    warm_up()
    with Steps(steps) as reached:
        for frame in reached:
            yield max(frame - frames.start, 0) / len(frames)
    yield reached.outcome


def _linked(old: Document, project: Project, pixels: tuple[Any, ...]) -> Document:
    """Nothing that was drawn or named before is kept: the ids now mean other objects."""
    options = replace(old.options, preset=project.preset)
    document = Document(options=options, project=project, pixels=pixels, family_colours=old.family_colours)
    return with_neighbours_apart(replace(document, keyframes=document.tracked_keyframes))


def _outcome(project: Project) -> str:
    tracks, divisions = len(project.objects), len(set(project.parents.values()))
    done = f"Linked {counted(tracks, 'track')} with {counted(divisions, 'division')}."
    return " ".join(filter(None, [done, repairs_in_words(project), "Press N for the most doubtful link."]))
