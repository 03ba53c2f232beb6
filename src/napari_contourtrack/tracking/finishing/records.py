"""From all the detections on one frame to its records."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.methods import find_method
from napari_contourtrack.model.outline import Outline, has_pixels, pixels_of, zero_level
from napari_contourtrack.model.record import (
    LOST_RECORD,
    NOTHING_THERE,
    PARENT,
    Extras,
    Record,
    Status,
)
from napari_contourtrack.model.storm import fused_columns
from napari_contourtrack.tracking.finishing import calibration
from napari_contourtrack.tracking.finishing.competition import TakenPixels, compete, uncovered
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.fusion import Fused, fuse
from napari_contourtrack.tracking.finishing.measures import (
    mean_intensities,
    shape_measures,
    trimmed_measures,
    with_intensities,
)


def finish(
    detections: list[Detection], held: list[Outline], method: str, shape: tuple[int, int], exact: Collection[int] = ()
) -> dict[int, Record]:
    """`held` are the outlines already on the frame, which keep their pixels.

    The `exact` objects keep just the pixels that they claim, and do not get the method's own form.
    """
    by_object: dict[int, list[Detection]] = {}
    for detection in sorted(detections, key=lambda each: (each.obj, each.direction)):
        by_object.setdefault(detection.obj, []).append(detection)
    found = {obj: fused for obj, own in by_object.items() if (fused := fuse(own, shape))}
    regions = {obj: fused.log_odds for obj, fused in found.items() if not fused.outline or fused.outline.closed}
    kept = compete(regions, held, shape)

    records, taken, refit = {}, TakenPixels(shape, held), find_method(method).refit
    for obj, own in by_object.items():
        record = None
        if obj in found:
            log_odds = kept(obj) if obj in regions else found[obj].log_odds
            form = None if obj in exact else refit
            outline = _outline(found[obj], log_odds, form, taken.near(log_odds.grid.window), shape)
            record = outline and _tracked(outline, replace(found[obj], log_odds=log_odds), own, shape)
        if record and record.outline:
            taken.add(record.outline)
        records[obj] = _with_parent(record or _not_found(own), own[0].parent)
    return records


def trimmed(record: Record, above: TakenPixels, shape: tuple[int, int]) -> Record:
    """The record without the pixels that lie under others: the same one if there are none."""
    visible = record.outline and above.left_of(record.outline)
    if visible is record.outline:
        return record
    if visible is None:
        return replace(LOST_RECORD, extras=record.extras.of_descent())
    return replace(record, outline=visible, measures=trimmed_measures(record.measures, visible, shape))


def _outline(
    fused: Fused, kept: Field, refit: Callable[[Outline], Outline] | None, taken: list[Outline], shape: tuple[int, int]
) -> Outline | None:
    """The tracker's own curve if no rival changed it, or else the zero level."""
    outline = fused.outline
    if outline is None or not (kept is fused.log_odds or np.array_equal(kept.values > 0, fused.log_odds.values > 0)):
        outline = zero_level(kept)
    if outline is None:
        return None
    if refit and outline.control_points is None:
        smooth = refit(outline)
        outline = smooth if has_pixels(smooth, shape) else outline
    # A spline only approximates its log-odds, so it can still stray over a neighbour.
    visible = uncovered(outline, taken, shape)
    if visible is None or visible is outline:
        return visible
    return Outline(visible.rings, control_points=outline.control_points)


def _tracked(outline: Outline, fused: Fused, detections: list[Detection], shape: tuple[int, int]) -> Record | None:
    """None if the outline holds no pixel."""
    window, mask = pixels_of(outline, shape)
    if not mask.any():
        return None
    measures = shape_measures(outline, window, mask)
    low, high = calibration.area_interval(measures.area, fused.confidence)
    means = mean_intensities(window, mask, [each.crop for each in detections if each.crop])
    measures = replace(measures, confidence=fused.confidence, area_low=low, area_high=high)
    nearest = min((each for each in detections if each.log_odds), key=lambda each: each.evidence.steps)
    uncertainty = calibration.uncertainty(fused.log_odds, nearest.evidence, fused.confidence)
    extras = _with_centre(_extras(nearest), nearest, detections)
    return with_intensities(Record(Status.TRACKED, outline, measures, uncertainty, extras), means)


def _not_found(detections: list[Detection]) -> Record:
    if not all(each.gone for each in detections):
        return LOST_RECORD
    last = min(detections, key=lambda each: each.evidence.missing)
    confidence = calibration.absence_confidence(1, explained=False) if last.log_odds else last.confidence
    most = (1 - confidence) * last.evidence.area
    measures = replace(NOTHING_THERE, confidence=confidence, area_high=most)
    return Record(Status.ABSENT, measures=measures, absent_since=last.absent_since)


def _extras(nearest: Detection) -> Extras:
    if not nearest.extras.between:
        return nearest.extras
    between = {offset * nearest.direction: outline for offset, outline in nearest.extras.between.items()}
    return replace(nearest.extras, between=between)


def _with_centre(extras: Extras, nearest: Detection, detections: list[Detection]) -> Extras:
    for other in detections:
        if other is not nearest:
            share = nearest.evidence.steps / (nearest.evidence.steps + other.evidence.steps)
            return replace(extras, columns=fused_columns(extras.columns, other.extras.columns, share))
    return extras


def _with_parent(record: Record, parent: int) -> Record:
    if not parent:
        return record
    return record.with_columns({PARENT: parent})
