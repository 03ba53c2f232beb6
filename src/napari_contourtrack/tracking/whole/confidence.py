"""How far to trust the revised outlines, and the ends. `python -m benchmarks.calibrate_volumes` fits the weights."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.tracking.finishing import weights
from napari_contourtrack.tracking.whole.sections import Section
from napari_contourtrack.tracking.whole.span_volume import SpanVolume

_UNTRACKED = 0.3  # stands for the passes' confidence where they found nothing
UNSHOWN = 0.55  # how sure an absence gets if the image does not show the end
_BROAD = 0.4  # of the largest cross-section: the last one of at least this size is what is looked for further on
_LOOKS_AHEAD = 6  # frames that are looked at, over twice the width of that cross-section
_CHANGED = 0.45, 0.7  # of the object's contrast: a change from which its end begins to show, and at which it is plain


def signs_of(volume: SpanVolume, section: Section, areas: np.ndarray) -> dict[str, float]:
    """The signs of trouble on a frame that holds the object. `areas` is about its area on each frame of the span."""
    index, record = section.index, volume.record(section.index)
    area = np.count_nonzero(section.log_odds.values > 0)
    said = [*volume.keyframes, *(point.voxel[0] for point in volume.points)]
    drawn = max((areas[k] for k, outline in volume.keyframes.items() if outline), default=areas.max()) + 1
    away = min((abs(index - k) for k in said), default=len(areas)) * volume.step / math.sqrt(drawn)
    before, after = areas[max(index - 1, 0)], areas[min(index + 1, len(areas) - 1)]
    tracked = record.measures.confidence if record and record.outline else _UNTRACKED
    return {
        **{name: math.log(each + 0.03) for name, each in section.opinions.items()},
        "passes' doubt": -float(logit(np.clip(tracked, 0.02, 0.98))),
        "distance": math.log(min(away, 2) + 0.03),
        "shrunk": min(max(math.log(drawn / area), 0), 4),
        "grown": min(max(math.log(area / drawn), 0), 2),
        "tapering": abs(before - after) / (before + after + 1),
        "side outlines": -(float(sum(1 for _ in volume.chords(index))) ** 0.5),
    }


def confidence(signs: Mapping[str, float]) -> float:
    """The likely IoU with the truth."""
    by_name = weights.VOLUMES["network" if "answers apart" in signs else "plain"]
    score = sum((by_name.get(name, 0) * sign for name, sign in signs.items()), start=by_name["base"])
    return float(np.clip(expit(score), 0.01, 0.99))


def sureness_of_end(volume: SpanVolume, areas: np.ndarray, direction: int) -> float:
    """How sure the object's absence gets, far beyond its last frame in that direction.

    An end shows if the place of its last broad cross-section no longer looks like the object, and does not again.
    """
    if volume.keyframes.get(len(areas) - 1 if direction > 0 else 0, "unsaid") is None:
        return 1.0
    outlined = [k for k in np.flatnonzero(areas >= _BROAD * areas.max())[::direction].tolist() if volume.outline(k)]
    outline = volume.outline(outlined[-1]) if outlined else None
    if outline is None:
        return UNSHOWN
    window = bounds(outline).grown(max(bounds(outline).shape) / 4 + 2) & Window.whole(volume.shape[1:])
    depth = signed_distance(volume.mask(outlined[-1], window))
    core, around = depth >= depth.max() / 2, depth < -1
    last = int(np.flatnonzero(areas)[::direction][-1])
    far = max(2 * max(window.shape) / volume.step, 2)
    ahead = {last + direction * round(k) for k in np.linspace(2, far, _LOOKS_AHEAD)} & set(range(len(areas)))
    ahead = ahead or {last + direction} & set(range(len(areas)))
    if not (ahead and around.any()):
        return UNSHOWN
    pixels = volume.scaled(outlined[-1], window)[0]
    own = pixels[core].mean(axis=0)
    contrast = np.abs(np.median(pixels[around], axis=0) - own).sum() + pixels[core].std(axis=0).sum() / 4 + 1e-6
    change = min(np.abs(volume.scaled(k, window)[0][core].mean(axis=0) - own).sum() for k in sorted(ahead))
    return float(np.interp(change / contrast, _CHANGED, (UNSHOWN, 1)))
