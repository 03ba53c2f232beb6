"""A chamber in one plane through time, as in an echocardiogram: its change of area, beat by beat."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from napari_contourtrack.axes.axis import in_seconds
from napari_contourtrack.measures.rings import hull_of, rings_in
from napari_contourtrack.measures.ruler import ruler_of
from napari_contourtrack.measures.shape import pixel_steps
from napari_contourtrack.measures.table import table, with_legend
from napari_contourtrack.measures.volumes import is_solid, volume_unit
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import LOST_BELOW

# A beat lowers the area's logarithm by this share of its whole range, and by this much. Less is the outline's jitter.
_LEAST_SWING, _LEAST_CHANGE = 0.25, 0.08


def beats(project: Project, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row per object and contraction; none for slices. `rows` is the project's table, where that is at hand."""
    ruler, times = ruler_of(project.stack), project.stack.times
    unit = ruler.unit if ruler else "px"
    size_unit, scale = volume_unit(unit)
    columns = [
        *("object", "beat", "end_diastole", "end_systole"),
        *(f"end_diastolic_area_{unit}2", f"end_systolic_area_{unit}2", "fractional_area_change_percent"),
        *(f"single_plane_{phase}_volume_{size_unit}" for phase in ("end_diastolic", "end_systolic")),
        *("single_plane_ejection_fraction_percent", "beats_per_minute", "complete"),
    ]
    if project.stack.geometry.timeline or (project.traits.slices and is_solid(project)):
        return pd.DataFrame(columns=columns)
    found: list[tuple[Any, ...]] = []
    rows = table(project) if rows is None else rows
    for obj, own in rows[~rows["object"].isin(rings_in(project))].groupby("object"):
        areas = own[f"area_{unit}2" if ruler else "area"].to_numpy()
        is_sure = (areas > 0) & (own["confidence"].to_numpy() >= LOST_BELOW)
        contractions = list(_contractions(areas))
        for beat, (full, least, is_whole) in enumerate(contractions):
            sizes = [scale * 8 * areas[t] ** 2 / (3 * math.pi * _length(project, obj, t)) for t in (full, least)]
            rate = math.nan
            if times is not None and beat + 1 < len(contractions):
                period = abs(in_seconds(times)[contractions[beat + 1][1]] - in_seconds(times)[least])
                rate = 60 / period if period else math.nan
            change, fraction = 100 * (1 - areas[least] / areas[full]), 100 * (1 - sizes[1] / sizes[0])
            complete = is_whole and bool(is_sure[full : least + 1].all())
            found.append((obj, beat + 1, full, least, *areas[[full, least]], change, *sizes, fraction, rate, complete))
    return with_legend(pd.DataFrame(found, columns=columns), project)


def _contractions(areas: np.ndarray) -> Iterator[tuple[int, int, bool]]:
    """The frames of the largest and the smallest area of each, and whether the area is seen to turn at both."""
    from scipy.signal import find_peaks  # slow to import

    frames = np.flatnonzero(areas > 0)
    if len(frames) < 2:
        return
    seen = np.log(areas[frames])
    swing = max(_LEAST_SWING * np.ptp(seen), _LEAST_CHANGE)
    # Padded, so that a film may begin at end-diastole, as a gated one does.
    peaks = find_peaks(np.pad(seen, 1, constant_values=seen.min()), prominence=swing)[0] - 1
    for peak, stop in pairwise([*peaks.tolist(), len(seen)]):
        trough = peak + int(seen[peak:stop].argmin())
        if seen[peak] - seen[trough] >= swing:
            begins_full = peak > 0 or seen[peak] >= seen.max() - swing / 2
            yield int(frames[peak]), int(frames[trough]), bool(begins_full and trough < len(seen) - 1)


def _length(project: Project, obj: int, frame: int) -> float:
    """The chamber's long axis, taken as its longest chord."""
    outline = project.records[frame][obj].outline
    assert outline is not None
    corners = np.concatenate(hull_of(outline).rings)
    return float(pdist(corners @ pixel_steps(ruler_of(project.stack), frame, corners.mean(axis=0)).T).max())
