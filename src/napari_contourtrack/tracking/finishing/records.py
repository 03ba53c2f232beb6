"""From all the detections on one frame to its records."""

from dataclasses import replace

import numpy as np

from napari_contourtrack.methods import find_method
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.outline import Outline, pixels_of, zero_level
from napari_contourtrack.model.record import Extras, Measures, Record, Status
from napari_contourtrack.tracking.finishing import calibration
from napari_contourtrack.tracking.finishing.competition import compete, uncovered
from napari_contourtrack.tracking.finishing.fusion import Fused, fuse
from napari_contourtrack.tracking.finishing.measures import NOTHING_THERE, mean_intensity, shape_measures
from napari_contourtrack.tracking.running.active_span import Detection


def finish(detections: list[Detection], held: list[Outline], method: str, shape: tuple[int, int]) -> dict[int, Record]:
    """`held` are the outlines already on the frame, which keep their pixels."""
    by_object: dict[int, list[Detection]] = {}
    for detection in sorted(detections, key=lambda s: (s.obj, s.direction)):
        by_object.setdefault(detection.obj, []).append(detection)
    found = {obj: fused for obj, seen in by_object.items() if (fused := fuse(seen, shape))}
    kept = compete({obj: f.log_odds for obj, f in found.items() if f.outline is None or f.outline.closed}, held)

    records, taken = {}, list(held)
    for obj, seen in by_object.items():
        records[obj] = _not_found(seen)
        if obj in found:
            log_odds = kept.get(obj, found[obj].log_odds)
            if outline := _outline(found[obj], log_odds, method, taken, shape):
                records[obj] = _tracked(outline, replace(found[obj], log_odds=log_odds), seen, shape)
                taken.append(outline)
    return records


def _outline(fused: Fused, kept: Field, method: str, taken: list[Outline], shape: tuple[int, int]) -> Outline | None:
    """The tracker's own curve if no rival changed it, or else the zero level."""
    outline = fused.outline
    untouched = kept is fused.log_odds or np.array_equal(kept.values > 0, fused.log_odds.values > 0)
    if outline is None or not untouched:
        outline = zero_level(kept)
    if outline is None or not pixels_of(outline, shape)[1].any():
        return None
    refit = find_method(method).refit
    if refit and outline.control_points is None:
        smooth = refit(outline)
        outline = smooth if pixels_of(smooth, shape)[1].any() else outline
    # A spline only approximates its log-odds, so it can still stray over a neighbour.
    visible = uncovered(outline, taken, shape) if taken else outline
    if visible is None or visible is outline:
        return visible
    return Outline(visible.rings, control_points=outline.control_points)


def _tracked(outline: Outline, fused: Fused, seen: list[Detection], shape: tuple[int, int]) -> Record:
    window, mask = pixels_of(outline, shape)
    measures = shape_measures(outline, window, mask)
    low, high = calibration.area_interval(measures.area, fused.confidence)
    intensity = mean_intensity(window, mask, [s.crop for s in seen if s.crop])
    measures = replace(measures, confidence=fused.confidence, area_low=low, area_high=high, mean_intensity=intensity)
    nearest = min((s for s in seen if s.log_odds), key=lambda s: s.evidence.steps)
    uncertainty = calibration.uncertainty(fused.log_odds, nearest.evidence.looks, fused.confidence)
    return Record(Status.TRACKED, outline, measures, uncertainty, _extras(nearest))


def _not_found(seen: list[Detection]) -> Record:
    if not all(detection.gone for detection in seen):
        return Record(Status.LOST, measures=Measures(confidence=0.0))
    last = min((detection.evidence for detection in seen), key=lambda evidence: evidence.missing)
    doubt = 0.7**last.missing
    return Record(Status.ABSENT, measures=replace(NOTHING_THERE, confidence=1 - doubt, area_high=doubt * last.area))


def _extras(nearest: Detection) -> Extras:
    between = {offset * nearest.direction: outline for offset, outline in nearest.extras.between.items()}
    return replace(nearest.extras, between=between)
