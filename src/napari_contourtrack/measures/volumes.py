"""Each object's volume, from its rows of the table."""

import numpy as np
import pandas as pd

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.axes.placement import kinds_of, placement_of
from napari_contourtrack.measures.ruler import spelt
from napari_contourtrack.measures.stretches import stretches
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import LOST_BELOW, Status
from napari_contourtrack.model.stack import Stack

BOUNDS = ("", "_low", "_high")
_IN_MILLILITRES = "mm", "cm", "inch"  # the units of what is measured in millilitres


def volumes_from(table: pd.DataFrame, stack: Stack) -> pd.DataFrame:
    """A row per object; none if the stack runs through time.

    Errors on neighbouring slices go together, so the ends of their intervals are summed, which errs on the wide side.
    """
    if Kind.TIME in kinds_of(stack):
        table = table[:0]
    slabs = pd.DataFrame({f"volume{bound}_voxels": table[f"area{bound}"] for bound in BOUNDS})
    placement = placement_of(stack)
    if placement.unit and all(placement.known):
        across, *within = placement.affine[:3, :3].T
        normal, widths = np.cross(*within), placement.widths(0)
        # Along the normal, since the slices of a tilted gantry are sheared.
        thickness = abs(across @ normal) / np.linalg.norm(normal) * (1 if widths is None else widths[table["frame"]])
        unit, metres = spelt(placement.unit), METRES.get(placement.unit, 0)
        if f"area_{unit}2" in table:
            cubed = {bound: table[f"area{bound}_{unit}2"] * thickness for bound in BOUNDS}
            slabs = slabs.assign(**{f"volume{bound}_{unit}3": slab for bound, slab in cubed.items()})
            if unit in _IN_MILLILITRES:
                slabs = slabs.assign(**{f"volume{bound}_ml": slab * metres**3 * 1e6 for bound, slab in cubed.items()})
    missing = table["area"].isna().groupby(table["object"]).sum()
    at_end = (table["frame"].isin([0, stack.data.shape[0] - 1]) & (table["area"] > 0)).groupby(table["object"]).any()
    low = (table["status"] == Status.TRACKED.value) & (table["confidence"] < LOST_BELOW)
    doubtful = pd.Series(0, missing.index)
    for obj, rows in table[table["object"].isin(table["object"][low])].groupby("object"):
        doubtful[obj] = _count_doubtful(rows, low[rows.index].to_numpy())
    summed = slabs.groupby(table["object"]).sum().assign(complete=(missing + doubtful == 0) & ~at_end)
    return summed.assign(frames_missing=missing, reaches_end=at_end, frames_doubtful=doubtful).reset_index()


def _count_doubtful(rows: pd.DataFrame, low: np.ndarray) -> int:
    """Of one object's slices with a `low` confidence, whose outline is more likely on something else.

    The last scraps before it ends by itself are always doubtful, and count only if its largest slice is among them.
    """
    status, confidence, area = (rows[name].to_numpy() for name in ("status", "confidence", "area"))
    ended = (status == Status.ABSENT.value) & (confidence < 1)  # a mark of absence is certain
    largest = np.nan_to_num(area).argmax()
    return sum(
        stop - start
        for start, stop in stretches(low)
        if start <= largest < stop or not ended[max(start - 1, 0) : stop + 1].any()
    )


def is_solid(project: Project) -> bool:
    """Whether its frames are, or may be, the slices of one volume."""
    kinds, traits = kinds_of(project.stack), project.traits
    return Kind.TIME not in kinds and (kinds[0] is Kind.SPACE or traits.slices is not False)


def headline(volumes: pd.DataFrame) -> str | None:
    """The column that people want: in millilitres or the stack's own unit. None if only voxels are known."""
    names = [name for name in volumes if name.startswith("volume_") and name.count("_") == 1]
    return names[-1] if len(names) > 1 else None


def headline_unit(volumes: pd.DataFrame) -> str:
    """That of the `headline`, or else "voxels"."""
    return (headline(volumes) or "volume_voxels").removeprefix("volume_")


def volume_unit(length: str) -> tuple[str, float]:
    """For a unit of length: that in which volumes are given, and how many of it make one cube of that length."""
    return ("ml", (METRES[length] * 100) ** 3) if length in _IN_MILLILITRES else (f"{length}3", 1.0)
