"""Do a project's work in rounds of dask tasks, and yield frames as they finish.

A round takes each active pass a little further, and turns the sightings of the round before into
records. Tasks are pure, so any scheduler can run them, and closing the generator cancels the run.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import uuid4

import dask.base
import dask.system
import dask.threaded
import numpy as np

from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status
from napari_contourtrack.tracking.finish import finish
from napari_contourtrack.tracking.follower import Recipe, Sighting
from napari_contourtrack.tracking.passes import Pass, advance, group, intensity_within
from napari_contourtrack.tracking.reader import Reader
from napari_contourtrack.tracking.revision import Work
from napari_contourtrack.tracking.spans import Leg, legs_of

_ROUND_SECONDS = 0.2
_ROUND_FRAMES = 128


def frames_to_do(project: Project, work: Work) -> int:
    """How many frames `run` will yield, previews aside."""
    return int(np.count_nonzero(_legs_per_frame(project, _legs(project, work))))


def run(project: Project, work: Work, *, preview: bool = False) -> Generator[int, None, None]:
    """Fill `project.records`, and yield each frame once its records are in place.

    With `preview`, a frame that waits for a second pass is also yielded before that, with provisional records.
    """
    recipe = Recipe(
        project.method, resolve_settings(project.method, None, project.settings), project.training, project.seed
    )
    legs, data = _legs(project, work), project.stack.data
    passes = [Pass(members, frames, Reader(data)) for members, frames in group(legs)]
    awaited = _legs_per_frame(project, legs)
    held = partial(_held, project, legs)
    workers = dask.config.get("num_workers", None) or dask.system.CPU_COUNT

    _measure(project, work.unmeasured - {(leg.start, leg.obj) for leg in legs})
    seen: dict[int, list[Sighting]] = defaultdict(list)
    ready: list[int] = []
    while passes or ready:
        active, passes = passes[: max(workers, 2)], passes[max(workers, 2) :]
        shares = min(max(workers - len(active), 0) or workers, len(ready))
        batches = [{t: (list(seen[t]), held(t)) for t in ready[k::shares]} for k in range(shares)]
        results = _compute(
            [
                partial(advance, p, recipe, {t: held(t) for t in p.frames[:_ROUND_FRAMES]}, _ROUND_SECONDS)
                for p in active
            ]
            + [partial(_finish_all, batch, recipe, project.shape[1:]) for batch in batches]
        )
        stretches, finished = (
            results[: len(active)],
            {t: r for batch in results[len(active) :] for t, r in batch.items()},
        )

        for frame, records in finished.items():
            if len(seen[frame]) < awaited[frame]:
                records = {obj: replace(record, provisional=True) for obj, record in records.items()}
            else:
                del seen[frame]
            project.records[frame] = {**project.records[frame], **records}
        for stretch in stretches:
            for (frame, obj), intensity in stretch.intensities.items():
                _set_intensity(project, frame, obj, intensity)
            for sighting in stretch.sightings:
                seen[sighting.frame].append(sighting)
        yield from ready

        visited = dict.fromkeys(sighting.frame for stretch in stretches for sighting in stretch.sightings)
        ready = [frame for frame in visited if preview or len(seen[frame]) == awaited[frame]]
        passes = [stretch.rest for stretch in stretches if stretch.rest.frames] + passes


def _compute(tasks: list[Callable[[], Any]]) -> list[Any]:
    """On the active `dask.distributed` client or configured scheduler; otherwise on threads."""
    graph = {f"contourtrack-{uuid4().hex}": (task,) for task in tasks}
    return list((dask.base.get_scheduler() or dask.threaded.get)(graph, list(graph)))


def _finish_all(
    frames: Mapping[int, tuple[list[Sighting], list[Outline]]], recipe: Recipe, shape: tuple[int, int]
) -> dict[int, dict[int, Record]]:
    return {frame: finish(sightings, held, recipe.method, shape) for frame, (sightings, held) in frames.items()}


def _legs(project: Project, work: Work) -> list[Leg]:
    return [leg for span in work.spans for leg in legs_of(project, span)]


def _legs_per_frame(project: Project, legs: list[Leg]) -> np.ndarray:
    counts = np.zeros(project.shape[0], int)
    for leg in legs:
        counts[leg.frames] += 1
    return counts


def _held(project: Project, legs: list[Leg], frame: int) -> list[Outline]:
    """The outlines on a frame that this run does not touch."""
    return [
        record.outline
        for obj, record in project.records[frame].items()
        if record.outline and not any(leg.obj == obj and frame in leg.frames for leg in legs)
    ]


def _measure(project: Project, pairs: frozenset[tuple[int, int]]) -> None:
    reader = Reader(project.stack.data)
    for frame, obj in sorted(pairs):
        reader.forget_behind(frame, 1)
        if (record := project.records[frame].get(obj)) and record.outline:
            _set_intensity(project, frame, obj, intensity_within(record.outline, frame, reader))


def _set_intensity(project: Project, frame: int, obj: int, intensity: float) -> None:
    records = project.records[frame]
    record = replace(
        records[obj],
        measures=replace(records[obj].measures, mean_intensity=intensity),
        provisional=records[obj].provisional and records[obj].status is not Status.DRAWN,
    )
    project.records[frame] = {**records, obj: record}
