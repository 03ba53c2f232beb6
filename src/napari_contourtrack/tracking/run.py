"""Do a project's work in rounds of dask tasks, and yield frames as they finish.

A round takes each active pass a little further, and turns the sightings of the round before into
records. Tasks are pure, so any scheduler can run them, and closing the generator cancels the run.
"""

from collections import deque
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status
from napari_contourtrack.tracking.crew import Crew, crew_for
from napari_contourtrack.tracking.finish import finish
from napari_contourtrack.tracking.follower import Recipe, Sighting
from napari_contourtrack.tracking.journal import Journal, journal_of
from napari_contourtrack.tracking.passes import Pass, Stretch, intensity_within, passes_of
from napari_contourtrack.tracking.reader import Reader
from napari_contourtrack.tracking.revision import Work
from napari_contourtrack.tracking.spans import Leg, legs_of

Finished = dict[int, dict[int, Record]]


def frames_to_do(project: Project, work: Work) -> int:
    """How many frames `run` will yield, previews aside."""
    awaited = _legs_per_frame(project, _legs(project, work))
    return int(np.count_nonzero(awaited[~journal_of(project, work).done]))


def run(project: Project, work: Work, *, preview: bool = False) -> Generator[int, None, None]:
    """Fill `project.records`, and yield each frame once its records are in place.

    With `preview`, a frame that waits for a second pass is also yielded before that, with provisional records.
    """
    if work.spans or work.unmeasured:
        require_pixels(project)
    # The preset speaks for the settings that the method has gained since the project was saved.
    settings = resolve_settings(project.method, project.preset, project.settings)
    recipe = Recipe(project.method, settings, project.training, project.seed, project.preset)
    legs, journal = _legs(project, work), journal_of(project, work)
    with closing(crew_for(project.stack.data, journal.round_seconds)) as crew:
        rounds = _Rounds(project, recipe, legs, journal, crew)
        _measure(project, work.unmeasured - {(leg.start, leg.obj) for leg in legs}, Reader(crew.shelf))
        passes = deque(journal.begin(passes_of(legs)))
        ready = rounds.complete(journal.frames())
        while passes or ready:
            active = [passes.popleft() for _ in range(min(max(crew.size, 2), len(passes)))]
            # The last stretches live through the next round, so a pass finds the chunk where the one before ended.
            stretches, finished = rounds.play(active, ready), ready
            visited = dict.fromkeys(sighting.frame for stretch in stretches for sighting in stretch.sightings)
            ready = [frame for frame in visited if not journal.done[frame]] if preview else rounds.complete(visited)
            journal.checkpoint([stretch.rest for stretch in stretches], ready)
            passes.extendleft(stretch.rest for stretch in reversed(stretches) if stretch.rest.frames)
            yield from finished
        journal.end()


class _Rounds:
    def __init__(self, project: Project, recipe: Recipe, legs: list[Leg], journal: Journal, crew: Crew) -> None:
        self._project, self._recipe, self._journal, self._crew = project, recipe, journal, crew
        self._awaited = _legs_per_frame(project, legs)
        self._moving = {obj: np.zeros(project.shape[0], bool) for obj in project.objects}
        for leg in legs:
            self._moving[leg.obj][_slice(leg.frames)] = True

    def complete(self, frames: Iterable[int]) -> list[int]:
        """Those of `frames` that every leg has visited."""
        return [frame for frame in frames if self._journal.count(frame) == self._awaited[frame]]

    def play(self, active: list[Pass], ready: list[int]) -> list[Stretch]:
        """Advance the `active` passes while the `ready` frames are finished, and take in both."""
        crew, journal, project = self._crew, self._journal, self._project
        shares = min(max(crew.size - len(active), 0) or crew.size, len(ready))
        held = self._held(ready)
        batches = [{t: (journal.sightings(t), held[t]) for t in ready[k::shares]} for k in range(shares)]
        results = crew.compute(
            [crew.advancing(crossing, self._recipe, self._held, len(active)) for crossing in active]
            + [(partial(_finish_all, batch, self._recipe.method, project.shape[1:]),) for batch in batches]
        )
        for finished in results[len(active) :]:
            for frame, records in finished.items():
                if self.complete([frame]):
                    journal.settle(frame)
                else:
                    records = {obj: replace(record, provisional=True) for obj, record in records.items()}
                project.records[frame] = {**project.records[frame], **records}
        stretches: list[Stretch] = results[: len(active)]
        for stretch in stretches:
            _set_intensities(project, stretch.intensities)
            journal.note(stretch.sightings)
        return stretches

    def _held(self, frames: Iterable[int]) -> dict[int, list[Outline]]:
        """The outlines on each frame that this run does not touch."""
        held = {}
        for frame in frames:
            records = self._project.records[frame]
            untouched = (records[obj] for obj in records if not self._moving[obj][frame])
            held[frame] = [record.outline for record in untouched if record.outline]
        return held


def _finish_all(
    frames: Mapping[int, tuple[list[Sighting], list[Outline]]], method: str, shape: tuple[int, int]
) -> Finished:
    return {frame: finish(sightings, held, method, shape) for frame, (sightings, held) in frames.items()}


def _legs(project: Project, work: Work) -> list[Leg]:
    return [leg for span in work.spans for leg in legs_of(project, span)]


def _legs_per_frame(project: Project, legs: list[Leg]) -> np.ndarray:
    counts = np.zeros(project.shape[0], int)
    for leg in legs:
        counts[_slice(leg.frames)] += 1
    return counts


def _slice(frames: range) -> slice:
    return slice(min(frames[0], frames[-1]), max(frames[0], frames[-1]) + 1)


def _measure(project: Project, pairs: frozenset[tuple[int, int]], reader: Reader) -> None:
    intensities = {}
    for frame, obj in sorted(pairs):
        reader.forget_behind(frame, 1)
        if (record := project.records[frame].get(obj)) and record.outline:
            intensities[frame, obj] = intensity_within(record.outline, frame, reader)
    _set_intensities(project, intensities)


def _set_intensities(project: Project, intensities: Mapping[tuple[int, int], float]) -> None:
    changed: Finished = {}
    for (frame, obj), intensity in intensities.items():
        if frame not in changed:
            changed[frame] = dict(project.records[frame])
        record = changed[frame][obj]
        changed[frame][obj] = replace(
            record,
            measures=replace(record.measures, mean_intensity=intensity),
            provisional=record.provisional and record.status is not Status.DRAWN,
        )
    for frame, records in changed.items():
        project.records[frame] = records
