"""A pixel belongs to one region at most."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.special import expit, log_expit

from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixels_of, zero_level

_TIE_BREAK = 1e-4  # of two equal claims, the lower id's wins


def compete(claims: Mapping[int, Field], held: Iterable[Outline]) -> dict[int, Field]:
    """Each object's log-odds against its strongest rival, be that an object or the background.

    The background keeps only the probability that no object claims, so neighbours that are both
    unsure of their border leave no gap. Pixels under `held` outlines are lost to all. A claim that
    meets no rival comes back as the same object.
    """
    ranked = {
        obj: Field(claims[obj].grid, claims[obj].values - np.float32(rank * _TIE_BREAK))
        for rank, obj in enumerate(sorted(claims) if len(claims) > 1 else ())
    }
    fixed = [(outline, bounds(outline)) for outline in held if outline.closed]
    kept = {}
    for obj, claim in claims.items():
        grid, values, window = claim.grid, claim.values, claim.grid.window
        rivals = [
            rival.on(grid, -CERTAIN)
            for k, rival in ranked.items()
            if k != obj and not (rival.grid.window & window).empty
        ]
        if rivals:
            background = np.maximum(expit(-values) - sum(map(expit, rivals)), np.exp(np.float32(-CERTAIN)))
            values = np.minimum(log_expit(values) - np.log(background), ranked[obj].values - np.max(rivals, axis=0))
        for outline, box in fixed:
            if not (box & window).empty:
                values = np.where(mask_on(outline, grid), np.minimum(-np.abs(values), -1), values)
        kept[obj] = claim if values is claim.values else Field(grid, values)
    return kept


def uncovered(outline: Outline, above: Iterable[Outline], shape: tuple[int, int]) -> Outline | None:
    """What regions lying `above` leave of an outline: the same object if they take no pixel."""
    window, mask = pixels_of(outline, shape)
    grid, left = Grid.over(window), mask
    for other in above:
        if outline.closed and other.closed and not (bounds(other) & window).empty:
            left = left & ~mask_on(other, grid)
    return outline if np.array_equal(left, mask) else zero_level(Field(grid, left - np.float32(0.5)))
