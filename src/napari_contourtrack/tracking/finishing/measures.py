"""The numbers in the table that follow from an outline and the pixels under it."""

import math
from dataclasses import replace

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.raster import centroid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.record import Measures, Record


def drawn_measures(outline: Outline, shape: tuple[int, int]) -> Measures:
    """Everything but the mean intensity, for an outline that is certain."""
    return shape_measures(outline, *pixels_of(outline, shape))


def shape_measures(outline: Outline, window: Window, mask: np.ndarray) -> Measures:
    count, row, column = centroid(mask)
    area = float(count) if outline.closed else 0.0
    return Measures(1.0, area, area, area, _perimeter(outline), window.top + row, window.left + column)


def trimmed_measures(old: Measures, outline: Outline, shape: tuple[int, int]) -> Measures:
    """After a keyframe of another object has taken some pixels."""
    new = drawn_measures(outline, shape)
    kept = new.area / old.area
    return replace(new, confidence=old.confidence, area_low=old.area_low * kept, area_high=old.area_high * kept)


def mean_intensities(window: Window, mask: np.ndarray, crops: list[Field]) -> tuple[float, ...]:
    """Of the stack's own values under `mask`, which `crops` cover between them: over all channels, and then of each."""
    channels, left = crops[0].values.shape[2] if crops else 0, mask.copy()
    totals, counts = [0.0] * channels, [0] * channels
    for crop in crops:
        shared = window & crop.grid.window
        if shared.empty:
            continue
        under, pixels = left[shared.within(window)], crop.values[shared.within(crop.grid.window)]
        if pixels.dtype == np.uint8 and channels <= 4:  # the common case, many times faster
            count = int(np.count_nonzero(under))
            # Back to the whole sum, since the mean's last digit can depend on the layout in memory.
            sums = [(round(mean * count), count) for mean in cv2.mean(pixels, under.view(np.uint8))[:channels]]
        else:
            observed = [values[np.isfinite(values)] for values in pixels[under].T]
            sums = [(values.sum(dtype=np.float64), values.size) for values in observed]
        for channel, (total, count) in enumerate(sums):
            totals[channel] += float(total)
            counts[channel] += count
        under[:] = False
    pairs = (sum(totals), sum(counts)), *zip(totals, counts, strict=True)
    return tuple(total / count if count else math.nan for total, count in pairs)


def with_intensities(record: Record, means: tuple[float, ...]) -> Record:
    """Where there are several channels, each gets a column."""
    overall, *each = means
    if len(each) > 1:
        record = record.with_columns({f"mean_intensity_{channel}": mean for channel, mean in enumerate(each)})
    return replace(record, measures=replace(record.measures, mean_intensity=overall))


def _perimeter(outline: Outline) -> float:
    """A traced mask runs in steps, which lengthen it by about 5%; the midpoints of its edges do much less."""
    if not outline.closed or any(
        (np.rint(ring * 2) != ring * 2).any() or np.abs(np.diff(ring, axis=0)).max() > 1 for ring in outline.rings
    ):
        return outline.perimeter
    return Outline((ring + np.roll(ring, 1, axis=0)) / 2 for ring in outline.rings).perimeter
