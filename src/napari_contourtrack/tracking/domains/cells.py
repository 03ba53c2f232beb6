"""Which of the divisions that the cells' trackers report on one frame count, and whose they are."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import CERTAIN, Estimate
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixels_of, zero_level

_TAKEN = 0.4  # of a daughter's area: if other objects claim more, she is a neighbour
_TOUCHING = 0.6  # of a bud's radius: the widest gap to a cell that may be its mother
_LARGER = 1.3  # in area: what another cell must be, to take a bud from the one that found it
_SHARED = 0.75  # of the confidence, where a bud touches several cells


@dataclass(frozen=True, eq=False)
class FoundDivision:
    """`daughters` are each one's log-odds and outline."""

    mother: int
    daughters: list[tuple[Field, Outline]]
    confidence: float


def divisions_among(
    estimates: Mapping[int, Estimate], may_divide: Collection[int], held: list[Outline], shape: tuple[int, int]
) -> list[FoundDivision]:
    """The surest come first, and have the first claim to their daughters. `held` are outlines that stay."""
    cells = {obj: estimate for obj, estimate in estimates.items() if obj in may_divide}
    reported = [(obj, estimate) for obj, estimate in cells.items() if estimate.daughters]
    reported += [_budding(obj, estimate.bud, cells) for obj, estimate in cells.items() if estimate.bud]
    claims, found = {obj: [estimate.log_odds] for obj, estimate in estimates.items()}, dict[int, FoundDivision]()
    for mother, estimate in sorted(reported, key=lambda each: (-each[1].division_confidence, each[0])):
        rivals = [claim for obj, own in claims.items() if obj != mother for claim in own]
        daughters = []
        for claim in estimate.daughters:
            outline = zero_level(claim)
            if outline and pixels_of(outline, shape)[1].any() and not _is_taken(claim, rivals, held):
                daughters.append((claim, outline))
        if len(daughters) >= 2 and mother not in found:
            found[mother] = FoundDivision(mother, daughters, estimate.division_confidence)
            claims[mother] = [claim for claim, _ in daughters]
    return list(found.values())


def _budding(finder: int, bud: Field, cells: Mapping[int, Estimate]) -> tuple[int, Estimate]:
    """The bud's mother, with the two as her daughters. Of the cells that it touches, a large one is the likeliest."""
    grid, distance = bud.grid, signed_distance(bud.values > 0)
    near = distance > -_TOUCHING * distance.max()
    touched = {
        obj: _area(estimate)
        for obj, estimate in cells.items()
        if obj != finder and estimate.log_odds.grid.window.meets(grid.window)
        if (estimate.log_odds.on(grid, -CERTAIN)[near] > 0).any()
    }
    larger = [obj for obj, area in touched.items() if area > _LARGER * _area(cells[finder])]
    mother = max(larger, key=touched.__getitem__, default=finder)
    confidence = cells[finder].division_confidence * (_SHARED if touched else 1)
    return mother, replace(cells[mother], daughters=(cells[mother].log_odds, bud), division_confidence=confidence)


def _area(estimate: Estimate) -> float:
    return np.count_nonzero(estimate.log_odds.values > 0) * estimate.log_odds.grid.step**2


def _is_taken(claim: Field, rivals: Iterable[Field], held: Iterable[Outline]) -> bool:
    grid, window, own = claim.grid, claim.grid.window, claim.values > 0
    others = [rival.on(grid, -CERTAIN) > 0 for rival in rivals if rival.grid.window.meets(window)]
    others += [mask_on(outline, grid) for outline in held if outline.closed and bounds(outline).meets(window)]
    return bool(others) and float(np.any(others, axis=0)[own].mean()) > _TAKEN
