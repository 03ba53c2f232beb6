"""Which objects are revised in three dimensions, on which spans, and whether with learned weights."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from napari_contourtrack.measures.rings import rings_in
from napari_contourtrack.methods import resolve_settings, settings_of
from napari_contourtrack.methods.protocol import Settings
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import timeline_of
from napari_contourtrack.tracking.planning.spans import Span, spans_between


def uses_weights(project: Project) -> bool:
    settings = settings_for_slices(project)
    return settings.whole_volume and getattr(settings, "network", 1) > 0


def settings_for_slices(project: Project) -> Settings:
    settings = settings_of(project)
    return resolve_settings(project.method, "slices", settings) if project.stack.geometry.timeline else settings


def spans_to_revise(project: Project, spans: Sequence[Span]) -> list[Span]:
    if not project.traits.slices or project.stack.geometry.timeline:
        return []
    revised = _revised_objects(project)
    return [span for span in spans if span.obj in revised]


def spans_at_time(project: Project, time: int, objects: Collection[int]) -> list[Span]:
    """In one volume of a series. A heart has rules of its own, and a ring is tracked with what it holds."""
    if project.traits.cycle:
        return []
    frames, rings = timeline_of(project.stack).frames_at(time), rings_in(project)
    nested, spans = {*rings, *(ring.inner for ring in rings.values())}, []
    for obj in sorted(_revised_objects(project).intersection(objects) - nested):
        keys = [frame for frame in frames if obj in project.keyframes.get(frame, {})]
        spans += spans_between(obj, frames, keys)
    return spans


def model_of(project: Project, obj: int) -> Learnt | None:
    """The project's model, if it has learnt this object in slices."""
    model = project.training.matched(project.legend.names).model
    return model if model and model.suits("slices") and model.knows(obj) and uses_weights(project) else None


def _is_left_as_tracked(project: Project, obj: int) -> bool:
    """A model's passes know their object better than a block network does, unless that has shown otherwise."""
    model = model_of(project, obj)
    return bool(model and model.weights and obj not in model.revised)


def _revised_objects(project: Project) -> set[int]:
    regions = {obj for drawn in project.keyframes.values() for obj, each in drawn.items() if each and each.closed}
    regions = {obj for obj in regions if not _is_left_as_tracked(project, obj)}
    settings = settings_for_slices(project)
    wanted = settings.whole_volume and getattr(settings, "tapers", True)  # it would end an object that is said not to
    return (project.objects_drawn_sideways | (regions if wanted else set())) - project.drafted
