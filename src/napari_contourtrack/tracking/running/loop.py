"""The one stepping loop: trackers step, neighbours compete for pixels, and each reports what it has found.

Where they go, and what becomes of their reports, is up to a schedule.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from napari_contourtrack.imaging.batches import alone, in_batches
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.finishing.competition import compete
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Report, Step
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.running.tracker_spec import TrackerSpec


@dataclass(frozen=True, eq=False)
class Visit:
    """The trackers that step onto one frame, each of another object.

    Attributes:
        place: What the user calls the frame.
        held: The outlines that they keep out of.
        nested: The objects that lie within another of them, which competes for both.
    """

    frame: SharedFrame
    place: str
    spans: list[ActiveSpan]
    held: list[Outline]
    nested: Collection[int] = ()


class Schedule(ABC):
    """Steps and reports come in a list for each visit of a move."""

    def __init__(self, spec: TrackerSpec, reader: Reader, mapper: Mapper) -> None:
        self.spec, self.reader, self.mapper = spec, reader, mapper

    def begun(self, begin: Callable[[Any], ActiveSpan], starts: Sequence[Any]) -> Iterable[ActiveSpan]:
        """`begin` of each, on several threads where that helps."""
        return map(begin, starts) if self.spec.is_crowd(len(starts)) else self.mapper(begin, starts)

    @abstractmethod
    def moves(self) -> Iterator[list[Visit]]:
        """The visits that are made at once. The next are asked for when the reports of these have been taken."""

    def adjusted(self, steps: list[list[Step]]) -> list[list[Step]]:
        """What the trackers of a move mean for each other, before they compete."""
        return steps

    @abstractmethod
    def take(self, reports: list[list[Report]]) -> None:
        """Keep what was found, and choose the trackers that go on."""


def follow(schedule: Schedule) -> list[str]:
    """Returns what to tell the user of each tracker that has failed."""
    failures, mapper = list[str](), schedule.mapper
    for visits in schedule.moves():
        works = [active.step(visit.frame) for visit in visits for active in visit.spans]
        crowd = schedule.spec.is_crowd(len(works))
        stepped = iter(in_batches(works, mapper.start) if crowd else mapper(alone, works))
        steps = schedule.adjusted([[next(stepped) for _ in visit.spans] for visit in visits])
        reports = _reported(visits, steps, Mapper() if crowd else mapper)
        if schedule.reader.error:
            raise schedule.reader.error
        for visit, own in zip(visits, reports, strict=True):
            failures += _failures(visit, own)
        schedule.take(reports)
    return failures


def _reported(visits: list[Visit], steps: list[list[Step]], mapper: Mapper) -> list[list[Report]]:
    jobs = []
    for visit, own in zip(visits, steps, strict=True):
        regions = [step for step in own if step.active.span.outline.closed and step.active.span.obj not in visit.nested]
        claims = {step.active.span.obj: step.estimate.log_odds for step in regions if step.estimate}
        kept = compete(claims, visit.held, visit.frame.frame.shape) if claims else None
        jobs += [(step, kept if step.active.span.obj in claims else None) for step in own]
    reports = iter(mapper(lambda job: _report(*job), jobs))
    return [[next(reports) for _ in own] for own in steps]


def _report(step: Step, kept: Callable[[int], Field] | None) -> Report:
    own = step.estimate.log_odds if step.estimate else None
    return step.active.report(step.frame, step.estimate, kept(step.active.span.obj) if kept else own)


def _failures(visit: Visit, reports: list[Report]) -> Iterator[str]:
    for _, detection in reports:
        if detection.failure:
            yield (
                f"The tracker of object {detection.obj} failed on {visit.place} ({detection.failure}), so the object "
                "is lost from there. Draw it on that frame or a later one, and track again."
            )
