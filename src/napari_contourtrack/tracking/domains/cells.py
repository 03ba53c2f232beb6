"""Which of the divisions that the cells' trackers report on one frame count."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.methods.protocol import CERTAIN, Estimate
from napari_contourtrack.model.outline import Outline, bounds, has_pixels, mask_on, zero_level

_TAKEN = 0.4  # of a daughter's area: if other objects claim more, she is a neighbour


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
    reported = [(obj, estimate) for obj, estimate in estimates.items() if obj in may_divide and estimate.daughters]
    claims, found = {obj: [estimate.log_odds] for obj, estimate in estimates.items()}, dict[int, FoundDivision]()
    for mother, estimate in sorted(reported, key=lambda each: (-each[1].division_confidence, each[0])):
        rivals = [claim for obj, own in claims.items() if obj != mother for claim in own]
        daughters = []
        for claim in estimate.daughters:
            outline = zero_level(claim)
            if outline and has_pixels(outline, shape) and not _is_taken(claim, rivals, held):
                daughters.append((claim, outline))
        if len(daughters) >= 2 and mother not in found:
            found[mother] = FoundDivision(mother, daughters, estimate.division_confidence)
            claims[mother] = [claim for claim, _ in daughters]
    return list(found.values())


def _is_taken(claim: Field, rivals: Iterable[Field], held: Iterable[Outline]) -> bool:
    grid, window, own = claim.grid, claim.grid.window, claim.values > 0
    others = [rival.on(grid, -CERTAIN) > 0 for rival in rivals if rival.grid.window.meets(window)]
    others += [mask_on(outline, grid) for outline in held if outline.closed and bounds(outline).meets(window)]
    return bool(others) and float(np.any(others, axis=0)[own].mean()) > _TAKEN
