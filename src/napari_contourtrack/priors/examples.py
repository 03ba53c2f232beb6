"""The shapes that an object is known to take, in the form that each prior or cue needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.priors.shapes import Shapes
from napari_contourtrack.spline.fit import simple_rings
from napari_contourtrack.spline.polyline import length, signed_area

_MOST_RINGS = 48  # each costs a spline method time on every frame


@dataclass(frozen=True, eq=False)
class ExampleShapes:
    """`drawn` on a span's keyframes, the start first, and the `training` shapes at any size and place."""

    drawn: tuple[Outline, ...]
    training: tuple[Outline, ...]

    def level_sets(self, *, strict: bool = True) -> Shapes:
        """All of them. A training shape that encloses nothing is an error if `strict`, and is left out otherwise."""
        return Shapes.from_outlines(self.training, self.drawn, strict=strict)

    def other_rings(self) -> list[list[np.ndarray]]:
        """The rings of all but the start. Regions and open curves do not mix."""
        closed, count = self.drawn[0].closed, len(self.training)
        chosen = np.linspace(0, count - 1, min(count, _MOST_RINGS)).round().astype(int)
        outlines = [*self.drawn[1:], *(self.training[k] for k in chosen)]
        shapes = [simple_rings(outline) for outline in outlines if outline.closed == closed]
        return [
            rings for rings in shapes if (sum(map(signed_area, rings)) if closed else length(rings[0], False)) > 1e-6
        ]
