"""Divisions within a pass: a mother ends, and her daughters join on that very frame."""

from collections.abc import Callable
from dataclasses import replace

from napari_contourtrack.methods.protocol import Estimate
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import DIVISION_CONFIDENCE
from napari_contourtrack.tracking.domains.cells import divisions_among
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Step

_LINGERING = 0.85  # of the doubt about a division, with each frame on which its daughters stay two


def with_daughters(
    steps: list[Step], held: list[Outline], new_ids: range, begin: Callable[[DirectedSpan], ActiveSpan]
) -> tuple[list[Step], range]:
    """The steps after all divisions, and the ids that are left."""
    if not steps:
        return [], new_ids
    by_object = {step.active.span.obj: step for step in steps}
    estimates = {obj: step.estimate for obj, step in by_object.items() if step.estimate}
    may_divide = {obj for obj, step in by_object.items() if step.active.span.may_divide}
    for division in divisions_among(estimates, may_divide, held, steps[0].frame.shape):
        mother, frame = by_object[division.mother].active, by_object[division.mother].frame
        ended = replace(mother, span=replace(mother.span, divided=True), state=replace(mother.state, ended=True))
        by_object[division.mother] = Step(ended, frame, None)
        frames, doubt = range(frame.index + 1, mother.span.frames.stop), 1 - division.confidence
        for obj, (claim, outline) in zip(new_ids, division.daughters, strict=False):
            daughter = begin(DirectedSpan(obj, frames, outline, False, None, division.mother, True, doubt))
            history = daughter.state.history.inheriting(mother.state.history)
            daughter = daughter.with_state(replace(daughter.state, history=history))
            own = replace(frame, levels=daughter.state.exposure.levels)
            by_object[obj] = Step(daughter, own, Estimate(claim, signs=estimates[division.mother].signs))
        new_ids = new_ids[len(division.daughters) :]
    return list(by_object.values()), new_ids


def with_division(detection: Detection, span: DirectedSpan) -> Detection:
    """A mother is surely gone once she has divided, and a daughter is no surer than that division."""
    if span.divided:
        return replace(detection, confidence=1.0)
    if not span.parent:
        return detection
    age, extras = detection.frame - span.start, detection.extras
    if not age:
        extras = replace(extras, columns={**extras.columns, DIVISION_CONFIDENCE: 1 - span.doubt})
    return replace(detection, confidence=detection.confidence * (1 - span.doubt * _LINGERING**age), extras=extras)
