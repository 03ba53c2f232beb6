"""How far to trust the revised outlines, and the ends. `python -m benchmarks.calibrate_volumes` fits the weights."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.finishing import calibration, weights
from napari_contourtrack.tracking.whole.sections import Section
from napari_contourtrack.tracking.whole.span_volume import SpanVolume

_UNTRACKED = 0.3  # stands for the passes' confidence where they found nothing
UNSHOWN = 0.55  # how sure an absence gets if the image does not show the end
_MAY_BE_EMPTY = 0.65  # below this confidence, more than one frame in ten does not hold the object at all
_BROAD = 0.4  # of the largest cross-section: the last one of at least this size is what is looked for further on
_LEAN = 4  # broad cross-sections from which the object's heading is taken
_LOOKS_AHEAD = 6  # frames that are looked at, over twice the width of that cross-section
_CHANGED = 0.45, 0.7  # of the object's contrast: a change from which its end begins to show, and at which it is plain


def signs_of(volume: SpanVolume, section: Section, areas: np.ndarray) -> dict[str, float]:
    """The signs of trouble on a frame that holds the object. `areas` is about its area on each frame of the span."""
    index, record = section.index, volume.record(section.index)
    area = np.count_nonzero(section.log_odds.values > 0)
    given = [*volume.keyframes, *(point.voxel[0] for point in volume.points)]
    drawn = max((areas[k] for k, outline in volume.keyframes.items() if outline), default=areas.max()) + 1
    away = min((abs(index - k) for k in given), default=len(areas)) * volume.step / math.sqrt(drawn)
    way = _way_to_end(volume, index, areas)
    tracked = record.measures.confidence if record and record.outline else _UNTRACKED
    return {
        **{name: math.log(each + 0.03) for name, each in section.doubts.items()},
        "passes' doubt": -float(logit(np.clip(tracked, 0.02, 0.98))),
        "distance": math.log(min(away, 2) + 0.03),
        "shrunk": min(max(math.log(drawn / area), 0), 4),
        "grown": min(max(math.log(area / drawn), 0), 2),
        "way to the end": way,
        "side outlines": -(float(sum(1 for _ in volume.chords(index))) ** 0.5),
    }


def _way_to_end(volume: SpanVolume, index: int, areas: np.ndarray) -> float:
    """From 0 on the only outline to near 1 where the object ends. It is 0 between two outlines."""
    drawn, held = [k for k, outline in volume.keyframes.items() if outline], np.flatnonzero(areas)
    if len(drawn) != 1 or not len(held):
        return 0.0
    return min(abs(index - drawn[0]) / (np.abs(held - drawn[0]).max() + 1), 1.0)


def confidence(signs: Mapping[str, float], line: tuple[float, float] | None = None) -> float:
    """The likely IoU with the truth. `line` is a model's offset and slope for its logit."""
    by_name = weights.VOLUMES["network" if "answers apart" in signs else "plain"]
    score = calibration.weighed_sum(signs, by_name)
    offset, slope = line or (0, 1)
    return float(np.clip(expit(offset + slope * score), 0.01, 0.99))


def with_interval(record: Record) -> Record:
    """With an interval that holds the true area nine times in ten. A doubtful outline may lie beyond the end."""
    if record.outline is None:
        return record
    area, sure = record.measures.area, record.measures.confidence
    below, above = (reach * calibration.area_doubt(sure) for reach in weights.VOLUME_AREA)
    low = area * math.exp(-below) if sure > _MAY_BE_EMPTY else 0.0
    return replace(record, measures=replace(record.measures, area_low=low, area_high=area * math.exp(above)))


def sureness_of_end(volume: SpanVolume, areas: np.ndarray, direction: int) -> float:
    """How sure the object's absence gets, far beyond its last frame in that direction."""
    far_end = len(areas) - 1 if direction > 0 else 0
    if far_end in volume.keyframes and volume.keyframes[far_end] is None:
        return 1.0
    last = int(np.flatnonzero(areas)[::direction][-1])
    broad = [k for k in np.flatnonzero(areas >= _BROAD * areas.max())[::direction].tolist() if volume.outline(k)]
    if not broad:
        return UNSHOWN
    change = _change_beyond(volume, broad[-_LEAN - 1 :], last, direction)
    return float(np.interp(change, _CHANGED, (UNSHOWN, 1)))


def _change_beyond(volume: SpanVolume, broad: list[int], last: int, direction: int) -> float:
    """How much the place of the last broad cross-section changes at least, on the frames beyond the end.

    It counts in the object's contrast. The place is taken both straight on, and where the object was heading.
    """
    first, index, frame = volume.outline(broad[0]), broad[-1], Window.whole(volume.shape[1:])
    outline = volume.outline(index)
    assert first and outline
    window = bounds(outline).grown(max(bounds(outline).shape) / 4 + 2) & frame
    depth = signed_distance(volume.mask(index, window))
    core, around = depth >= depth.max() / 2, depth < -1
    if not around.any():
        return 0.0
    pixels = volume.scaled(index, window)[0]
    own = pixels[core].mean(axis=0)
    contrast = np.abs(np.median(pixels[around], axis=0) - own).sum() + pixels[core].std(axis=0).sum() / 4 + 1e-6

    heading = (np.vstack(outline.rings).mean(axis=0) - np.vstack(first.rings).mean(axis=0)) / max(len(broad) - 1, 1)
    distances = np.linspace(2, max(2 * max(window.shape) / volume.step, 2), _LOOKS_AHEAD).round().astype(int)
    changes = []
    for ahead in np.unique(np.clip(last + direction * distances, 0, volume.shape[0] - 1)).tolist():
        for place in {window, window.shifted(*np.rint(heading * abs(ahead - index)).astype(int).tolist())}:
            if place & frame == place:
                changes.append(np.abs(volume.scaled(ahead, place)[0][core].mean(axis=0) - own).sum())
    return float(min(changes) / contrast)
