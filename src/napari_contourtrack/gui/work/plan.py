"""From what the user has drawn, mended and chosen to a run. All of it happens off the window's thread."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from napari_contourtrack.gui.layers.drawing import Key
from napari_contourtrack.gui.layers.outputs import warm_up
from napari_contourtrack.gui.work.keyframes import by_frame, keyframes_of
from napari_contourtrack.methods import METHODS, find_method, resolve_settings
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.training import TrainingShapes
from napari_contourtrack.tracking.inputs import as_frame, as_frames, as_keyframes
from napari_contourtrack.tracking.planning.revision import Work, revise, unfinished
from napari_contourtrack.tracking.running.run import frames_to_do, run
from napari_contourtrack.tracking.track import prepare

_HANDOVER_SECONDS = 0.05


@dataclass(frozen=True)
class Options:
    """`settings` holds only those that override the preset."""

    method: str = "adaptive"
    preset: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    training: TrainingShapes = field(default_factory=TrainingShapes)
    frames: range | None = None
    seed: int = 0

    @classmethod
    def of(cls, project: Project) -> Options:
        frames = None if len(project.frames) == project.shape[0] else project.frames
        options = cls(project.method, project.preset, {}, project.training, frames, project.seed)
        return options.with_settings(project.settings)

    @property
    def resolved(self) -> dict[str, Any]:
        return resolve_settings(self.method, self.preset, self.settings).model_dump(mode="json")

    def with_settings(self, settings: Mapping[str, Any]) -> Options:
        usual, given = replace(self, settings={}).resolved, replace(self, settings=settings).resolved
        return replace(self, settings={name: value for name, value in given.items() if value != usual[name]})


@dataclass(frozen=True, eq=False)
class Request:
    """
    Attributes:
        same_pixels: `stack` holds the pixels that `project` was tracked on.
        drawn: What the drawing layer holds now, and `seen` what it held at the last run.
        mirrors: The drawing layer shows every keyframe, so one that is gone from it is meant to go.
    """

    project: Project | None
    stack: Stack
    axis: int
    same_pixels: bool
    options: Options
    drawn: Iterable[tuple[Key, Outline]]
    seen: Mapping[Key, Outline]
    mirrors: bool
    edits: Mapping[Key, Outline | None]
    removed: frozenset[Key] = frozenset()


@dataclass(frozen=True, eq=False)
class Plan:
    """`news` is False if the run only goes on with what an earlier one left."""

    request: Request
    drawn: dict[Key, Outline]
    total: int
    news: bool


@dataclass(frozen=True, eq=False)
class Progress:
    """`project` is a copy that the run will not touch again."""

    plan: Plan
    project: Project
    done: float


@dataclass(frozen=True, eq=False)
class OpenPaths:
    """The method cannot track these, but `method` could."""

    keys: list[Key]
    method: str


def steps(request: Request) -> Generator[Progress | OpenPaths | None, None, None]:
    warm_up()
    drawn = {}
    for key, outline in request.drawn:
        drawn[key] = outline
        yield None
    added, removed = _changes(request, drawn)
    curves = [key for key, outline in added.items() if outline and not outline.closed]
    if curves and not find_method(request.options.method).open_curves:
        yield OpenPaths(curves, next(name for name in METHODS if find_method(name).open_curves))
        return
    project, work, anew = _revised(request, added, removed)
    plan = Plan(request, drawn, frames_to_do(project, work), anew or bool(added or removed))
    yield Progress(plan, _copy(project), 0)

    shares: dict[int, float] = {}
    handed = 0.0
    with closing(run(project, work, preview=True)) as frames:
        for frame in frames:
            shares[frame] = 0.5 if any(record.provisional for record in project.records[frame].values()) else 1
            if time.monotonic() > handed + _HANDOVER_SECONDS:
                handed = time.monotonic()
                yield Progress(plan, _copy(project), sum(shares.values()))
    yield Progress(plan, _copy(project), plan.total)


def _changes(request: Request, drawn: Mapping[Key, Outline]) -> tuple[dict[Key, Outline | None], set[Key]]:
    keyframes = keyframes_of(request.project)
    new = {key: outline for key, outline in drawn.items() if outline not in (request.seen.get(key), keyframes.get(key))}
    for frame, obj in sorted(new.keys() & request.edits.keys()):
        raise ContourTrackError(
            f"Object {obj} on frame {frame} has both a new outline and an edit of the result. "
            "Delete the outline, or go there and press Discard edit."
        )
    erased = {
        key
        for key in request.seen.keys() - drawn.keys()
        if keyframes.get(key) and (request.mirrors or keyframes[key] == request.seen[key])
    }
    added = {key: outline for key, outline in {**new, **request.edits}.items() if key not in request.removed}
    return added, (erased | request.removed) - added.keys()


def _revised(request: Request, added: Mapping[Key, Outline | None], removed: set[Key]) -> tuple[Project, Work, bool]:
    """The project to fill, its work, and whether all of it is tracked anew."""
    old, options = request.project, request.options
    if old is None:
        project, work = prepare(
            request.stack,
            by_frame(added),
            method=options.method,
            preset=options.preset,
            training=options.training,
            settings=options.settings,
            axis=request.axis,
            frames=options.frames,
            seed=options.seed,
        )
        return project, work, True
    project = replace(
        old,
        stack=request.stack.along(request.axis),
        frames=as_frames(options.frames, old.shape[0]),
        method=options.method,
        preset=options.preset,
        settings=options.resolved,
        training=options.training,
        seed=options.seed,
    )
    keyframes = as_keyframes(by_frame(added), project.frames, project.shape[1:])
    recipe = ("frames", "method", "settings", "training", "seed")
    if request.same_pixels and all(getattr(project, name) == getattr(old, name) for name in recipe):
        project, work = revise(project, keyframes, removed)
        return project, work | unfinished(project), False
    everything = revise(project, keyframes, removed)[0].keyframes
    for frame in everything:
        as_frame(frame, project.frames)
    return *revise(replace(project, keyframes={}, records=RecordsInMemory()), everything), True


def _copy(project: Project) -> Project:
    return replace(project, records=project.records.copy())
