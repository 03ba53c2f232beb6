"""Divisions within a pass: a mother ends, and her daughters join on that very frame."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import CERTAIN, Estimate
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixels_of, zero_level
from napari_contourtrack.model.record import DIVISION_CONFIDENCE
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Step

_TAKEN = 0.4  # of a daughter's area: if other objects claim more, she is a neighbour
_TOUCHING = 0.6  # of a bud's radius: the widest gap to a cell that may be its mother
_LARGER = 1.3  # in area: what another cell must be, to take a bud from the one that found it
_SHARED = 0.75  # of the confidence, where a bud touches several cells
_LINGERING = 0.85  # of the doubt about a division, with each frame on which its daughters stay two


def with_daughters(
    steps: list[Step], held: list[Outline], new_ids: range, begin: Callable[[DirectedSpan], ActiveSpan]
) -> tuple[list[Step], range]:
    """The steps after all divisions, and the ids that are left."""
    free = [(s, s.estimate) for s in steps if s.estimate and s.active.span.may_divide]
    dividing = [(step, estimate) for step, estimate in free if estimate.daughters]
    dividing += [_budding(step, estimate, estimate.bud, free) for step, estimate in free if estimate.bud]
    for step, estimate in sorted(dividing, key=lambda each: (-each[1].division_confidence, each[0].active.span.obj)):
        mother, frame = step.active, step.frame
        rivals = [other.estimate.log_odds for other in steps if other is not step and other.estimate]
        daughters = [
            (claim, outline)
            for claim in estimate.daughters
            if (outline := zero_level(claim)) and pixels_of(outline, frame.shape)[1].any()
            if not _is_taken(claim, rivals, held)
        ]
        if len(daughters) < 2 or step not in steps:
            continue
        ended = replace(mother, span=replace(mother.span, divided=True), state=replace(mother.state, ended=True))
        steps = [Step(ended, frame, None) if other is step else other for other in steps]
        frames, doubt = range(frame.index + 1, mother.span.frames.stop), 1 - estimate.division_confidence
        for obj, (claim, outline) in zip(new_ids, daughters, strict=False):
            daughter = begin(DirectedSpan(obj, frames, outline, False, None, mother.span.obj, True, doubt))
            history = daughter.state.history.inheriting(mother.state.history)
            daughter = daughter.with_state(replace(daughter.state, history=history))
            own = replace(frame, levels=daughter.state.exposure.levels)
            steps.append(Step(daughter, own, Estimate(claim, signs=estimate.signs)))
        new_ids = new_ids[len(daughters) :]
    return steps, new_ids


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


def _budding(finder: Step, found: Estimate, bud: Field, cells: list[tuple[Step, Estimate]]) -> tuple[Step, Estimate]:
    """The bud's mother, with the two as her daughters. Of the cells that it touches, a large one is the likeliest."""
    grid, distance = bud.grid, signed_distance(bud.values > 0)
    near = distance > -_TOUCHING * distance.max()
    touched = [
        (step, estimate)
        for step, estimate in cells
        if step is not finder and estimate.log_odds.grid.window.meets(grid.window)
        if (estimate.log_odds.on(grid, -CERTAIN)[near] > 0).any()
    ]
    larger = [each for each in touched if _area(each[1]) > _LARGER * _area(found)]
    mother, own = max(larger, key=lambda each: _area(each[1]), default=(finder, found))
    confidence = found.division_confidence * (_SHARED if touched else 1)
    return mother, replace(own, daughters=(own.log_odds, bud), division_confidence=confidence)


def _area(estimate: Estimate) -> float:
    return np.count_nonzero(estimate.log_odds.values > 0) * estimate.log_odds.grid.step**2


def _is_taken(claim: Field, rivals: Sequence[Field], held: Sequence[Outline]) -> bool:
    grid, window, own = claim.grid, claim.grid.window, claim.values > 0
    others = [rival.on(grid, -CERTAIN) > 0 for rival in rivals if rival.grid.window.meets(window)]
    others += [mask_on(outline, grid) for outline in held if outline.closed and bounds(outline).meets(window)]
    return bool(others) and float(np.any(others, axis=0)[own].mean()) > _TAKEN
