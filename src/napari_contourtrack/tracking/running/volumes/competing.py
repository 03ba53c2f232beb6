"""The trackers on one slice share out its pixels, and report."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_contourtrack.tracking.finishing.competition import compete
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Step
from napari_contourtrack.tracking.running.volumes.volume import Volume

_LEAST_CONFIDENCE = 0.01


def reports(volume: Volume, index: int, steps: Sequence[Step]) -> list[tuple[ActiveSpan, Detection]]:
    """An object within a ring is no rival of anything: the ring competes for both."""
    context = volume.context
    found = {step.active.span.obj: step.estimate.log_odds for step in steps if step.estimate}
    claims = {
        obj: claim for obj, claim in found.items() if context.outer(obj) == obj or context.outer(obj) not in found
    }
    kept = compete(claims, volume.held(index, found), context.shape)
    told = {}
    for step in steps:
        obj = step.active.span.obj
        told[obj] = step.active.report(step.frame, step.estimate, kept(obj) if obj in claims else found.get(obj))
    for outer, ring in context.rings.items():
        if outer in told and ring.inner in told:
            told[outer] = told[outer][0], _as_wall(told[outer][1], told[ring.inner][1])
    return list(told.values())


def _as_wall(whole: Detection, inner: Detection) -> Detection:
    """With the confidence of the wall alone, which has the errors of both borders and little area."""
    if whole.log_odds is None or inner.log_odds is None:
        return whole
    wrong = sum((1 - each.confidence) * each.evidence.area for each in (whole, inner))
    wall = max(whole.evidence.area - inner.evidence.area, 1)
    return replace(whole, confidence=float(np.clip((wall - wrong / 2) / (wall + wrong / 2), _LEAST_CONFIDENCE, 1)))
